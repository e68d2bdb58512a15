import numpy as np
import pytest
from scipy import stats

from jaxsmc import LogNormal, Normal, Record, renewal


def test_the_benchmark_takes_the_stated_dates_as_true():
    record = Record.from_times([0, 80, 500, 620], Normal(30), now=700, series=[1, 1, 2, 2])
    law, plain = LogNormal(np.log(100), 0.5), stats.lognorm(0.5, scale=100)
    expected = [0, plain.logpdf(80), 0, plain.logpdf(120)]
    np.testing.assert_allclose(renewal.benchmark_scores(law, record), expected, rtol=1e-6)
    total = sum(expected) + plain.logsf(80)
    assert renewal.benchmark_log_likelihood(law, record) == pytest.approx(total)


def test_the_cumulative_gain_is_the_geometric_mean_of_the_gains():
    gains = renewal.compare_scores(np.log([2, 8, 0.5]), np.log([1, 1, 8]))
    np.testing.assert_allclose(gains.gain, [2, 8, 1 / 16], rtol=1e-6)
    np.testing.assert_allclose(gains.cumulative_gain, [2, 4, 1], rtol=1e-6)


def test_events_that_forecasts_rule_out_give_no_nan():
    gains = renewal.compare_scores([-np.inf, 0, -np.inf], [0, -np.inf, -np.inf])
    assert gains.log_ratio.tolist() == [-np.inf, np.inf, 0]
    assert gains.cumulative_log_ratio.tolist() == [-np.inf, 0, 0]
