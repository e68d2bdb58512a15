"""Proposals and gradients of a user's model."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import bernoulli, norm
from scipy import stats

from experiments.models import kalman
from experiments.models.comparison import repeat
from experiments.models.linear_gaussian import PARAMETERS
from jaxsmc import smc
from tests.smc import linear
from tests.smc.linear import EXACT, KEY, SYSTEM, Y, assert_agrees, assert_unbiased

GAPS = {"none": [], "first": [0], "last": [9], "a run": [3, 4, 5]}


@functools.cache
def scores_of(make_model):
    """`y →` the scores and results of 100 runs, compiled once for all patterns of gaps."""

    def one(key, y):
        def run(parameters):
            result = smc.run(key, make_model(parameters), y, 2000)
            return result.log_likelihood, (result.log_likelihood, result.means, result.n_invalid)

        return jax.grad(run, has_aux=True)(jnp.asarray(PARAMETERS))

    return jax.jit(lambda y: jax.lax.map(lambda key: one(key, y), jax.random.split(KEY, 100)))


@pytest.mark.parametrize("make_model", [linear.model, linear.adapted])
@pytest.mark.parametrize("gaps", GAPS)
def test_likelihood_means_and_score_are_kalmans_with_missing_steps_skipped(make_model, gaps):
    y = linear.with_gaps(GAPS[gaps])
    scores, (log_likelihoods, means, n_invalid) = scores_of(make_model)(y)
    exact = kalman.solve(SYSTEM, y)
    assert_unbiased(log_likelihoods, exact.log_likelihood)
    assert_agrees(means, exact.means)
    assert_agrees(scores, linear.exact_score(y))
    assert not n_invalid.any()


def test_a_series_that_is_all_missing_has_a_log_likelihood_and_a_score_of_zero():
    scores, (log_likelihoods, means, _) = scores_of(linear.model)(np.full(10, np.nan))
    np.testing.assert_array_equal(log_likelihoods, 0)
    np.testing.assert_array_equal(scores, 0)
    assert_agrees(means, np.zeros(10))


def test_a_proposal_and_a_look_ahead_cut_the_variance():
    plain, adapted = (scores_of(make)(Y)[1][0].var() for make in (linear.model, linear.adapted))
    assert adapted < plain / 2


def test_particles_that_turn_nan_are_dropped_and_counted_and_spare_the_gradient():
    # Each step, the sampler loses 1% of the particles and the observation's density 1% more.
    def leaky(parameters):
        a, q, r = parameters

        def sample_transition(key, x, t):
            shock_key, luck_key = jax.random.split(key)
            luck = jax.random.uniform(luck_key, (2,)) - 0.01
            shock = jnp.sqrt(q**2 * jnp.sign(luck[0])) * jax.random.normal(shock_key)
            return a * x[0] + shock, jnp.sign(luck[1])

        return smc.StateSpaceModel(
            lambda key: (jax.random.normal(key), 1.0),
            sample_transition,
            lambda y, x, t: norm.logpdf(y, x[0], jnp.sqrt(r**2 * x[1])),
        )

    scores, (log_likelihoods, means, n_invalid) = scores_of(leaky)(Y)
    assert_unbiased(log_likelihoods, EXACT.log_likelihood + 18 * np.log(0.99))
    assert_agrees(means[0], EXACT.means)
    assert_agrees(scores, linear.exact_score(Y))
    # A lost particle counts once, so between resamplings a few percent fewer are left to lose.
    assert 0.95 < n_invalid.mean() / (9 * 2000 * (1 - 0.99**2)) < 1

    scores, (_, means, n_invalid) = scores_of(leaky)(linear.with_gaps([3, 4, 5]))
    assert np.isfinite(scores).all() and np.isfinite(means[0]).all()


def test_the_score_of_a_discrete_chain_is_the_forward_algorithms_also_under_vmap():
    def forward(first, flip):
        belief, total = np.array([1 - first, first]), 0.0
        for y in Y:
            belief = belief * stats.norm.pdf(y, [-1, 1])
            total, belief = total + np.log(belief.sum()), belief / belief.sum()
            belief = (1 - flip) * belief + flip * belief[::-1]
        return total

    def log_likelihood(key, parameters):
        first, flip = parameters
        model = smc.StateSpaceModel(
            lambda key: jax.random.bernoulli(key, first),
            lambda key, x, t: x ^ jax.random.bernoulli(key, flip),
            lambda y, x, t: norm.logpdf(y, 2.0 * x - 1),
            log_initial=lambda x: bernoulli.logpmf(x.astype(int), first),
            log_transition=lambda new, x, t: bernoulli.logpmf((new ^ x).astype(int), flip),
        )
        return smc.run(key, model, Y, 2000).log_likelihood

    at, keys = np.array([0.3, 0.2]), jax.random.split(KEY, 100)
    total = jax.jit(jax.grad(lambda rows: jax.vmap(log_likelihood)(keys, rows).sum()))
    exact = [(forward(*at + h) - forward(*at - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    assert np.min(np.abs(exact)) > 0.5
    assert_agrees(total(np.tile(at, (100, 1))), exact)


def test_a_support_that_moves_with_a_parameter_is_differentiated_through_the_sampler():
    def log_likelihood(key, width):
        model = smc.StateSpaceModel(
            lambda key: width * jax.random.uniform(key),
            lambda key, x, t: x,
            lambda y, x, t: norm.logpdf(y, x),
            log_initial=lambda x: -jnp.log(width),
            reparameterized=True,
        )
        return smc.run(key, model, [1.0], 2000).log_likelihood

    scores = repeat(lambda key: jax.grad(log_likelihood, 1)(key, 2.0), 100)
    assert_agrees(scores, stats.norm.pdf(1) / (stats.norm.cdf(1) - stats.norm.cdf(-1)) - 1 / 2)
