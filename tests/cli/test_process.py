"""The command among its surroundings: pipes, encodings, signals, terminals and the cache."""

import io
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from jaxsmc import __version__, hazard
from jaxsmc.cli import cache, main, progress


def python(*arguments, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run([sys.executable, *arguments], text=True, timeout=120, **streams)


def imported_by(*lines):
    calls = "; ".join(f"main({line.split()})" for line in lines)
    code = f"import sys; from jaxsmc.cli import main; {calls}; print(*sys.modules)"
    return set(python("-c", code).stdout.splitlines()[-1].split())


def test_help_and_bad_flags_do_not_wait_for_jax():
    modules = imported_by("--help", "forecast --help", "forecast wrightwood --horizon -1")
    assert "jaxsmc.cli.arguments" in modules
    assert not modules & {"jax", "numpy", "matplotlib"}


def test_only_out_imports_matplotlib_and_jinja():
    modules = imported_by("show wrightwood", "forecast nosuch", "evaluate nosuch")
    assert {"jaxsmc.cli.forecast", "jaxsmc.cli.evaluate"} <= modules
    assert not modules & {"matplotlib", "jinja2", "optax"}


@pytest.mark.parametrize("command", ["", "-h", "forecast -h", "show --help", "evaluate --help"])
def test_help_fits_eighty_columns(run, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    result = run(command)
    assert (result.status, result.err) == (0, "")
    assert result.out.startswith("usage: jaxsmc")
    assert max(map(len, result.out.splitlines())) <= 80


def test_the_module_runs_as_the_command():
    assert python("-m", "jaxsmc", "--version").stdout == f"jaxsmc {__version__}\n"


def test_a_closed_pipe_ends_in_silence():
    reader, writer = os.pipe()
    os.close(reader)
    result = python("-m", "jaxsmc", "forecast", "--help", stdout=writer)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_one_line_and_a_failure():
    with open("/dev/full", "w") as full:
        result = python("-m", "jaxsmc", "--help", stdout=full)
        assert python("-m", "jaxsmc", "forecast", stderr=full).returncode == 2
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_terminal_without_unicode_gets_the_words_spelt_out(monkeypatch, encoding):
    Path("fault.csv").write_text("Event,Date,2σ\n地震,1500,10\nŠ2,1700,10\n", encoding="utf-8")
    streams = {name: io.TextIOWrapper(io.BytesIO(), encoding) for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    assert main(["show", "fault.csv"]) == 0
    assert b"2sigma" in streams["stderr"].buffer.getvalue()
    assert b"\n?? " in streams["stdout"].buffer.getvalue()


@pytest.mark.parametrize(
    ("failure", "status", "words"),
    [
        (KeyboardInterrupt(), 130, "Interrupted."),
        (MemoryError(), 1, "out of memory"),
        (RuntimeError("first\nsecond"), 1, "RuntimeError: first ("),
    ],
)
def test_a_run_cut_short_says_one_line_and_saves_nothing(run, monkeypatch, failure, status, words):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(hazard, "forecast", fail)
    result = run("forecast wrightwood --quiet --out results")
    assert (result.status, result.out, result.err.count("\n")) == (status, "", 1)
    assert words in result.err
    assert not Path("results").exists()


INTERRUPTING = """
import signal, threading
from jaxsmc.cli import entry

def compile_for_ever(arguments):
    threading.Thread(target=threading.Event().wait).start()
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None

signal.signal(signal.SIGINT, signal.default_int_handler)
entry._run = compile_for_ever
entry.main()
"""


def test_ctrl_c_is_known_in_disguise_and_waits_for_no_thread():
    result = python("-c", INTERRUPTING)
    assert (result.returncode, result.stderr) == (130, "Interrupted.\n")


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_shows_while_the_main_thread_is_held(monkeypatch, is_terminal):
    seen = threading.Event()

    class Watched(io.StringIO):
        def isatty(self):
            return is_terminal

        def write(self, text):
            if "[/nosuch]: compiling" in text:
                seen.set()
            return super().write(text)

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Watched())
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.01)
    monkeypatch.setattr(progress, "LINE_SECONDS", 0.01)
    with progress.progress("[/nosuch]") as stage:
        stage("compiling")
        assert seen.wait(30)
    assert ("\x1b" in sys.stderr.getvalue()) == is_terminal


COMPILING = """
from jaxsmc.cli.cache import compilation_cache
with compilation_cache():
    import jax
    jax.monitoring.register_event_listener(lambda name, **_: print(name))
    jax.jit(lambda x: 2 * x)(1.0)
"""


def test_the_cache_serves_a_later_run_and_mends_a_torn_entry():
    folder = Path(os.environ[cache.VARIABLE])
    assert "cache_hits" not in python("-c", COMPILING).stdout
    (entry,) = folder.iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(whole[: len(whole) // 2])
    assert python("-c", COMPILING).stderr == ""
    assert "cache_hits" in python("-c", COMPILING).stdout


def test_an_unwritable_cache_costs_one_warning(monkeypatch, capsys):
    Path("file").touch()
    monkeypatch.setenv(cache.VARIABLE, "file/cache")
    assert cache.usable_folder() is None
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("Warning: ") and cache.VARIABLE in line


def test_the_cache_can_be_turned_off(monkeypatch):
    monkeypatch.setenv(cache.VARIABLE, "")
    assert cache.usable_folder() is None
    assert not os.listdir()
