"""smcx, through its Feynman–Kac interface: no history, and no densities that would cancel."""

import jax
import jax.numpy as jnp
import smcx

from experiments.benchmarks.problems import THRESHOLDS
from experiments.benchmarks.systems import jax_models as models


def build(job):
    def run(key, model):
        return smcx.run_smc(
            key,
            model,
            job.n_particles,
            resampling_threshold=THRESHOLDS[job.model],
            store_history=False,
        )

    def renewal(key, gaps):
        # smcx weights its first cloud without moving it. That cloud is the origin, so its step is
        # given a spare gap, and its increment is taken off again.
        model = smcx.FeynmanKac(
            m0=lambda key, n, gap: jnp.zeros((n, 1)),
            m=lambda key, x, gap: models.propose(models.uniform_from(key), x, gap),
            log_g=lambda parent, x, gap: models.log_weight(parent[0], gap),
            contexts=jnp.concatenate([gaps[:1], gaps]),
        )
        result = run(key, model)
        return result.marginal_loglik - result.log_evidence_increments[0]

    def volatility(key, returns):
        model = smcx.FeynmanKac(
            m0=lambda key, n, y: models.initial_volatility(jax.random.normal(key, (n, 1))),
            m=lambda key, x, y: models.next_volatility(models.normal_from(key), x),
            log_g=lambda parent, x, y: models.log_return_density(y, x[0]),
            contexts=returns,
        )
        return run(key, model).marginal_loglik

    return models.over_replicas(renewal if job.model == "renewal" else volatility, job)
