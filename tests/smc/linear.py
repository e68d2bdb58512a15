"""A scalar linear-Gaussian model in several forms, and its exact answers."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtri
from jax.scipy.stats import norm

from experiments.models import kalman
from experiments.models.comparison import compare, compare_likelihood
from experiments.models.linear_gaussian import PARAMETERS, one_dimension
from jaxsmc import smc

KEY = jax.random.key(0)
SYSTEM = one_dimension(PARAMETERS)
Y = kalman.simulate(SYSTEM, 10)[:, 0]
EXACT = kalman.solve(SYSTEM, Y)


def model(parameters=PARAMETERS, *, densities=False, **options):
    a, q, r = parameters
    draw = (lambda u: ndtri(u[0])) if "noise_dim" in options else jax.random.normal
    functions = {
        "sample_initial": draw,
        "sample_transition": lambda key, x, t: a * x + q * draw(key),
        "log_observation": lambda y, x, t: norm.logpdf(y, x, r),
    }
    if densities:
        functions["log_initial"] = norm.logpdf
        functions["log_transition"] = lambda new, x, t: norm.logpdf(new, a * x, q)
    return smc.StateSpaceModel(**functions | options)


def adapted(parameters=PARAMETERS, **options):
    """With the optimal proposal and the exact look-ahead."""
    a, q, r = parameters

    def posterior(mean, sd, y):
        gain = sd**2 / (sd**2 + r**2)
        return mean + gain * (y - mean), r * jnp.sqrt(gain)

    def draw(key, mean, sd):
        return mean + sd * jax.random.normal(key)

    proposal = smc.Proposal(
        sample=lambda key, x, y, t: draw(key, *posterior(a * x, q, y)),
        log_density=lambda new, x, y, t: norm.logpdf(new, *posterior(a * x, q, y)),
        sample_initial=lambda key, y: draw(key, *posterior(0, 1, y)),
        log_initial=lambda x, y: norm.logpdf(x, *posterior(0, 1, y)),
    )
    options["look_ahead"] = lambda y, x, t: norm.logpdf(y, a * x, jnp.hypot(q, r))
    return model(parameters, densities=True, proposal=proposal, **options)


def with_gaps(steps):
    y = Y.copy()
    y[steps] = np.nan
    return y


def exact_score(y):
    return kalman.score(one_dimension, PARAMETERS, y)


def assert_agrees(runs, exact):
    """Every entry's mean over the runs is within 4 standard errors."""
    worst = compare("", runs, exact)
    assert abs(worst.z) < 4, worst


def assert_unbiased(log_likelihoods, exact):
    found = compare_likelihood("", log_likelihoods, exact)
    assert abs(found.z) < 4, found
    assert found.standard_error < 0.05, found
