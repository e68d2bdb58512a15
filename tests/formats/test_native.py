from pathlib import Path

import numpy as np
import pytest

from jaxsmc.formats import EXAMPLES, read, write_record
from jaxsmc.renewal import Exact, Normal, Record, Tabulated, Triangular, TwoPiece, Uniform
from tests.formats.samples import NATIVE, assert_same_record

FIXTURE = Path(__file__).parents[1] / "fixtures" / "record-v1.csv"
RECORD = Record.from_times(
    [-900, -650.25, 400, 900, 1500, 1857],
    [
        *(Uniform(200), TwoPiece(30, 10), Triangular(60, 20)),
        *(Tabulated([-10, 0, 30], [0, 0.05, 0]), Normal(12.5), Exact()),
    ],
    now=2026.5,
    names=["A", "=B", "Tejón, C", "D", "E", "F"],
    certainty=[1, 0.5, 0, 1, 1, 1],
    series=list("aabbbb"),
)


def test_a_file_of_version_1_still_opens():
    found = read(FIXTURE)
    assert_same_record(found.record, RECORD)
    assert found.citation == "A made-up record, with every kind of dating error."


def test_a_record_is_written_as_the_fixture_is(tmp_path):
    write_record(RECORD, tmp_path / "out.csv", citation=read(FIXTURE).citation)
    assert (tmp_path / "out.csv").read_bytes() == FIXTURE.read_bytes().replace(b"\r", b"")


def test_an_origin_and_dates_that_errors_put_out_of_order_come_back(tmp_path):
    record = Record.from_times([2.718, 2.125, 8.5], Uniform(3.0), origin=0.0, check_order=False)
    write_record(record, tmp_path / "out.csv")
    assert_same_record(read(tmp_path / "out.csv").record, record)


def test_a_file_is_replaced_only_on_request_and_never_in_part(tmp_path, monkeypatch):
    (path := tmp_path / "out.csv").write_text("mine")
    with pytest.raises(ValueError, match="overwrite=True"):
        write_record(RECORD, path)

    def fail(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", fail)
        with pytest.raises(ValueError, match="No space left"):
            write_record(RECORD, path, overwrite=True)
    assert path.read_text() == "mine" and list(tmp_path.iterdir()) == [path]
    write_record(RECORD, path, overwrite=True)
    assert_same_record(read(path).record, RECORD)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version 1", "version 2", "Upgrade jaxsmc"),
        ("# jaxsmc record, version 1\n", "", "first line is missing"),
        ("dating_error", "kind", "header is missing"),
        ("2026.5", "soon", 'row 2: "soon" is not a number'),
        ("2026.5", "1800", "before the last event"),
        ("normal,12.5", "gaussian,12.5", '"gaussian" is no dating error'),
        ("normal,12.5", "normal,", "takes sd"),
        ("normal,12.5", "normal,-1", "row 4: Normal sd is -1"),
        ("exact,", "exact,3", "takes no parameter"),
        ("A,-200.125", "A,2OO", "Did you mean 200?"),
        ("A,-200.125", "A,700", "out of order"),
        ("9.5,0", "-9.5,0", "must exceed the one before"),
        ("tabulated,,-10.5,0", "exact,,,", "row 6: this row has no name"),
    ],
)
def test_a_damaged_file_is_refused(refusal, old, new, cause):
    assert cause in refusal(NATIVE.replace(old, new))


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_has_a_citation_and_raises_no_doubt(name):
    found = read(name, now=2026)
    assert "(20" in found.citation and found.warnings == () and found.name == name


@pytest.mark.parametrize(
    ("name", "file"),
    [("wrightwood", "SanAndreasWrightwood_Weldon_2004"), ("cascadia", "Cascadia_Goldfinger_2013")],
)
def test_an_example_holds_the_published_dates(published, name, file):
    table = read(published / "tables" / f"{file}_simple.txt").record
    assert_same_record(read(name).record, table, names=False)


def test_parkfield_is_seven_exact_dates():
    record = read("parkfield").record
    assert list(record.dates) == [1857, 1881, 1901, 1922, 1934, 1966, 2004]
    assert not np.any(record.sd_dates)
