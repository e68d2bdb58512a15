"""Values that stay in float64 on the host when they are concrete, and are traced otherwise."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxsmc.tracing import is_traced

Values = Any
"""A number, a NumPy array or a JAX array, traced or not."""


def array_module(*trees: Any) -> Any:
    """`jax.numpy` if any leaf is a JAX array, else NumPy, which keeps float64 with x64 off."""
    return jnp if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(trees)) else np


def finite_numbers(name: str, values: Any) -> Values:
    """Convert concrete values to float64, refusing text, NaN and infinity."""
    if is_traced(values):
        return jnp.asarray(values, dtype=float)
    try:
        numbers = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers: {error}.") from None
    refuse_where(~np.isfinite(numbers), name, numbers, "Give a finite number.")
    return numbers


def refuse_where(is_bad: Values, name: str, values: Values, remedy: str) -> None:
    """Raise an error that names the first bad value, unless the values are traced."""
    if not is_traced(is_bad) and np.any(is_bad):
        first = int(np.flatnonzero(is_bad)[0])
        place = f"{name}[{first}]" if np.ndim(values) else name
        raise ValueError(f"{place} is {np.ravel(values)[first]:g}. {remedy}")
