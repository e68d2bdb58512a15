"""The truncated normal in float32, without branches, accurate far into both tails.

The interval is reflected into the upper half, and tail areas are kept relative to the density at
its near end, so nothing underflows. The two rational functions are our own minimax fits.
"""

import math

import jax.numpy as jnp
from jaxtyping import Array

from jaxsmc.smc.fast_math import rational

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_FARTHEST = 1e5

# Mills' ratio Q(x) / φ(x) for x ≥ 0; relative error 4e-8.
_MILLS = (
    (0.0141633861, 0.1262767545, 0.5292736687, 1.189015467, 1.2533141898),
    (0.0141633854, 0.1262770449, 0.5434165243, 1.3158461621, 1.7465842507, 1.0),
)
# Q⁻¹(p) / (1 − 2p) in √(2.25 − log 4p(1 − p)) − 1.5; relative error 5e-6 out to 3,000 sds.
_QUANTILE = (
    (0.0319771292, 0.3590017992, 0.4529907879, 0.6963588645,
     1.1914855554, 0.9196731497, 1.2533174484),
    (0.0226110697, 0.2200839017, 0.0585368969, 0.6164143024, -0.0517931015, 1.0),
)  # fmt: skip


def truncated_normal(uniform: Array, upper: Array, span: Array) -> tuple[Array, Array, Array]:
    """The `uniform` quantile of a standard normal on [upper − span, upper], and the mass there.

    Returns the quantile, then m and e such that the mass is m·exp(e) / √(2π).
    """
    is_reflected = 2 * upper < span
    near = jnp.where(is_reflected, -upper, upper - span)
    is_tail = near > 0
    exponent = jnp.where(is_tail, -0.5 * near**2, 0)

    near_density = jnp.exp(-0.5 * near**2)
    near_mills = rational(_MILLS, jnp.minimum(jnp.abs(near), _FARTHEST))
    beyond_near = jnp.where(is_tail, near_mills, _ROOT_TWO_PI - near_density * near_mills)
    far = near + span
    fall = jnp.where(is_tail, span * (near + far), far**2)
    beyond_far = jnp.exp(-0.5 * fall) * rational(_MILLS, jnp.minimum(far, _FARTHEST))
    mass = beyond_near - beyond_far

    beyond = (beyond_far + jnp.where(is_reflected, uniform, 1 - uniform) * mass) / _ROOT_TWO_PI
    p = beyond * jnp.where(is_tail, near_density, 1)
    depth = -exponent - jnp.log(4 * beyond * jnp.maximum(1 - p, 1e-8))
    z = (1 - 2 * p) * rational(_QUANTILE, jnp.sqrt(2.25 + jnp.minimum(depth, _FARTHEST**2)) - 1.5)
    return jnp.where(is_reflected, -z, z), mass, exponent
