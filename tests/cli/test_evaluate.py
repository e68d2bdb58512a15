"""`jaxsmc evaluate`."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pytest

from jaxsmc import hazard
from jaxsmc.report import names
from tests.report import analyses


def test_the_exponential_law_gains_nothing_over_poisson(run):
    document = run("evaluate parkfield --law exponential --json").json
    assert [score["event"] for score in document["scores"]] == [2, 3, 4, 5, 6]
    assert document["gain_over_poisson"]["mean"] == pytest.approx(0, abs=1e-6)


def test_the_table_and_the_files_hold_the_evaluations_numbers(run, monkeypatch):
    result = analyses.evaluation()
    monkeypatch.setattr(hazard, "evaluate", lambda *_, **__: result)
    out = run(f"evaluate wrightwood --events {analyses.LATEST} --out results").out
    assert max(map(len, out.splitlines())) <= 80
    gain = np.mean(result.log_scores - result.poisson_log_scores)
    assert float(re.search(r"^Poisson +(\S+)", out, re.M)[1]) == pytest.approx(gain, abs=5e-4)
    assert re.search(rf"^W1857 .* {result.pit[-1]:.3f}$", out, re.M)
    assert sorted(os.listdir("results")) == sorted(names.EVALUATION)
    document = json.loads(Path("results/evaluation.json").read_text())
    assert [score["pit"] for score in document["scores"]] == result.pit.tolist()


def test_two_events_leave_nothing_to_evaluate(run):
    Path("pair.csv").write_text("Date,Uncertainty\n1700,20\n1900,0\n")
    assert run("evaluate pair.csv --quiet").refusal().startswith("Error: pair: ")
