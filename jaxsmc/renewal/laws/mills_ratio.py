"""Mills' ratio M(u) = Φ(−u) / φ(u) of the normal law, for u ≥ 0, by one polynomial.

With r = 4 / (4 + u), M(u) = r P(2r − 1). The coefficients of P, highest power first, come from
integrating the Chebyshev interpolant of dM/dr on [0, 1], so slopes and differences are as accurate
as values. It costs one division, and neither underflows nor branches.
"""

import functools
import itertools
import operator

import jax
from jaxtyping import Array, Float

_SINGLE = (
    -1.292041094e-05, -9.320452031e-07, 1.340389177e-04, 8.340346684e-05,
    -1.015326243e-03, -2.180459369e-03, 4.723026229e-03, 3.784789781e-02,
    1.168855338e-01, 2.426023941e-01, 3.809427154e-01, 4.733047657e-01,
)  # fmt: skip
_DOUBLE = (
    -2.8480386708773428e-12, -8.6404169707797567e-11, 2.3772189928655348e-10,
    6.1239181309686422e-10, -2.4253408654160394e-09, -1.1014307272193618e-09,
    1.3603271035872221e-08, -8.8573246639078918e-09, -5.4656551876447275e-08,
    9.7769475919948636e-08, 1.7092510585357621e-07, -6.4059689979004884e-07,
    -3.9479546346119935e-07, 3.7100903746247265e-06, 4.4913883076786385e-07,
    -2.2023708417304977e-05, -1.1958260602309225e-06, 1.4481728104875363e-04,
    8.3561155666314442e-05, -1.0219639146934322e-03, -2.1805738187179406e-03,
    4.7251127150376481e-03, 3.7847940578118376e-02, 1.1688524074959571e-01,
    2.4260238871689696e-01, 3.8094272770499576e-01, 4.7330476582712133e-01,
)  # fmt: skip


def mills_ratio(u: Float[Array, "..."]) -> Float[Array, "..."]:
    """M(u) for u ≥ 0."""
    r = 4 / (4 + u)
    return r * _divided_difference(2 * r - 1)


def mills_ratio_fall(u: Float[Array, "..."], v: Float[Array, "..."]) -> Float[Array, "..."]:
    """(M(u) − M(v)) / (v − u), without cancellation however close u and v are."""
    r, s = 4 / (4 + u), 4 / (4 + v)
    q, p = 2 * r - 1, 2 * s - 1
    return (_divided_difference(q) + 2 * s * _divided_difference(q, p)) * r * s / 4


@jax.custom_jvp
@jax.jit
def _divided_difference(*nodes: Array) -> Array:
    """P[q] = P(q), P[q, p] = (P(q) − P(p)) / (q − p) and so on, by repeated Horner's rule."""
    partial: list = list(_DOUBLE if nodes[0].dtype.itemsize == 8 else _SINGLE)
    for node in nodes:
        *partial, value = itertools.accumulate(partial, functools.partial(_horner_step, node))
    return value


def _horner_step(node: Array, value: Array, coefficient: Array) -> Array:
    return value * node + coefficient


@_divided_difference.defjvp
def _divided_difference_jvp(nodes: tuple, tangents: tuple) -> tuple[Array, Array]:
    # Differentiating in a node repeats it. Autodiff through Horner's rule gives the same numbers,
    # but its second derivatives take XLA many times longer to compile.
    slopes = (_divided_difference(*nodes, q) * dq for q, dq in zip(nodes, tangents, strict=True))
    return _divided_difference(*nodes), functools.reduce(operator.add, slopes)
