import pytest

from experiments.models import linear_gaussian, time_predictable, volatility
from experiments.models.__main__ import MOST_STANDARD_ERRORS

QUICK = {
    "linear": lambda: linear_gaussian.check(linear_gaussian.three_dimensions, 10, 4000, 40),
    "volatility": lambda: volatility.check(n_runs=60),
    "time-predictable": lambda: time_predictable.check(8, 4000, 50),
}


@pytest.mark.parametrize("name", QUICK)
def test_an_example_agrees_with_its_independent_reference(name):
    for row in QUICK[name]():
        assert abs(row.z) < MOST_STANDARD_ERRORS, row
        assert row.standard_error < 0.1 * max(abs(row.reference), 1), row


def test_the_time_predictable_quadrature_has_converged():
    observed = time_predictable.simulate(8)
    coarse, fine = (time_predictable.quadrature(observed, 0.03, n)[0] for n in (64, 90))
    assert coarse == pytest.approx(fine, abs=1e-6)
