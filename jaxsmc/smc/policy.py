"""Policies: when and how a cloud is resampled, and what noise then moves it."""

import dataclasses
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxsmc.smc.noise import FIRST_MOVE_STREAM, random_uniform
from jaxsmc.smc.resampling import RESAMPLERS
from jaxsmc.smc.weights import Ancestors, Cloud, LogWeights, Scalar


class Selection(NamedTuple):
    """Each new particle's ancestor (itself, if there was no resampling) and its uniform noise."""

    ancestors: Ancestors
    resampled: Bool[Array, ""]
    uniform: Float[Array, "particles noise_dim"]


class Policy(Protocol):
    """Chooses ancestors and noise. It is never differentiated."""

    def __call__(self, key: PRNGKeyArray, cloud: Cloud, ess: Scalar, noise_dim: int) -> Selection:
        """Select from a cloud whose effective sample size is `ess`."""


@dataclasses.dataclass(frozen=True)
class MonteCarlo:
    """Random noise, with resampling when the effective sample size falls below a threshold.

    Attributes:
        resampling: "systematic", "stratified", "multinomial" or "residual".
        threshold: As a share of the particles: 0 never resamples, and 1 always does.
    """

    resampling: str = "systematic"
    threshold: float = 1 / 3

    def __post_init__(self) -> None:
        if self.resampling not in RESAMPLERS:
            raise ValueError(f"resampling is {self.resampling!r}. Use {', '.join(RESAMPLERS)}.")
        if not 0 <= self.threshold <= 1:
            raise ValueError(f"threshold is {self.threshold}. Give a share from 0 to 1.")

    def __call__(self, key: PRNGKeyArray, cloud: Cloud, ess: Scalar, noise_dim: int) -> Selection:
        size = cloud.log_weights.size
        streams = range(FIRST_MOVE_STREAM, FIRST_MOVE_STREAM + noise_dim)
        columns = [random_uniform(key, stream, size) for stream in streams]
        uniform = jnp.stack(columns, axis=1) if columns else jnp.zeros((size, 0), jnp.float32)
        if self.threshold == 0:
            return Selection(jnp.arange(size, dtype=jnp.int32), jnp.asarray(False), uniform)
        is_due = (ess > 0) & ((ess < self.threshold * size) | (self.threshold == 1))
        return Selection(self._resample_if(is_due, key, cloud.log_weights), is_due, uniform)

    def _resample_if(
        self, is_due: Bool[Array, ""], key: PRNGKeyArray, log_weights: LogWeights
    ) -> Ancestors:
        """Under `vmap` a `cond` runs both branches. On a CPU, take the batch row by row instead."""

        def branch(is_due: Array, key: PRNGKeyArray, log_weights: LogWeights) -> Ancestors:
            return lax.cond(
                is_due,
                lambda: RESAMPLERS[self.resampling](key, log_weights),
                lambda: jnp.arange(log_weights.size, dtype=jnp.int32),
            )

        if jax.default_backend() == "cpu":
            branch = jax.custom_batching.sequential_vmap(branch)
        return branch(is_due, key, log_weights)
