import jax
import numpy as np
import pytest
from scipy import stats

from jaxsmc import Exact, Triangular, Uniform, renewal, simulate
from tests.renewal.reference import LAW, standard_errors_off

KEY = jax.random.key(0)


def test_intervals_follow_the_law_and_each_true_date_its_own_error():
    record, truth = simulate(KEY, LAW, 2, [Triangular(0.1, 0.4), Exact()], n_replicas=5000)
    offsets = np.asarray(truth.dates - record.dates)
    assert stats.kstest(truth.intervals[:, 1], stats.lognorm(0.125, scale=np.e).cdf).pvalue > 1e-3
    assert stats.kstest(offsets[:, 1], stats.triang(0.2, -0.1, 0.5).cdf).pvalue > 1e-3
    assert not offsets[:, [0, 2]].any()
    np.testing.assert_allclose(record.intervals[:, 1:], np.diff(record.dates), atol=1e-5)


def test_scores_on_simulated_records_have_the_exact_means():
    def mean_scores(record, truth):
        filtered = renewal.run_quadrature(LAW, record, 12).increments
        plain = [renewal.benchmark_scores(LAW, each) for each in (record, truth)]
        return jax.numpy.stack([filtered, *plain])[:, 1:].mean(1)

    means = jax.jit(jax.vmap(mean_scores))(*simulate(KEY, LAW, 1000, Uniform(1.0), n_replicas=30))
    assert -LAW.entropy() == pytest.approx(-0.33950, abs=1e-5)
    assert np.all(standard_errors_off(np.asarray(means), [-0.738, -1.144, -0.3395]) < 3)


def test_no_events_is_refused():
    with pytest.raises(ValueError, match="n_events is 0"):
        simulate(KEY, LAW, 0)
