"""A running sum that keeps its rounding error, for the log-likelihood of a long record."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float


class CompensatedSum(NamedTuple):
    """Kahan's sum. It stays at −inf once it gets there."""

    total: Float[Array, ""]
    excess: Float[Array, ""]

    def add(self, term: Float[Array, ""]) -> "CompensatedSum":
        """The sum with one more term."""
        term = term - self.excess
        total = self.total + term
        excess = lax.stop_gradient((total - self.total) - term)
        return CompensatedSum(total, jnp.where(jnp.isfinite(total), excess, 0))
