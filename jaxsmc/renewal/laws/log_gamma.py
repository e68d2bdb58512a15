"""Combinations of log Γ that cancel when formed from log Γ itself.

Each moves its argument up by the recurrence Γ(z + 1) = z Γ(z), as one vectorised sum, to where
Stirling's series is accurate to double precision. There is no branch and no loop.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

_SHIFT = 16


def _stirling_series(z: Float[Array, "..."]) -> Float[Array, "..."]:
    """log Γ(z) − (z − ½) log z + z − ½ log 2π, for z ≥ `_SHIFT`."""
    r = 1 / z
    w = r * r
    return r * (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188))))


@jax.jit
def log_gamma_peak(a: Float[Array, "..."]) -> Float[Array, "..."]:
    """a log a − a − log Γ(a), which grows only as ½ log a."""
    z = a[..., None] + np.arange(_SHIFT, dtype=a.dtype)
    steps = jnp.sum((z + 0.5) * jnp.log1p(1 / z) - 1, axis=-1)
    return 0.5 * jnp.log(a / (2 * math.pi)) - steps - _stirling_series(a + _SHIFT)


@jax.jit
def log_factorial(h: Float[Array, "..."]) -> Float[Array, "..."]:
    """log Γ(1 + h) for h ≥ 0, without rounding 1 + h."""
    steps = jnp.sum(jnp.log1p(h[..., None] / np.arange(1, _SHIFT, dtype=h.dtype)), axis=-1)
    z = h + _SHIFT
    rise = (z - 0.5) * jnp.log1p(h / _SHIFT) + h * (math.log(_SHIFT) - 1)
    return rise - steps + (_stirling_series(z) - _stirling_series(jnp.full_like(z, _SHIFT)))


@jax.jit
def log_central_binomial(h: Float[Array, "..."]) -> Float[Array, "..."]:
    """log Γ(1 + 2h) − 2 log Γ(1 + h) for h ≥ 0, which vanishes as h² at 0."""
    shift = 128  # Far enough for two terms of the series, whose differences are taken by hand.
    n, column = np.arange(1, shift, dtype=h.dtype), h[..., None]
    steps = jnp.sum(jnp.log1p(column / n * column / (n + 2 * column)), axis=-1)
    z = h + shift
    r = h / z
    leading = (z - 0.5) * jnp.log1p(-r * r) + h * jnp.log1p(2 * h / shift)
    return steps + leading + r * r / z * (1 / (6 * (1 - r * r)) - 1 / (30 * z * z))
