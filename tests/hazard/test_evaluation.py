import numpy as np
import pytest
from scipy import stats

from jaxsmc import Normal, Record, hazard
from jaxsmc.hazard import Prior
from jaxsmc.hazard.evaluation import molchan
from tests.hazard.cases import PARKFIELD, numbers


def test_poisson_forecasts_are_the_closed_form_of_a_flat_prior():
    result = hazard.evaluate(PARKFIELD, laws=["exponential"], prior=Prior(mean=(25e-12, 25e12)))
    assert result.events.tolist() == [2, 3, 4, 5, 6]
    predictive = stats.lomax(result.events - 1, scale=PARKFIELD.dates[1:-1] - 1857)
    assert result.log_scores == pytest.approx(predictive.logpdf(PARKFIELD.intervals[2:]), abs=0.01)
    assert result.pit == pytest.approx(predictive.cdf(PARKFIELD.intervals[2:]), abs=0.005)
    assert result.gain_over_poisson[0] == result.gain_over_ignoring_errors[0] == 0


def test_the_score_of_an_uncertain_date_is_the_slope_of_its_pit():
    def last(date):
        record = Record.from_times([0, 110, 190, date], Normal(np.array([10, 15, 20, 15.0])))
        result = hazard.evaluate(record, laws=["lognormal"])
        return np.exp(result.log_scores[-1]), result.pit[-1]

    (_, below), (density, _), (_, above) = (last(date) for date in (298, 300, 302))
    assert (above - below) / 4 == pytest.approx(density, rel=0.01)


def test_later_events_do_not_reach_earlier_forecasts():
    dates = [0, 110, 190, 300]
    results = [
        hazard.evaluate(Record.from_times([*dates, last], Normal(10.0)), laws=["bpt"])
        for last in (350, 9000)
    ]
    for name in ("log_scores", "poisson_log_scores", "log_scores_ignoring_errors", "pit"):
        first, second = (getattr(result, name) for result in results)
        assert first[:-1].tolist() == second[:-1].tolist()
        assert first[-1] != second[-1]


def test_a_regular_record_beats_poisson():
    dates = np.cumsum(np.random.default_rng(0).gamma(30, 3, 12))
    result = hazard.evaluate(Record.from_times(dates))
    gain, error = result.gain_over_poisson
    assert gain > 3 * error
    assert result.molchan.area_skill > 0.7


def test_events_that_share_a_date_defeat_only_the_benchmark():
    record = Record.from_times([0, 110, 190, 190], Normal(10.0))
    result = hazard.evaluate(record, laws=["lognormal"])
    assert np.isfinite(result.log_scores).all()
    assert np.isfinite(result.log_scores_ignoring_errors).tolist() == [True, False]
    assert not np.isnan(numbers(result)).any()
    assert "1 of the 2" in result.warnings[0]


def test_the_molchan_diagram_counts_time_under_alarm():
    diagram = molchan(np.array([[1, 2, 2.5], [1, 4, 3.0]]), np.array([3, 1.0]))
    assert diagram.alarm_fraction.tolist() == [0, 0.125, 0.125, 1]
    assert diagram.miss_fraction.tolist() == [1, 0.5, 0, 0]
    assert diagram.area_skill == 0.875


def test_two_events_cannot_be_evaluated():
    with pytest.raises(ValueError, match="three events"):
        hazard.evaluate(Record.from_times([0, 1]))
