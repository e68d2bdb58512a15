"""The paper's OSIR as first written in JAX: float64, absolute times, and `searchsorted`."""

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.special import logsumexp, ndtr, ndtri

from experiments.benchmarks.problems import MU, SIGMA, THRESHOLDS, WIDTH
from experiments.benchmarks.systems.jax_models import over_replicas


def build(job):
    jax.config.update("jax_enable_x64", True)  # This worker runs nothing else.
    n = job.n_particles
    equal = jnp.full(n, -jnp.log(n))

    def resample(key, times, log_weights):
        points = (jnp.arange(n) + jax.random.uniform(key)) / n
        ancestors = jnp.searchsorted(jnp.cumsum(jnp.exp(log_weights)), points)
        return times[jnp.minimum(ancestors, n - 1)], equal

    def step(cloud, inputs):
        (times, log_weights), (key, observed) = cloud, inputs
        move_key, resample_key = jax.random.split(key)
        low, high = (
            ndtr((jnp.log(jnp.maximum(observed + side - times, 1e-9)) - MU) / SIGMA)
            for side in (-WIDTH / 2, WIDTH / 2)
        )
        times += jnp.exp(
            MU + SIGMA * ndtri(low + jax.random.uniform(move_key, (n,)) * (high - low))
        )
        log_weights += jnp.log((high - low) / WIDTH)
        increment = logsumexp(log_weights)
        log_weights -= increment
        degenerate = 1 / jnp.sum(jnp.exp(2 * log_weights)) < THRESHOLDS["renewal"] * n
        keep = lambda key, *cloud: cloud  # noqa: E731
        return lax.cond(degenerate, resample, keep, resample_key, times, log_weights), increment

    def log_likelihood(key, observed):
        keys = jax.random.split(key, len(observed))
        return lax.scan(step, (jnp.zeros(n), equal), (keys, observed))[1].sum()

    return over_replicas(log_likelihood, job, job.observations(), tuned=False)
