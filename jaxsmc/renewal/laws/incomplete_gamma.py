"""The tails of the gamma law by a fixed Gauss–Legendre rule in log time.

`jax.scipy.special.gammainc` loops until its slowest element converges, underflows in the tails and
has no second derivative in the shape. A fixed rule has none of these faults.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

# For each size of float: the nodes, and how far the integrand's log falls before it is cut off.
_RULES = {4: (14, 17.0), 8: (32, 37.0)}
# Terms of the lower tail's power series taken first: a small shape decays too slowly for the rule.
_TERMS = 4


@jax.jit
def gamma_tail_ratio(
    a: Float[Array, "..."], x: Float[Array, "..."], upper: Bool[Array, "..."]
) -> Float[Array, "..."]:
    """Γ(a, x) where `upper` (needs x ≥ a), else γ(a, x) (needs x ≤ a), over x^a e^−x.

    With s the distance in log time, either is ∫ exp(−|x − a| s − x (e^±s − 1 ∓ s)) ds over s > 0.
    """
    a, x, upper = jnp.broadcast_arrays(a, x, upper)
    n_nodes, depth = _RULES[x.dtype.itemsize]
    nodes, weights = (v.astype(x.dtype).reshape(-1, *[1] * x.ndim) for v in _unit_rule(n_nodes))

    rate = jnp.where(upper, x - a, a - x + _TERMS)
    reach = _reach(*lax.stop_gradient((a, x, rate)), upper, depth)
    s = jnp.where(upper, reach, -reach) * nodes
    exponent = -(rate * reach) * nodes - x * (jnp.expm1(s) - s)
    integral = reach * jnp.sum(weights * jnp.exp(exponent), axis=0)

    lower, small = integral, jnp.where(upper, 0.0, x)
    for k in reversed(range(_TERMS)):
        lower = (1 + small * lower) / jnp.where(upper, 1.0, a + k)
    return jnp.where(upper, integral, lower)


def _reach(a: Array, x: Array, rate: Array, upper: Array, depth: float) -> Array:
    """A close upper bound on the s at which the integrand has fallen to e^−depth."""
    rate = jnp.minimum(rate, 1e18)  # Its square must not overflow.
    # From e^s − 1 − s ≥ s² / 2, then tightened by the fixed-point form of the exact equation.
    above = 2 * depth / (rate + jnp.sqrt(rate * rate + 2 * depth * x))
    above = jnp.log1p((depth + a * above) / x)
    # From e^−s − 1 + s ≥ s² / (2 + s).
    b = rate - depth / 2
    below = 2 * depth / (b + jnp.sqrt(b * b + 2 * depth * (a + _TERMS)))
    return jnp.where(upper, above, below)


@functools.cache
def _unit_rule(n_nodes: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(n_nodes)
    return (nodes + 1) / 2, weights / 2
