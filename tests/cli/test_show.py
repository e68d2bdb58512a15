"""`jaxsmc show`."""

import os
from pathlib import Path

import pytest

from jaxsmc import read_record
from jaxsmc.report import names

pytestmark = pytest.mark.usefixtures("no_analysis")


@pytest.fixture(autouse=True)
def fault():
    rows = "[red]C[/x],100,0,1\nB,1150,200,0\n$\\nosuch$,2450,100,1\n"
    Path("fault.csv").write_text(f"Event,Age (cal BP),2 sigma,Certain\n{rows}")


def test_the_record_is_printed_as_read_with_a_timeline(run):
    result = run("show fault.csv --now 2000")
    assert result.err.startswith("Read as") and "Read as" not in result.out
    assert "3 events from -500 to 1850, 1 of them doubtful; quiet for 150 years" in result.out
    row, bar = (line for line in result.out.splitlines() if line.startswith("B "))
    assert row.split() == ["B", "800", "100", "604", "996", "1300", "normal", "0"]
    assert "-?-" in bar and "\n[red]C[/x] " in result.out


def test_out_saves_the_plot_and_a_record_that_reads_back(run):
    document = run("show fault.csv --now 2000 --out results --json").json
    assert [event["mean"] for event in document["events"]] == [-500, 800, 1850]
    assert sorted(os.listdir("results")) == sorted(names.RECORD)
    assert Path("results/record.png").read_bytes().startswith(b"\x89PNG")
    assert read_record("results/record.csv").to_dict() == read_record("fault.csv").to_dict()


def test_a_warning_about_the_file_survives_quiet(run):
    result = run("show fault.csv --now 9000 --quiet")
    assert result.status == 0 and result.err.startswith("Warning: ")
    assert "stopped early" in result.err
