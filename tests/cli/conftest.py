import json
from typing import NamedTuple

import pytest

from jaxsmc import hazard
from jaxsmc.cli import main


def refuse_constant(word):
    raise AssertionError(f"{word} is not JSON")


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=refuse_constant)

    def refusal(self):
        """The one line of a refused run."""
        assert (self.status, self.out) == (2, "")
        (line,) = self.err.splitlines()
        assert line.startswith("Error: ")
        return line


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXSMC_CACHE_DIR", str(tmp_path / ".cache"))
    monkeypatch.delenv("JAXSMC_TRACEBACK", raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """The command, in this process. A single string is split at its spaces."""

    def call(line, *more):
        return Run(main([*line.split(), *map(str, more)]), *capsys.readouterr())

    return call


@pytest.fixture
def no_analysis(monkeypatch):
    def fail(*_, **__):
        pytest.fail("the long work was started")

    monkeypatch.setattr(hazard, "forecast", fail)
    monkeypatch.setattr(hazard, "evaluate", fail)
