"""From arguments to an exit status, with no traceback on the way."""

import contextlib
import gc
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from jaxsmc.cli import terminal
from jaxsmc.cli.arguments import parse
from jaxsmc.cli.cache import compilation_cache

FAILED, REFUSED, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, by default as the whole of this process, and return its exit status."""
    if arguments is not None:
        return _status(arguments)
    # Importing and tracing make many objects and little garbage: collect it seldom.
    gc.set_threshold(200_000, 20, 20)
    interrupts = []

    def interrupt(number: int, _: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    status = _status(sys.argv[1:], interrupts)
    if status == INTERRUPTED:
        os._exit(status)  # A normal exit would wait for the threads that are still compiling.
    gc.freeze()  # Spares the interpreter a last walk over all of JAX as it exits.
    return status


def _status(arguments: Sequence[str], interrupts: Sequence[int] = ()) -> int:
    try:
        return _run(arguments)
    except BrokenPipeError:
        _discard_output()
        return PIPE_CLOSED
    except terminal.OutputError as error:
        _discard_output()
        terminal.error(str(error))
        return FAILED
    except (Exception, KeyboardInterrupt) as error:
        # An interrupted import of a compiled library comes out as an ImportError.
        if interrupts or not isinstance(error, Exception):
            terminal.note("Interrupted.")
            return INTERRUPTED
        if os.environ.get("JAXSMC_TRACEBACK"):
            raise
        terminal.error(terminal.explained(error))
        return REFUSED if isinstance(error, ValueError) else FAILED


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
