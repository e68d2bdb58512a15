"""jaxsmc, called as its manual says. Parameters and data are arguments."""

import math

import jax
import jax.numpy as jnp
import numpy as np

from experiments.benchmarks import problems
from experiments.benchmarks.problems import LEVEL, MU, PERSISTENCE, SHOCK, SIGMA, WIDTH
from jaxsmc import batch, renewal, smc
from jaxsmc.compiling import compiler_options
from jaxsmc.renewal.laws import LogNormal


def build(job):
    if job.model == "volatility":
        return _volatility(job)
    if job.n_replicas > 1:
        batch.use_cpu_cores()

    def log_likelihood(key, record, law):
        return renewal.log_likelihood(key, law, record, job.n_particles, job.method)

    def record_of(times):
        return renewal.Record.from_times(times, error=renewal.Uniform(WIDTH), origin=0.0)

    law = jax.device_put(LogNormal(MU, SIGMA))
    if job.one_record:
        shared = record_of(job.observations()[0]), law
        return lambda seed: batch.run(
            log_likelihood, jax.random.key(seed), job.n_replicas, shared=shared, progress=False
        )
    if job.n_replicas > 1:
        records = jax.tree.map(
            lambda *leaves: np.stack(leaves), *map(record_of, job.observations())
        )
        return lambda seed: batch.run(
            log_likelihood, jax.random.key(seed), records, shared=(law,), progress=False
        )

    @jax.jit(compiler_options=compiler_options(one_core=job.one_core))
    def run(seed, record, law):
        if job.gradient:
            return jax.value_and_grad(log_likelihood, 2)(jax.random.key(seed), record, law)
        return log_likelihood(jax.random.key(seed), record, law), ()

    record = jax.device_put(record_of(job.observations()[0]))

    def finished(seed):
        value, gradient = jax.device_get(run(seed, record, law))
        return np.array([value if np.isfinite(jax.tree.leaves(gradient)).all() else np.nan])

    return finished


def _volatility(job):
    model = smc.StateSpaceModel(
        sample_initial=lambda key: LEVEL + problems.STATIONARY_SD * jax.random.normal(key),
        sample_transition=lambda key, x, t: (
            LEVEL + PERSISTENCE * (x - LEVEL) + SHOCK * jax.random.normal(key)
        ),
        log_observation=lambda y, x, t: -0.5 * (x + y * y * jnp.exp(-x) + math.log(2 * math.pi)),
    )

    @jax.jit(compiler_options=compiler_options(one_core=job.one_core))
    def run(seed, returns):
        key = jax.random.key(seed)
        return smc.run(key, model, returns, n_particles=job.n_particles).log_likelihood[None]

    returns = jnp.asarray(job.observations()[0], jnp.float32)
    return lambda seed: np.asarray(run(seed, returns))
