"""From arguments to an exit status, with no traceback on the way."""

import contextlib
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from jaxsmc.cli import terminal
from jaxsmc.cli.arguments import parse
from jaxsmc.cli.cache import compilation_cache

FAILED, REFUSED, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, by default with the process's arguments, and return its exit status."""
    if arguments is None:
        # Importing and tracing make many objects and little garbage: collect it seldom.
        gc.set_threshold(200_000, 20, 20)
    try:
        return _run(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        terminal.note("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return PIPE_CLOSED
    except terminal.OutputError as error:
        _discard_output()
        terminal.error(str(error))
        return FAILED
    except Exception as error:
        if os.environ.get("JAXSMC_TRACEBACK"):
            raise
        terminal.error(terminal.explained(error))
        return REFUSED if isinstance(error, ValueError) else FAILED
    finally:
        if arguments is None:
            gc.freeze()  # Spares the interpreter a last walk over all of JAX as it exits.


def _run(arguments: Sequence[str]) -> int:
    try:
        flags = parse(arguments)
    except SystemExit as stop:  # After --help or --version.
        return int(stop.code or 0)
    with compilation_cache():
        return import_module(f"jaxsmc.cli.{flags.command}").run(flags)


def _discard_output() -> None:
    """Python flushes standard output as it exits, and would report the same failure again."""
    with contextlib.suppress(OSError, ValueError, AttributeError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
