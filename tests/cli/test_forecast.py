"""`jaxsmc forecast` on one record."""

import csv
import datetime
import json
import math
import os
import re
import shlex
from pathlib import Path

import pytest
from scipy import stats

from jaxsmc import hazard
from jaxsmc.report import names
from tests.report import analyses


@pytest.fixture
def shared_analysis(monkeypatch):
    """Spare the analysis, and keep the keywords that the command asked it for."""
    result, asked = analyses.forecast(), {}
    monkeypatch.setattr(hazard, "forecast", lambda _, **keywords: asked.update(keywords) or result)
    return asked


def test_wrightwood_as_json_has_the_reference_fits(run):
    result = run("forecast wrightwood --now 2026 --json")
    document = result.json
    assert result.status == 0 and result.err.startswith("Read as")
    assert (document["format_version"], document["now"]) == (1, 2026)
    assert document["horizons"] == [30, 50]
    assert {"name": "W14", "mean": 534, "sd": 65}.items() <= document["events"][0].items()
    for law, expected in {
        "lognormal": (104.15, 0.6013, 0.4054),
        "bpt": (103.26, 0.5895, 0.4092),
        "gamma": (102.31, 0.5272, 0.5026),
        "weibull": (101.82, 0.4918, 0.6152),
    }.items():
        fit = document["fits"][law]
        assert (fit["mean"], fit["cv"], fit["probability"][0]) == pytest.approx(expected, rel=0.01)
    headline = document["forecast"]
    assert headline["lower"][0] < headline["probability"][0] < headline["upper"][0]
    assert headline["probability"] == pytest.approx(analyses.forecast().chance.value, abs=0.005)


def test_given_parameters_and_exact_dates_give_the_closed_form(run):
    flags = "--law gamma --mean 25 --cv 0.4 --now 2020 --horizon 10 --horizon 2.5 --json"
    document = run(f"forecast parkfield {flags}").json
    law = stats.gamma(1 / 0.4**2, scale=25 * 0.4**2)
    quiet = 2020 - document["events"][-1]["mean"]
    expected = [1 - law.sf(quiet + horizon) / law.sf(quiet) for horizon in (10, 2.5)]
    assert (document["horizons"], list(document["fits"])) == ([10, 2.5], ["gamma"])
    assert document["fits"]["gamma"]["probability"] == pytest.approx(expected, abs=1e-4)
    assert document["forecast"]["probability"] == pytest.approx(expected, abs=1e-4)


def test_the_recorded_command_repeats_the_result(run):
    Path("my fault's.txt").write_text("Age Uncertainty\n100 10\n260 30\n350 20\n500 30\n")
    flags = "--law lognormal --mean 120 --cv 0.5 --seed 7 --datum -50 --sigma-level 1 --sort --json"
    first = run(f"forecast {flags}", "my fault's.txt").json
    assert f"--now {datetime.date.today().year}" in first["command"]
    assert run("", *shlex.split(first["command"])[1:], "--json").json == first


def test_the_flags_reach_the_analysis(run, shared_analysis):
    flags = "--law BPT,gamma --law bpt --particles 1e3 --seed 3 --doubtful-weight 0 --horizon 5"
    assert run(f"forecast {flags} wrightwood --prior-mean 50,500 --prior-cv .2,1").status == 0
    del shared_analysis["progress"]
    assert shared_analysis == {
        **{"laws": ("bpt", "gamma"), "n_particles": 1000, "seed": 3, "doubtful_weight": 0},
        **{"horizons": (5,), "mean": None, "cv": None, "details": False},
        "prior": hazard.Prior((50, 500), (0.2, 1)),
    }


@pytest.mark.usefixtures("shared_analysis")
def test_the_table_is_plain_text_in_eighty_columns_with_the_results_numbers(run):
    out, result = run("forecast wrightwood --now 2026 --details").out, analyses.forecast()
    assert max(map(len, out.splitlines())) <= 80 and "\x1b" not in out
    chance = result.chance
    assert (
        f"in the 30 years from 2026 is {chance.value[0]:.0%} "
        f"(95% bounds {100 * chance.lower[0]:.0f} to {chance.upper[0]:.0%})"
    ) in " ".join(out.split())
    fit, naive = result.fits["weibull"], result.fits_ignoring_errors["weibull"]
    (row,) = re.findall(r"^Weibull .*", out, re.M)
    words = row.split()
    assert words[1:5] == [f"{fit.mean:.1f}", f"{fit.cv:.2f}", f"{fit.log_likelihood:.3f}", "±"]
    assert 0 <= float(words[5]) - fit.log_likelihood_error <= 0.001
    chances, naive_chances = ([f"{p:.1%}" for p in each.probability] for each in (fit, naive))
    assert words[6:] == [*chances, f"{naive.cv:.2f}", *naive_chances]
    assert re.search(rf"^  Weibull +{result.posteriors['weibull'].weight:.0%}", out, re.M)


@pytest.mark.usefixtures("shared_analysis")
def test_out_replaces_earlier_results_under_force_and_leaves_other_files(run):
    Path("results").mkdir()
    Path("results/notes.txt").write_text("mine")
    Path("results/forecast.json").write_text("earlier")
    result = run("forecast wrightwood --now 2026 --out results --force --json")
    assert sorted(os.listdir("results")) == sorted([*names.FORECAST, "notes.txt"])
    assert json.loads(Path("results/forecast.json").read_text()) == result.json

    def table(name):
        return list(csv.DictReader(Path("results", name).read_text().splitlines()))

    for row, counts in zip(table("forecast.csv"), table("probs_occur.csv"), strict=True):
        chance, horizon = float(row["probability"]), float(row["horizon"])
        assert 1 - math.exp(-float(row["equivalent_rate"]) * horizon) == pytest.approx(chance)
        assert float(counts["probs_occur"].split()[0]) == pytest.approx(1 - chance, abs=1e-4)
    points = table("percentiles.csv")
    assert [float(row["percent"]) for row in points] == [2.5, 16, 50, 84, 97.5]
    assert float(points[0]["rate"]) == pytest.approx(1 / float(points[-1]["mean_interval"]))
