"""Proposals that work for every law and dating error."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxsmc.renewal.errors import DatingError
from jaxsmc.renewal.events import Event
from jaxsmc.renewal.laws import Law, LogNormal
from jaxsmc.renewal.proposals.windows import lognormal_in_window
from jaxsmc.smc import Noise

_LEAST_SHARE = 0.1
_WINDOW_IN_SDS = 8.0


def guided(law: Law, event: Event, noise: Noise, previous: Array) -> tuple[Array, Array]:
    """Draw from a mixture of the dating density and the law, mostly from the narrower.

    The law's part is a lognormal of the same mean and CV, cut to the dating window. It also
    reaches the dating density's far tails, and the dating density's part bounds the weights.
    """
    stand_in = LogNormal.from_mean_cv(law.mean, law.cv)
    law_variance = (law.mean * law.cv) ** 2

    def draw(error: DatingError) -> tuple[Array, Array]:
        share = jnp.clip(1 / (1 + error.sd**2 / law_variance), _LEAST_SHARE, 1 - _LEAST_SHARE)
        share = lax.stop_gradient(jnp.where(event.starts, 1, share))
        is_dated = noise.uniform[:, 0] <= share
        uniform = noise.uniform[:, 1]

        lower = jnp.maximum(error.bounds[0], error.mean - _WINDOW_IN_SDS * error.sd)
        upper = jnp.minimum(error.bounds[1], error.mean + _WINDOW_IN_SDS * error.sd)
        width = jnp.where(upper > lower, upper - lower, 1)
        within, log_mean = lognormal_in_window(
            stand_in, uniform, event.wait(previous, lower), width
        )
        offsets = jnp.where(is_dated, error.quantile(uniform), jnp.minimum(lower + within, upper))

        log_dating = error.log_density(offsets)
        log_stand_in = stand_in.log_density(event.wait(previous, offsets))
        is_live = (log_dating > -jnp.inf) & (log_stand_in > -jnp.inf) & (log_mean > -jnp.inf)
        is_rival = is_live & (offsets >= lower) & (offsets <= upper)
        log_odds = jnp.where(is_rival, log_stand_in - log_mean - jnp.log(width) - log_dating, -80)
        log_ratios = -jnp.log(share + (1 - share) * jnp.exp(jnp.minimum(log_odds, 80)))
        return offsets, jnp.where(is_live | is_dated, log_ratios, -jnp.inf)

    return _weighed_by_law(law, event, previous, *event.error.apply(draw))


def from_dating(law: Law, event: Event, noise: Noise, previous: Array) -> tuple[Array, Array]:
    """Draw from the dating density alone. Rising noise gives rising dates, so nothing is sorted."""
    draws = event.error.apply(lambda error: error._cover(noise.uniform[:, 0]))
    return _weighed_by_law(law, event, previous, *draws)


def _weighed_by_law(
    law: Law, event: Event, previous: Array, offsets: Array, log_ratios: Array
) -> tuple[Array, Array]:
    """Complete the weights of draws whose dating density over their proposal's is given."""
    offsets = jnp.where(event.is_exact, 0, offsets)
    log_laws = law.log_density(event.wait(previous, offsets))
    return offsets, jnp.where(event.is_exact, 0, log_ratios) + jnp.where(event.starts, 0, log_laws)
