"""The law itself as the proposal: the paper's simple filter, and the bootstrap filter."""

import jax.numpy as jnp
from jaxtyping import Array

from jaxsmc.renewal.events import Event
from jaxsmc.renewal.laws import Law
from jaxsmc.smc import Noise


def prior(law: Law, event: Event, noise: Noise, previous: Array) -> tuple[Array, Array]:
    """Draw the interval from the law, and weigh it by the dating density.

    No draw would hit an exact date, so there the particles are placed on it and weighed by the law.
    """
    offsets = (previous - event.interval) + law.sample(noise.key, previous.shape)
    afresh, log_densities = event.error.apply(
        lambda error: (error.quantile(noise.uniform[:, 0]), error.log_density(offsets))
    )
    offsets = jnp.where(event.is_exact, 0, jnp.where(event.starts, afresh, offsets))
    log_laws = law.log_density(event.interval - previous)
    return offsets, jnp.where(event.starts, 0, jnp.where(event.is_exact, log_laws, log_densities))
