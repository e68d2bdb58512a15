"""Mean, CV, entropy and draws, against SciPy and mpmath."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxsmc.renewal.laws import LAWS, Weibull
from tests.renewal.laws.reference import mp

SCIPY = {
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "bpt": lambda mean, alpha: stats.invgauss(alpha**2, scale=mean / alpha**2),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "exponential": lambda mean: stats.expon(scale=mean),
}
CVS = np.array([0.01, 0.1, 0.6, 1.0, 2.0, 5.0])


def twin(law):
    return SCIPY[law.name](*(np.asarray(leaf, float) for leaf in jax.tree.leaves(law)))


@jax.jit
def summary(law):
    return law.mean, law.cv, law.entropy()


@pytest.mark.parametrize(("double", "tolerance"), [(False, 3e-6), (True, 1e-10)])
@pytest.mark.parametrize("name", LAWS)
def test_mean_cv_and_entropy_match_scipy(name, double, tolerance):
    with jax.enable_x64(double):
        law = LAWS[name].from_mean_cv(np.full(6, 250.0), CVS)
        mean, cv, entropy = summary(law)
    other, wanted = twin(law), CVS if law.has_cv else 1.0
    for got in (mean, other.mean()):
        np.testing.assert_allclose(got, 250, rtol=tolerance)
    for got in (cv, other.std() / other.mean()):
        np.testing.assert_allclose(got, wanted, rtol=tolerance)
    np.testing.assert_allclose(entropy, other.entropy(), rtol=tolerance, atol=tolerance)


@given(st.floats(-9, 3).map(np.exp))
def test_weibull_shape_is_accurate_in_float32_at_any_cv(cv):
    h = 1 / mp.mpf(float(Weibull.from_mean_cv(1.0, cv).shape))
    exact = mp.sqrt(mp.gamma(1 + 2 * h) / mp.gamma(1 + h) ** 2 - 1)
    assert float(exact) == pytest.approx(cv, rel=3e-6)


def test_weibull_from_mean_cv_has_the_right_first_and_second_derivatives(x64):
    def cv(shape):
        return mp.sqrt(mp.gamma(1 + 2 / shape) / mp.gamma(1 + 1 / shape) ** 2 - 1)

    slope = jax.grad(lambda cv: Weibull.from_mean_cv(3.0, cv).shape)
    both = jax.jit(jax.value_and_grad(slope))
    for shape in (0.4, 2.0, 120.0):
        value, first, second = (float(d) for d in mp.diffs(cv, mp.mpf(shape), 2))
        np.testing.assert_allclose(both(value), [1 / first, -second / first**3], rtol=1e-10)


@pytest.mark.parametrize("name", LAWS)
def test_draws_follow_the_law_and_carry_unbiased_gradients(name):
    cls, n, cvs = LAWS[name], 20_000, np.float32([0.01, 0.6, 2.0])

    def draws(cv):
        return cls.from_mean_cv(jnp.full(3, 7.0), cv).sample(jax.random.key(1), (n, 1))

    t, slope = map(np.asarray, jax.jit(lambda cv: jax.jvp(draws, (cv,), (jnp.ones(3),)))(cvs))
    assert t.shape == (n, 3)
    assert t.min() > 0
    for k, cv in enumerate(cvs.astype(float)):
        with jax.enable_x64(True):
            less, law, more = (twin(cls.from_mean_cv(7.0, cv * f)) for f in (0.9999, 1, 1.0001))
        assert stats.kstest(t[:, k], law.cdf).pvalue > 1e-3
        # A draw that keeps its quantile as the CV changes has an unbiased pathwise gradient.
        some = t[:50, k].astype(float)
        wanted = -(more.cdf(some) - less.cdf(some)) / (2e-4 * cv) / law.pdf(some)
        np.testing.assert_allclose(slope[:50, k], wanted, rtol=2e-3, atol=2e-3)
