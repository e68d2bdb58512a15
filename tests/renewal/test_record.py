import jax
import numpy as np
import pandas as pd
import pytest

from jaxsmc import Exact, Normal, Record, Tabulated, TwoPiece, Uniform
from tests.renewal.reference import mixed_record


def test_intervals_stay_sharp_through_jit_far_from_the_origin():
    record = Record.from_times(1e9 + np.array([0, 2.7, 5.5]), now=1e9 + 6)
    intervals, open_interval = jax.jit(lambda r: (r.intervals, r.open_interval))(record)
    np.testing.assert_allclose([*intervals, open_interval], [0, 2.7, 2.8, 0.5], atol=1e-6)


def test_the_origin_is_an_exact_first_event():
    record = Record.from_times([3, 5], Normal([1, 0]), origin=0, names=["a", "b"])
    assert record.dates.tolist() == [0, 3, 5]
    assert record.errors == (Exact(), Normal(1), Exact())
    assert record.names == ("origin", "a", "b")


def test_mixed_errors_come_back_as_given():
    errors = [Tabulated([0, 1, 5], [1, 2, 0]), TwoPiece(1, 2), Exact(), Tabulated([0, 2], [1, 1])]
    assert Record.from_times([0, 10, 20, 30], errors).errors == tuple(errors)


def test_selecting_events_joins_their_intervals_and_keeps_gaps():
    record = mixed_record().select([0, 2, 3, 5])
    assert record.intervals.tolist() == [0, 160, 110, 420]
    assert record.starts.tolist() == [True, False, False, True]
    assert record.open_interval == 140
    assert record.errors[3] == TwoPiece(15, 40)


def test_dropping_the_errors_moves_each_date_to_its_mean():
    record = mixed_record()
    bare = record.without_errors()
    np.testing.assert_allclose(bare.dates, record.mean_dates)
    np.testing.assert_allclose(bare.intervals[1:], np.diff(record.mean_dates))
    assert not bare.sd_dates.any()


def test_changing_the_errors_leaves_exact_dates_exact():
    record = mixed_record()
    np.testing.assert_allclose(record.with_scaled_errors(2).sd_dates, 2 * record.sd_dates)
    assert record.with_error(Normal(7)).sd_dates.tolist() == [7, 7, 7, 0, 7, 7, 7]


def test_a_record_is_a_table_in_pandas_and_in_a_notebook():
    record = Record.from_times([1, 2], Uniform(12**0.5), names=["<b>", "E2"])
    assert pd.DataFrame(record.to_dict())["sd"].tolist() == [1, 1]
    assert "<td>&lt;b&gt;</td>" in record._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": []}, "0 event"),
        ({"times": [1857]}, "1 event"),
        ({"times": [[1, 2], [3, 4]]}, r"shape \(2, 2\)"),
        ({"times": [1, "12O4"]}, "12O4"),
        ({"times": [1, np.nan]}, r"times\[1\] is nan"),
        ({"times": [1, 5, 3]}, r"times\[2\] is 3.*in order"),
        ({"times": [1, 5], "origin": 2}, r"times\[0\] is 1"),
        ({"times": [1, 5], "now": 4}, "now is 4.*before the last event"),
        ({"times": [1, 5], "now": [6, 7]}, "now has shape"),
        ({"times": [1, 5], "origin": [0, 0]}, "origin has shape"),
        ({"times": [1, 5], "error": 20}, "Give a dating error"),
        ({"times": [1, 5], "error": [Exact()]}, "1 errors for 2 times"),
        ({"times": [1, 5], "error": Normal([1, 2, 3])}, r"shape \(3,\) for 2 times"),
        ({"times": [1, 5], "names": ["a"]}, "names has 1 entries"),
        ({"times": [1, 5], "certainty": [1, 80]}, r"certainty\[1\] is 80"),
    ],
)
def test_bad_input_is_named_in_one_line(arguments, message):
    with pytest.raises(ValueError, match=message) as refusal:
        Record.from_times(**arguments)
    assert "\n" not in str(refusal.value)
