"""Stochastic volatility, against the `particles` library (Chopin and Papaspiliopoulos, 2020).

The log-variance x is a stationary AR(1) process, and a return y is normal with variance exp(x).
"""

import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

from experiments.models.comparison import compare, repeat
from jaxsmc import smc

RECORDED = Path(__file__).with_name("volatility_particles.json")
"""The returns, the parameters and what `particles` made of them: see volatility_particles.py."""


def model(mu, rho, sigma):
    return smc.StateSpaceModel(
        sample_initial=lambda key: mu + sigma / jnp.sqrt(1 - rho**2) * jax.random.normal(key),
        sample_transition=lambda key, x, t: mu + rho * (x - mu) + sigma * jax.random.normal(key),
        log_observation=lambda y, x, t: norm.logpdf(y, 0, jnp.exp(x / 2)),
    )


def check(n_runs=200):
    """Both libraries run the same bootstrap filter with as many particles."""
    peer = json.loads(RECORDED.read_text())

    def estimates(key):
        result = smc.run(key, model(**peer["parameters"]), peer["returns"], peer["n_particles"])
        return result.log_likelihood, result.means

    log_likelihoods, means = repeat(estimates, n_runs)
    squares = (log_likelihoods - log_likelihoods.mean()) ** 2 * n_runs / (n_runs - 1)
    return [
        compare(name, runs, np.array(peer[name]["mean"]), peer[name]["standard_error"])
        for name, runs in (
            ("log-likelihood", log_likelihoods),
            ("its variance", squares),
            ("filtered means", means),
        )
    ]
