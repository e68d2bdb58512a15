"""Time jaxsmc against other particle filters, and rewrite the benchmark page from the results."""

import argparse
import datetime
import json
import os
import platform
import re
import sys
import time
from pathlib import Path

from experiments.benchmarks import environments, tables
from experiments.benchmarks.environments import FOLDER, PEERS, BenchmarkError, console
from experiments.benchmarks.harness import ROOT, cores
from experiments.benchmarks.sections import SECTIONS
from jaxsmc.atomic import write_atomically

FORMAT_VERSION = 1


def parse(arguments):
    parser = argparse.ArgumentParser("python -m experiments.benchmarks", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all)")
    add("--peers", nargs="*", choices=PEERS, default=list(PEERS), help="default: all")
    add("--results", type=Path, default=FOLDER / "results.json", help="the file to update")
    add("--docs", type=Path, default=ROOT / "docs", help="where the page and its figure go")
    add("--render", action="store_true", help="measure nothing; use the saved results")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    return options


def load(path):
    """The saved sections; a run replaces only those that it measures."""
    if not path.exists():
        return {}
    try:
        saved = json.loads(path.read_bytes())
        if saved["format_version"] == FORMAT_VERSION:
            return saved["sections"]
    except (ValueError, KeyError, TypeError):
        pass
    raise BenchmarkError(f"{path} is not a version {FORMAT_VERSION} results file; name another.")


def hardware():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{len(cores())} cores of an {model[1] if model else platform.machine()}"


def run(names, peers, sections, path):
    if not hasattr(os, "sched_setaffinity"):
        raise BenchmarkError("The benchmark pins processes to cores, which needs Linux.")
    versions = {system: environments.versions(system) for system in ("jaxsmc", *peers)}
    path.parent.mkdir(parents=True, exist_ok=True)
    for name in names:
        console.print(f"Measuring {name}")
        start = time.perf_counter()
        sections[name] = {
            "date": datetime.date.today().isoformat(),
            "hardware": hardware(),
            "versions": versions,
            "rows": SECTIONS[name](peers),
        }
        saved = {"format_version": FORMAT_VERSION, "sections": sections}
        write_atomically(path, (json.dumps(saved, indent=1) + "\n").encode())
        console.print(f"  {name} took {time.perf_counter() - start:.0f} s")


def render(sections, docs):
    page = docs / "benchmarks.md"
    text = (page if page.exists() else ROOT / "docs" / "benchmarks.md").read_text("utf-8")
    docs.mkdir(parents=True, exist_ok=True)
    write_atomically(page, tables.filled(text, sections).encode())
    if "accuracy" in sections:
        from experiments.benchmarks.figure import draw

        draw(sections["accuracy"]["rows"], docs / "figures" / "error_against_time.png")
    print(tables.blocks(sections)["targets"])


def main(arguments=None):
    options = parse(arguments)
    try:
        sections = load(options.results)
        if not options.render:
            run(options.sections or SECTIONS, options.peers, sections, options.results)
        elif not sections:
            raise BenchmarkError(f"{options.results} holds no results; run without --render.")
        render(sections, options.docs)
    except (BenchmarkError, OSError) as error:
        console.print(f"error: {error}")
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
