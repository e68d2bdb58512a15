"""Laws cut to a window, in closed form, for float32.

Each function is `(law, uniform, start, width) → (within, log_mean)`: the `uniform` quantile of the
law on [start, start + width], measured from `start`, and the log of the law's mean density there.
A window may begin below zero, lie far out in either tail, or have no width.
"""

import math
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array

from jaxsmc.renewal.laws import Exponential, LogNormal, Weibull
from jaxsmc.renewal.proposals.truncated_normal import truncated_normal

_TINY = 1e-30


def lognormal_in_window(
    law: LogNormal, uniform: Array, start: Array, width: Array
) -> tuple[Array, Array]:
    """A truncated normal in log time."""
    median = jnp.exp(law.mu)
    is_open = start + width > 0
    lower = jnp.maximum(start * (1 / median), _TINY)
    upper = jnp.where(is_open, jnp.maximum((start + width) * (1 / median), _TINY), 1)
    inverse_middle = 2 / (lower + upper)

    # A difference of logs would lose a narrow window: log(upper / lower) is 2·atanh(half).
    half = (0.5 * width / median) * inverse_middle
    log_upper = jnp.log(upper)
    series = half * (2 + half**2 * (2 / 3 + 0.4 * half**2))
    span = jnp.where(half < 0.05, series, log_upper - jnp.log(lower)) * (1 / law.sigma)
    z_upper = log_upper * (1 / law.sigma)
    z, scaled_mass, exponent = truncated_normal(uniform, z_upper, span)

    # Where the density changes by under 1% across the window, its midpoint is good to 4e-6.
    is_flat = (half < 0.005) & (span * (1 + jnp.abs(z_upper)) < 0.01)
    mean = jnp.where(
        is_flat,
        inverse_middle * (1 / (median * law.sigma)),
        scaled_mass * (1 / jnp.where(width > 0, width, 1)),
    )
    exponent = jnp.where(is_flat, -0.5 * (z_upper - span / 2) ** 2, exponent)
    log_mean = jnp.log(jnp.maximum(mean, _TINY)) + exponent - 0.5 * math.log(2 * math.pi)
    within = jnp.where(is_flat, uniform * width, median * jnp.exp(law.sigma * z) - start)
    return jnp.clip(within, 0, width), jnp.where(is_open, log_mean, -jnp.inf)


def weibull_in_window(
    law: Weibull, uniform: Array, start: Array, width: Array
) -> tuple[Array, Array]:
    """A truncated exponential in the cumulative hazard H, relative to H at the window's end."""
    is_open = start + width > 0
    end = jnp.where(is_open, start + width, law.scale)
    # A sliver stands in for no width at all: the mean density is then the density.
    sliver = jnp.maximum(width, 1e-12 * end)
    is_cut = sliver < end
    log_before = law.shape * jnp.log1p(-jnp.where(is_cut, sliver / end, 0.5))
    log_before = jnp.where(is_cut, log_before, -1e4)
    log_end = law.shape * jnp.log(end / law.scale)
    share = -jnp.expm1(log_before)
    log_rise = log_end + jnp.log(share)

    rise = jnp.exp(jnp.clip(log_rise, -20, 40))
    caught = -jnp.expm1(-rise)
    log_caught = jnp.where(log_rise < -20, log_rise, jnp.log(caught))
    log_mean = log_caught - jnp.exp(jnp.minimum(log_end + log_before, 60)) - jnp.log(sliver)

    log_climb = jnp.log(-jnp.log1p(-uniform * caught) * share) - jnp.maximum(log_rise, -20)
    within = width + end * jnp.expm1(jnp.logaddexp(log_before, log_climb) / law.shape)
    return jnp.clip(within, 0, width), jnp.where(is_open, log_mean, -jnp.inf)


def exponential_in_window(
    law: Exponential, uniform: Array, start: Array, width: Array
) -> tuple[Array, Array]:
    """The Weibull law of shape 1."""
    return weibull_in_window(Weibull(jnp.ones_like(law.mean), law.mean), uniform, start, width)


IN_WINDOW: dict[type, Callable[[Any, Array, Array, Array], tuple[Array, Array]]] = {
    LogNormal: lognormal_in_window,
    Weibull: weibull_in_window,
    Exponential: exponential_in_window,
}
