"""The paper's optimal proposal: the law, cut to the boxcar."""

import jax.numpy as jnp
from jaxtyping import Array

from jaxsmc.renewal.errors import Uniform
from jaxsmc.renewal.events import Event
from jaxsmc.renewal.laws import Law
from jaxsmc.renewal.proposals.guided import guided
from jaxsmc.renewal.proposals.windows import IN_WINDOW
from jaxsmc.smc import Noise


def optimal(law: Law, event: Event, noise: Noise, previous: Array) -> tuple[Array, Array]:
    """Draw from the exact posterior given the ancestor, or be guided if it has no closed form."""
    in_window = IN_WINDOW.get(type(law))
    if in_window is None or any(type(kind) is not Uniform for kind in event.error.kinds):
        return guided(law, event, noise, previous)
    uniform, width = noise.uniform[:, 0], event.upper - event.lower
    within, log_means = in_window(law, uniform, event.wait(previous, event.lower), width)
    offsets = event.lower + jnp.where(event.starts, uniform * width, within)
    return offsets, jnp.where(event.starts, 0, log_means)
