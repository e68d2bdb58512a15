import numpy as np
import pytest
from scipy import optimize

from experiments.models import kalman
from experiments.models.linear_gaussian import one_dimension
from jaxsmc import smc
from tests.smc import linear
from tests.smc.linear import KEY, SYSTEM

Y = kalman.simulate(SYSTEM, 100)[:, 0]
START = {"a": 0.1, "q": 1.5, "r": 0.9}


def make_model(p):
    return linear.model((p["a"], p["q"], p["r"]))


def climb(y=Y, **options):
    options = {"scale": {"a": 0.02, "q": 0.02}, "lower": {"q": 0}} | options
    return smc.iterated_filtering(KEY, make_model, START, y, **options)


def test_if2_reaches_kalmans_maximum_and_leaves_a_fixed_parameter_alone():
    def log_likelihood(free):
        return kalman.solve(one_dimension((*free, 0.9)), Y).log_likelihood

    best = -optimize.minimize(lambda free: -log_likelihood(free), [0.8, 0.6]).fun
    fit = climb()
    assert log_likelihood((START["a"], START["q"])) < best - 10
    # Within half a standard error of the maximum.
    assert log_likelihood((fit.estimate["a"], fit.estimate["q"])) > best - 0.125
    assert fit.estimate["r"] == np.float32(0.9)
    assert fit.trace["a"].shape == (50,) and np.all(fit.failed_at == -1)


def test_if2_keeps_the_swarm_within_its_bounds():
    fit = climb(upper={"a": 0.3})
    # Steps of 0.002 against a slope of about 0.1 a step spread the swarm 0.03 from the bound.
    assert 0.26 < fit.estimate["a"] < 0.3
    assert fit.swarm.particles["a"].max() <= 0.3


def test_a_pass_that_fails_names_the_step_and_leaves_the_swarm():
    fit = climb(np.where(np.arange(100) == 7, np.inf, Y))
    assert np.all(fit.failed_at == 7) and np.all(fit.log_likelihoods == -np.inf)
    assert fit.estimate == pytest.approx(START)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": {"b": 1}}, "scale is"),
        ({"scale": -1}, "negative"),
        ({"lower": 1}, "inside its bounds"),
        ({"cooling": 0}, "cooling"),
        ({"n_passes": 0}, "n_passes is 0"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        climb(**options)
