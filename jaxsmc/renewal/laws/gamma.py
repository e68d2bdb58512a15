"""The gamma law."""

from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, PRNGKeyArray

from jaxsmc.renewal.laws.incomplete_gamma import gamma_tail_ratio
from jaxsmc.renewal.laws.law import Law, Values
from jaxsmc.renewal.laws.log_gamma import log_gamma_peak
from jaxsmc.renewal.laws.parameters import Parameter


class Gamma(Law):
    """The gamma law, with density proportional to t^(shape − 1) exp(−t / scale).

    Attributes:
        shape: 1 / CV².
        scale: The mean interval divided by the shape.
    """

    shape: Parameter
    scale: Parameter

    name: ClassVar[str] = "gamma"

    @property
    def mean(self) -> Values:
        """The mean interval."""
        return jnp.asarray(self.shape * self.scale)

    @property
    def cv(self) -> Values:
        """The coefficient of variation."""
        return jnp.asarray(self.shape**-0.5)

    def entropy(self) -> Values:
        """The differential entropy, in nats."""
        shape = jnp.asarray(self.shape)
        # The peak's slope is log a − ψ(a), free of the cancellation in that difference.
        peak, slope = jax.jvp(log_gamma_peak, (shape,), (jnp.ones_like(shape),))
        return jnp.log(self.mean) - peak + (shape - 1) * slope

    @classmethod
    def _from_mean_cv(cls, mean: Parameter, cv: Parameter) -> Self:
        return cls(1 / cv / cv, mean * cv * cv)

    @property
    def _unit(self) -> Values:
        return self.mean

    def _log_density_of_log(self, x: Values) -> Values:
        # Centred on the mean: the textbook form's terms are each of size shape · log(shape).
        return self.shape * (jnp.log(x) - (x - 1)) + log_gamma_peak(self.shape)

    def _nearer_tail(self, x: Values) -> tuple[Bool[Array, "..."], Values]:
        return x > 1, gamma_tail_ratio(self.shape, self.shape * x, x > 1)

    def _sample(self, key: PRNGKeyArray, shape: tuple[int, ...], dtype: Any) -> Values:
        fixed = jax.lax.stop_gradient(self.shape)
        x = jax.random.gamma(key, fixed, shape, dtype) / fixed
        return self.mean * _keep_quantile(self.shape, jnp.maximum(x, jnp.finfo(dtype).tiny))


@jax.custom_jvp
def _keep_quantile(shape: Values, x: Values) -> Values:
    """A draw of mean 1 that moves with the shape so as to keep its quantile.

    JAX's own derivative of a gamma draw is off by tens of percent for a narrow law in float32.
    """
    return x


@_keep_quantile.defjvp
def _keep_quantile_jvp(primals: tuple, tangents: tuple) -> tuple[Values, Values]:
    shape, x = primals[0], _keep_quantile(*primals)

    def log_tail(shape: Values) -> tuple[Values, Values]:
        law = Gamma(shape, 1.0)
        upper, ratio = law._nearer_tail(x)
        return law._log_density_of_log(x) + jnp.log(ratio), jnp.where(upper, ratio, -ratio)

    _, slope, signed_ratio = jax.jvp(log_tail, (shape,), (jnp.ones_like(shape),), has_aux=True)
    return x, x * signed_ratio * slope * tangents[0]
