"""Progress on standard error: a bar in a terminal, a line now and then in a log or notebook."""

import contextlib
import datetime
import sys
import time
from collections.abc import Callable, Iterator

Report = Callable[[int, int], None]

QUIET_SECONDS = 2.0
LINE_SECONDS = 30.0


@contextlib.contextmanager
def reporting(progress: bool | str | Report) -> Iterator[Report]:
    """A function to call with (replicas done, replicas in all), at the start and after a chunk."""
    label = progress if isinstance(progress, str) else "Replicas"
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda done, total: None
    elif sys.stderr.isatty():
        yield from _bar(label)
    else:
        yield _Lines(label)


def _bar(label: str) -> Iterator[Report]:
    from rich import console, markup, progress

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    bar = progress.Progress(
        *columns,
        console=console.Console(stderr=True),
        redirect_stdout=False,
        speed_estimate_period=600,
    )
    began = time.monotonic()

    def report(done: int, total: int) -> None:
        if not bar.task_ids:
            bar.add_task(markup.escape(label), completed=done, total=total)
        bar.update(bar.task_ids[0], completed=done)
        if done < total and time.monotonic() - began >= QUIET_SECONDS:
            bar.start()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()


class _Lines:
    def __init__(self, label: str) -> None:
        self.label, self.began = label, time.monotonic()
        self.restored: int | None = None
        self.printed: float | None = None

    def __call__(self, done: int, total: int) -> None:
        elapsed = time.monotonic() - self.began
        if self.restored is None:
            self.restored = done
            return
        if self.printed is None:
            due = done < total and elapsed >= QUIET_SECONDS
        else:
            due = done == total or elapsed >= self.printed + LINE_SECONDS
        if due:
            self.printed = elapsed
            left = datetime.timedelta(
                seconds=round(elapsed * (total - done) / (done - self.restored))
            )
            ending = f", about {left} left" if done < total else ""
            print(f"{self.label}: {done:,} of {total:,}{ending}", file=sys.stderr, flush=True)
