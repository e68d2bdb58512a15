"""The Weibull law."""

import math
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import PRNGKeyArray

from jaxsmc.renewal.laws.exponential import log_unit_cdf, unit_draws
from jaxsmc.renewal.laws.law import Law, Values, largest
from jaxsmc.renewal.laws.log_gamma import log_central_binomial, log_factorial
from jaxsmc.renewal.laws.parameters import Parameter


class Weibull(Law):
    """The Weibull law, with survivor function exp(−(t / scale)^shape).

    A narrow law's log-survivor overflows a few means out. From −1e29 in float32 (−1e231 in
    float64) it and the log-density therefore fall only linearly in log t: they stay finite and
    ordered, and their gradients still lead back.

    Attributes:
        shape: Above 1 the hazard rises with time; below 1 it falls.
        scale: The interval that is exceeded with probability 1/e.
    """

    shape: Parameter
    scale: Parameter

    name: ClassVar[str] = "weibull"

    @property
    def mean(self) -> Values:
        """The mean interval."""
        return self.scale * jnp.exp(log_factorial(1 / self.shape))

    @property
    def cv(self) -> Values:
        """The coefficient of variation."""
        return jnp.sqrt(jnp.expm1(log_central_binomial(1 / self.shape)))

    def entropy(self) -> Values:
        """The differential entropy, in nats."""
        return np.euler_gamma * (1 - 1 / self.shape) + jnp.log(self.scale / self.shape) + 1

    @classmethod
    def _from_mean_cv(cls, mean: Parameter, cv: Parameter) -> Self:
        return cls(*_shape_and_scale(mean, cv))

    @property
    def _unit(self) -> Parameter:
        return self.scale

    def _cumulative_hazard(self, x: Values) -> tuple[Values, Values]:
        """x^shape, and its log."""
        log_power = self.shape * jnp.log(x)
        limit = math.log(largest(x.dtype))
        held = jnp.where(log_power > limit, limit, log_power)
        excess = jnp.where(log_power > limit, log_power - limit, 0.0)
        return jnp.exp(held) * (1 + excess), log_power

    def _log_density(self, x: Values) -> Values:
        return self._log_hazard(x) - self._cumulative_hazard(x)[0]

    def _log_hazard(self, x: Values) -> Values:
        return jnp.log(self.shape) + (self.shape - 1) * jnp.log(x)

    def _log_tails(self, x: Values) -> tuple[Values, Values]:
        power, log_power = self._cumulative_hazard(x)
        return log_unit_cdf(power, log_power), -power

    def _sample(self, key: PRNGKeyArray, shape: tuple[int, ...], dtype: Any) -> Values:
        return self.scale * unit_draws(key, shape, dtype) ** (1 / self.shape)


@jax.jit
def _shape_and_scale(mean: Values, cv: Values) -> tuple[Values, Values]:
    h = _inverse_shape(jnp.log1p(cv * cv))
    return 1 / h, mean * jnp.exp(-log_factorial(h))


def _value_and_slope(h: Values) -> tuple[Values, Values]:
    return jax.jvp(log_central_binomial, (h,), (jnp.ones_like(h),))


@jax.custom_jvp
def _inverse_shape(target: Values) -> Values:
    """The h = 1 / shape at which log(1 + CV²) equals `target`."""

    def newton(_: int, h: Values) -> Values:
        # In logs the curve is nearly straight: its slope falls from 2 to 1.
        value, slope = _value_and_slope(h)
        return h * (target / value) ** (value / (h * slope))

    # The start solves (π²/6) h² / (1 + 1.37 h) = target, right as h → 0 and at h = 1.
    half = 1.37 * 3 / math.pi**2 * target
    return lax.fori_loop(0, 3, newton, half + jnp.sqrt(half * half + 6 / math.pi**2 * target))


@_inverse_shape.defjvp
def _inverse_shape_jvp(primals: tuple, tangents: tuple) -> tuple[Values, Values]:
    h = _inverse_shape(*primals)
    return h, tangents[0] / _value_and_slope(h)[1]
