"""Time and memory of reading, at the size of the largest real files and at ten times that.

Run as `python -m experiments.reading_cost`. The files are made up, to the sizes of the largest
published file of each layout that the readers were tried on.
"""

import io
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
from openpyxl import Workbook

from jaxsmc.formats import read

FACTORS = (1, 10)


def table_rows(factor: int) -> list[list[object]]:
    """35 events, as the Chile margin has."""
    events = ([f"E{k}", 1960 - 140 * k, 20 + k % 90] for k in range(35 * factor))
    return [["Event", "Date", "Uncertainty"], *events]


def table(factor: int) -> bytes:
    return "\n".join(",".join(map(str, row)) for row in table_rows(factor)).encode()


def workbook(factor: int) -> bytes:
    book, out = Workbook(), io.BytesIO()
    for row in table_rows(factor):
        book.active.append(row)
    book.save(out)
    return out.getvalue()


def curves(header: str, label: str, n_curves: int, n_rows: int) -> bytes:
    bell = np.exp(-0.5 * np.linspace(-4, 4, n_rows) ** 2)
    rows = (
        f"{label.format(k=k)},{1500.5 - 200 * k + 5 * j},{p:.4g}"
        for k in range(n_curves)
        for j, p in enumerate(bell / bell.sum())
    )
    return "\n".join([header, *rows]).encode()


def long_table(factor: int) -> bytes:
    """About 1,900 rows, as Wrightwood's."""
    return curves("event,year,probability", "E{k}", 29 * factor, 66)


def oxcal(factor: int) -> bytes:
    """About 5,000 rows, as Coachella's."""
    header = '"index","op","name","z","type","value","probability"'
    return curves(header, '{k},"Calculate","E{k}",,"posterior"', 95 * factor, 52)


def chronologies(factor: int) -> bytes:
    """2,000 histories of five events, as Thousand Palms'."""
    means = [824, 988, 1231, 1502, 1683]
    out = io.BytesIO()
    np.savetxt(out, np.random.default_rng(0).normal(means, 30, (2000 * factor, 5)), delimiter=",")
    return out.getvalue()


def cost(make: Callable[[int], bytes], factor: int, folder: Path) -> tuple[float, float, float]:
    """The file's kilobytes, the best of three times in milliseconds, and peak megabytes."""
    path = folder / make.__name__
    size = path.write_bytes(make(factor))
    events = [f"E{k}" for k in range(7)] if make is oxcal else None
    times = []
    for _ in range(3):
        start = time.perf_counter()
        read(path, events=events)
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    read(path, events=events)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size / 1e3, min(times) * 1e3, peak / 1e6


def main() -> None:
    print("| Layout | File (kB) | Time (ms) | Ratio | Peak memory (MB) | Ratio |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for make in (table, workbook, long_table, oxcal, chronologies):
            sizes, times, peaks = zip(*(cost(make, f, Path(folder)) for f in FACTORS), strict=True)
            print(
                f"| {make.__name__.replace('_', ' ')} | {sizes[0]:,.1f} → {sizes[1]:,.1f} "
                f"| {times[0]:,.0f} → {times[1]:,.0f} | {times[1] / times[0]:.1f} "
                f"| {peaks[0]:.1f} → {peaks[1]:.1f} | {peaks[1] / peaks[0]:.1f} |"
            )


if __name__ == "__main__":
    main()
