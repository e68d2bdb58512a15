"""cuthbert's particle filter. Only the last evidence is used, so XLA keeps no history."""

import cuthbert
import jax
import jax.numpy as jnp
from cuthbert.smc import particle_filter
from cuthbertlib.resampling import adaptive, systematic

from experiments.benchmarks.problems import THRESHOLDS
from experiments.benchmarks.systems import jax_models as models

MODELS = {
    "renewal": (
        lambda key: jnp.zeros(()),
        lambda key, x, gap: models.propose(models.uniform_from(key), x, gap),
        lambda parent, x, gap: models.log_weight(parent, gap),
    ),
    # cuthbert moves before it weights; the initial law is stationary, so the model is the same.
    "volatility": (
        lambda key: models.initial_volatility(models.normal_from(key)),
        lambda key, x, y: models.next_volatility(models.normal_from(key), x),
        lambda parent, x, y: models.log_return_density(y, x),
    ),
}


def build(job):
    resampling = adaptive.ess_decorator(systematic.resampling, THRESHOLDS[job.model])
    smc = particle_filter.build_filter(*MODELS[job.model], job.n_particles, resampling)

    def log_likelihood(key, observations):
        first_key, key = jax.random.split(key)
        states = cuthbert.filter(smc, observations, smc.init_prepare(key=first_key), key=key)
        return states.log_normalizing_constant[-1]

    return models.over_replicas(log_likelihood, job)
