"""Linear-Gaussian models in one dimension and in three, against Kalman's filter and smoother."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

from experiments.models import kalman
from experiments.models.comparison import compare, compare_likelihood, repeat
from jaxsmc import smc

PARAMETERS = np.array([0.8, 0.6, 0.9])
"""The persistence, and the sds of the transition and of the observation."""


def one_dimension(parameters):
    persistence, shock, noise = parameters
    one = np.ones((1, 1))
    return kalman.System(persistence * one, shock**2 * one, one, noise**2 * one, np.zeros(1), one)


def three_dimensions(parameters):
    """A damped rotation driven by correlated shocks, of which two mixtures are observed."""
    persistence, shock, noise = parameters
    turn = np.array([[0.9, 0.3, 0.0], [-0.3, 0.9, 0.2], [0.0, -0.2, 0.8]])
    seen = np.array([[1.0, 0.0, 0.5], [0.0, 1.0, -0.5]])
    Q, R = shock**2 * (0.7 * np.eye(3) + 0.3), noise**2 * np.eye(2)
    return kalman.System(persistence * turn, Q, seen, R, np.zeros(3), np.eye(3))


class Gaussian:
    """A centred normal, factorised once: a solve at every step would be most of the work."""

    def __init__(self, covariance):
        self.root = jnp.linalg.cholesky(covariance)
        self.whiten = jnp.linalg.inv(self.root)

    def sample(self, key):
        return self.root @ jax.random.normal(key, (len(self.root),))

    def log_density(self, x):
        return jnp.sum(norm.logpdf(self.whiten @ x) + jnp.log(jnp.diag(self.whiten)))


def model(system):
    A, Q, C, R, mean, covariance = system
    first, shock, noise = Gaussian(covariance), Gaussian(Q), Gaussian(R)
    return smc.StateSpaceModel(
        sample_initial=lambda key: mean + first.sample(key),
        sample_transition=lambda key, x, t: A @ x + shock.sample(key),
        log_observation=lambda y, x, t: noise.log_density(y - C @ x),
        log_transition=lambda new, x, t: shock.log_density(new - A @ x),
    )


def check(system_of, n_steps=25, n_particles=10_000, n_runs=50):
    system = system_of(PARAMETERS)
    observations = kalman.simulate(system, n_steps)
    exact = kalman.solve(system, observations)

    def estimates(key):
        filter_key, path_key = jax.random.split(key)

        def run(parameters):
            linear = model(system_of(parameters))
            result = smc.run(filter_key, linear, observations, n_particles, history=True)
            return result.log_likelihood, result

        score, result = jax.grad(run, has_aux=True)(jnp.asarray(PARAMETERS))
        paths = smc.backward_simulation(path_key, model(system), result, n_particles // 10)
        return result.log_likelihood, result.means, paths.mean(0), score

    log_likelihoods, means, smoothed_means, scores = repeat(estimates, n_runs)
    return [
        compare_likelihood("log-likelihood", log_likelihoods, exact.log_likelihood),
        compare("filtered means", means, exact.means),
        compare("smoothed means", smoothed_means, exact.smoothed_means),
        compare("score", scores, kalman.score(system_of, PARAMETERS, observations)),
    ]
