"""Filter a `StateSpaceModel`: from the start, or on from where a run stopped."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxsmc.smc.filter import (
    History,
    Info,
    ParticleFilter,
    State,
    advance,
    check_particle_count,
    init,
)
from jaxsmc.smc.gradient import Gradient, gradient_estimator
from jaxsmc.smc.kernel import Kernel
from jaxsmc.smc.model import StateSpaceModel, compiled
from jaxsmc.smc.observations import Row, rows_of
from jaxsmc.smc.policy import MonteCarlo
from jaxsmc.smc.shapes import layout_of
from jaxsmc.smc.weights import Cloud


class Result(NamedTuple):
    """What `run` returns."""

    log_likelihood: Float[Array, ""]
    increments: Float[Array, " steps"]
    ess: Float[Array, " steps"]
    missing: Bool[Array, " steps"]
    failed_at: Int[Array, ""]
    n_invalid: Int[Array, ""]
    means: Any
    state: State
    history: History | None


def run(
    key: PRNGKeyArray,
    model: StateSpaceModel,
    observations: Any,
    n_particles: int = 1000,
    *,
    inputs: Any = None,
    resampling: str = "systematic",
    threshold: float = 0.5,
    gradient: str | Gradient = "stop_gradient",
    history: bool = False,
) -> Result:
    """Filter the observations."""
    check_particle_count(n_particles)
    settings = n_particles, MonteCarlo(resampling, threshold), gradient_estimator(gradient), history
    return compiled(_run, model)(settings, key, rows_of(observations, inputs))


def _run(model: StateSpaceModel, settings: tuple, key: PRNGKeyArray, rows: Row) -> Result:
    size, policy, gradient, history = settings
    kernel = Kernel(model, layout_of(model, rows))
    look_ahead = model.look_ahead and kernel.look_ahead
    filter = ParticleFilter(kernel.move, policy, gradient, model.noise_dim or 0, look_ahead)
    particles = jax.tree.map(lambda x: jnp.zeros((size, *x.shape), x.dtype), kernel.layout.state)

    def keep(state: State, info: Info) -> tuple:
        clouds = History(*state.cloud, info.ancestors) if history else None
        return info.increment, info.ess, state.cloud.mean(), clouds

    state = init(filter, Cloud(particles, jnp.zeros(size)))
    state, (increments, ess, means, clouds) = advance(key, filter, state, rows, keep)
    missing = jax.vmap(lambda row: row.is_missing(model.partial_observations))(rows)
    status = state.failed_at, state.n_invalid
    return Result(state.log_likelihood, increments, ess, missing, *status, means, state, clouds)
