import jax
import numpy as np
import pytest
from scipy import integrate, stats

from jaxsmc import Exponential, LogNormal, Normal, Record, Uniform, renewal
from tests.renewal.reference import LAW

SCIPY = stats.lognorm(0.5, scale=100)
OURS = LogNormal(np.log(100), 0.5)
RECORD = Record.from_times([90], Normal(30), origin=0, now=160)


def survival(wait):
    def integrand(t):
        return stats.norm.pdf(t, 90, 30) * SCIPY.pdf(t) * SCIPY.sf(160 + wait - t)

    return integrate.quad(integrand, 0, 160)[0]


@pytest.mark.parametrize("engine", ["exact", "sqmc"])
def test_chance_density_and_hazard_match_scipy(engine):
    if engine == "exact":
        filtered = renewal.run_quadrature(OURS, RECORD)
    else:
        filtered = renewal.run_filter(jax.random.key(0), OURS, RECORD, 10_000, "sqmc")
    waits = np.array([0.5, 30, 200])
    left = np.array([survival(wait) for wait in waits])
    fall = np.array([survival(wait - 0.01) - survival(wait + 0.01) for wait in waits]) / 0.02
    for function, expected in [
        (renewal.event_probability, 1 - left / survival(0)),
        (renewal.forecast_density, fall / survival(0)),
        (renewal.hazard_rate, fall / left),
    ]:
        np.testing.assert_allclose(function(OURS, RECORD, filtered, waits), expected, rtol=3e-4)


def test_a_poisson_chance_of_one_in_a_million_keeps_its_digits():
    law, record = Exponential(5e7), Record.from_times([-9e7, -3e4], Normal(1e3), now=2026)
    chance = renewal.event_probability(law, record, renewal.run_quadrature(law, record), 50)
    assert chance == pytest.approx(1e-6, rel=1e-3)


def test_a_dates_posterior_is_a_density_that_stops_at_the_boxcars_edges():
    record = Record.from_times([2.7, 5.9, 8.1], Uniform(1.0), origin=0)
    filtered = renewal.run_filter(jax.random.key(0), LAW, record, 1000, "sqmc", history=True)
    x = np.linspace(-3, 3, 6000)
    posterior = renewal.date_density(LAW, record, filtered, 2, x)
    forecast = renewal.date_density(LAW, record, filtered, 2, x, kind="forecast")
    assert not posterior[np.abs(x) > 0.5].any()
    assert np.trapezoid(posterior, x) == pytest.approx(1, abs=1e-3)
    assert np.trapezoid(forecast, x) == pytest.approx(1, abs=1e-3)
    weights = np.exp(filtered.history.log_weights[2])
    assert np.trapezoid(x * posterior, x) == pytest.approx(
        float(weights @ filtered.history.particles[2]), abs=1e-3
    )


def test_bad_requests_are_named():
    filtered = renewal.run_quadrature(OURS, RECORD)
    with pytest.raises(ValueError, match="horizon is -30"):
        renewal.event_probability(OURS, RECORD, filtered, -30)
    with pytest.raises(ValueError, match="history=True"):
        renewal.date_density(OURS, RECORD, filtered, 1, 0.0)
