"""Order, choice of events, gaps, now, and the warnings about a whole record."""

import pytest

from jaxsmc.formats import ReadingWarning, read, read_record

FIVE = "Event,Year,±\nE,1857,0\nD,1700,40\nC,1500,40\nB,1400,40\nA,1200,40\n"


def test_the_direction_is_detected_and_equal_dates_keep_their_order(reading):
    found = reading("Event,Year,±\nC,1857,0\nB,1500,40\nA,1500,40\n")
    assert found.record.names == ("A", "B", "C") and "youngest first" in found.note


def test_dates_out_of_order_are_refused_by_row_until_sorted(reading, refusal):
    text = FIVE.replace("1400", "1600")
    message = refusal(text)
    assert "C (row 4) at 1500 then B (row 5) at 1600" in message and "--sort" in message
    assert reading(text, sort=True).record.names == ("A", "C", "B", "D", "E")


def test_events_are_chosen_by_name_or_by_number_from_the_oldest(reading, refusal):
    assert reading(FIVE, events="e,A,C").record.names == ("A", "C", "E")
    assert list(reading("Year\n1857\n1700\n1500", events=[1, 3]).record.dates) == [1500, 1857]
    assert "Choose from E, D, C, B, A" in refusal(FIVE, events="A,Z")


@pytest.mark.parametrize("gap_after", ["B", ["b"], "2", [2]])
def test_a_gap_follows_the_older_event_whatever_the_files_direction(reading, gap_after):
    found = reading(FIVE, gap_after=gap_after)
    assert list(found.record.starts) == [True, False, True, False, False]
    assert "gap after B" in found.note


def test_a_series_column_marks_gaps_and_may_be_filled_in_only_once(reading):
    text = "Series,Year\nupper,1857\n,1700\nLower,-500\nlower,-700\n"
    assert list(reading(text).record.starts) == [True, False, True, False]


def test_gaps_that_make_no_sense_are_refused(refusal):
    assert "the last event" in refusal(FIVE, gap_after="E")
    assert "no event is called" in refusal(FIVE, gap_after="Z")
    assert "overlap in time" in refusal("Series,Year\na,1857\nb,1700\na,1500\n")
    assert "leaves no interval" in refusal("Series,Year\n1,1857\n2,1700\n3,1500\n")


def test_an_interval_that_looks_like_a_gap_is_warned_of_until_it_is_marked(reading):
    text = FIVE + "Z,-2000,40\nY,-2200,40\n"
    assert "--gap-after Z" in reading(text).warnings[0]
    assert reading(text, gap_after="Z").warnings == ()


def test_a_date_or_a_bound_in_the_future_is_warned_of(reading):
    assert "a date lies in the future" in reading(FIVE.replace("1857", "9857")).warnings[0]
    (warning,) = reading(FIVE.replace("1700,40", "1700,400"), now=2026).warnings
    assert "a bound lies in the future" in warning and "D (row 3) to 2100" in warning


def test_a_long_open_interval_is_warned_of(reading):
    assert reading(FIVE, now=2300).warnings == ()
    assert "stopped early" in reading(FIVE, now=2400).warnings[0]


def test_two_exact_dates_that_coincide_are_warned_of(reading):
    assert "both exactly at 1812" in reading("Year\n1812\n1812\n1857").warnings[0]


def test_now_is_the_flags_else_the_files_else_the_default(reading, refusal):
    stored = "# jaxsmc record, version 1\n# now: 2000\ndate,dating_error\n1,exact\n1900,exact\n"
    assert reading(FIVE).record.now is None
    assert reading(FIVE, default_now=2026).record.now == 2026
    assert reading(stored, default_now=2026).record.now == 2000
    assert reading(stored, now=2010, default_now=2026).record.now == 2010
    assert "--now, 1800, is before the last event, E (row 2) at 1857" in refusal(FIVE, now=1800)


def test_read_record_issues_the_warnings_that_read_returns(saved):
    with pytest.warns(ReadingWarning, match="stopped early"):
        assert len(read_record(saved(FIVE), now=3000)) == 5


def test_a_flag_with_no_effect_is_warned_of(reading):
    assert "--datum had no effect" in reading(FIVE, datum=2000).warnings[0]
    assert "--sigma-level had no effect" in read("wrightwood", sigma_level=1).warnings[0]


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("sigma_level", v) for v in (0, -1, float("nan"), "two")),
        *(("now", float("inf")), ("datum", "soon"), ("shape", "round"), ("scale", "eons")),
        *(("layout", "wide"), ("events", " , "), ("decimal", "dash"), ("columns", "when=2")),
        *(("encoding", "klingon"), ("encoding", "hex"), ("columns", "date=9")),
        *(("columns", "date=When"), ("columns", "lower=2")),
    ],
)
def test_a_bad_option_is_refused_by_its_flag(refusal, option, value):
    assert "--" + option.replace("_", "-") in refusal(FIVE, **{option: value})


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("nowhere.csv", "no such file.*wrightwood"),
        ([], "no data files"),
        (3, "Give a path"),
        ("\0", "cannot be read"),
    ],
)
def test_a_source_that_is_not_there_is_refused(source, cause):
    with pytest.raises(ValueError, match=cause):
        read(source)


def test_an_example_yields_to_a_file_of_its_name_but_not_to_a_folder_of_results(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parkfield").write_text(FIVE)
    (tmp_path / "wrightwood").mkdir()
    assert len(read("parkfield").record) == 5 and len(read("Wrightwood").record) == 15
