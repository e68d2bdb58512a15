"""What all laws share: checks, precision, and behaviour as pytrees."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsmc.renewal.laws import BPT, LAWS, Exponential, Gamma, LogNormal, Weibull


@pytest.mark.parametrize("bad", [0, -1.0, np.nan, np.inf, "0.5", None, True, 1j, [1, -1], [1, [2]]])
@pytest.mark.parametrize("cls", LAWS.values())
def test_a_bad_parameter_is_refused_in_one_line_that_names_it(cls, bad):
    *others, last = (field.name for field in dataclasses.fields(cls))
    attempts = {
        last: lambda: cls(*[1.0] * len(others), bad),
        "mean": lambda: cls.from_mean_cv(bad, 0.5),
    }
    if cls.has_cv:
        attempts["cv"] = lambda: cls.from_mean_cv(1.0, bad)
    for name, attempt in attempts.items():
        with pytest.raises(ValueError, match=rf"^{cls.__name__}: {name}\b[^\n]*\Z"):
            attempt()


def test_mu_may_be_negative_but_not_infinite():
    assert LogNormal(-3, 1).is_valid()
    with pytest.raises(ValueError, match="mu is inf"):
        LogNormal(np.inf, 1)


def test_parameters_that_do_not_broadcast_are_refused():
    with pytest.raises(ValueError, match=r"shape has shape \(2,\) and scale has shape \(3,\)"):
        Gamma([1, 2], [1, 2, 3])


def test_traced_parameters_are_judged_by_is_valid_instead():
    valid = jax.jit(jax.vmap(lambda sigma: LogNormal(-1.0, sigma).is_valid()))
    assert valid(np.array([0.5, 0, -1, np.nan, np.inf])).tolist() == [True] + [False] * 4


def test_a_gradient_is_a_law_whose_fields_may_be_negative():
    gradient = jax.grad(lambda law: law.log_density(1.0))(LogNormal(1, 2))
    assert isinstance(gradient, LogNormal)
    np.testing.assert_allclose([gradient.mu, gradient.sigma], [-1 / 4, 1 / 8 - 1 / 2], rtol=1e-6)
    assert not gradient.is_valid()


def test_laws_are_frozen_values_with_a_readable_repr():
    law = BPT(mean=100, aperiodicity=0.5)
    assert law == BPT(100.0, 0.5) != BPT(100.0, 0.6)
    assert repr(law) == "BPT(mean=100, aperiodicity=0.5)"
    assert repr(Weibull(jnp.float32(0.1), [1, 2])) == "Weibull(shape=0.1, scale=[1, 2])"
    with pytest.raises(dataclasses.FrozenInstanceError):
        law.mean = 3.0


def test_the_exponential_law_needs_no_cv_and_ignores_one():
    assert Exponential.from_mean_cv(5) == Exponential.from_mean_cv(5, 0.3) == Exponential(5)


@pytest.mark.parametrize("double", [False, True])
def test_precision_follows_the_interval_and_plain_numbers_take_the_default(double):
    with jax.enable_x64(double):
        law, default = Exponential(np.array([2.0])), jnp.zeros(()).dtype
        assert law.log_density(jnp.float32(1)).dtype == np.float32
        assert law.log_density(jnp.bfloat16(1)).dtype == np.float32
        for t in (1, 1.0, [1], np.int64(1), np.float64(1), 10**10):
            assert law.log_density(t).dtype == default


def test_a_nan_interval_is_not_passed_off_as_an_impossible_one():
    assert np.isnan(BPT(1.0, 0.5).log_density(np.nan))


@jax.jit
def consistent(law, t):
    times = t * jnp.array([1, 1.1])
    return law.cdf(t) + law.survivor(t), law.log_survivor(times), law.hazard(times)


@pytest.mark.parametrize("cls", LAWS.values())
@given(mean=st.floats(1e-2, 1e7), cv=st.floats(0.01, 5), ratio=st.floats(1e-3, 1e3))
def test_the_tails_sum_to_one_and_the_survivor_falls(cls, mean, cv, ratio):
    total, log_survivor, hazard = map(
        np.asarray, consistent(cls.from_mean_cv(mean, cv), mean * ratio)
    )
    assert total == pytest.approx(1, abs=1e-6)
    assert log_survivor[1] <= log_survivor[0] <= 0
    assert (hazard >= 0).all()
