"""What the benchmarks share: a warm service, fair timings, peak memory and the table of results.

Run a benchmark from the project's root, as in `.venv/bin/python -m benchmarks.jobs`.
Each ends with `sys.exit(harness.report(rows))`, so that it fails when one of its figures does.

Each takes its options from `parser` or `photos.parser`, and its sizes and counts from `sized`.
With `--tiny` it then runs for a few seconds, on drawn photos, and judges no target. The tests run
every benchmark that way.
"""

import argparse
import contextlib
import itertools
import math
import os
import platform
import re
import statistics
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from tests.servers import Service

# Linear growth keeps the cost of a pixel the same. This leaves room for the processor's caches.
MOST_GROWTH = 1.3
# Known before the options are parsed, so that constants and defaults can depend on it.
TINY = "--tiny" in sys.argv


def sized(full, tiny):
    """Return `full`, or `tiny` in a run with --tiny."""
    return tiny if TINY else full


def first(items):
    """Return all of the items, or only the first in a run with --tiny."""
    return itertools.islice(items, 1) if TINY else items


def some(cases):
    """Return all of the cases. A run with --tiny still makes them all, but keeps every fourth."""
    return list(cases)[::4] if TINY else cases


def parser(description):
    """Return a command line that takes --tiny."""
    arguments = argparse.ArgumentParser(
        description=description,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    arguments.add_argument(
        "--tiny", action="store_true", help="only check that it runs: tiny inputs, and no targets"
    )
    return arguments


@contextlib.contextmanager
def service(**settings):
    """Yield a ready service. `.client` is an httpx client for it and `.pid` is the API's process.

    Keyword arguments are settings: `threads=1` sets SPREADMARK_THREADS.
    """
    with Service(**settings) as started:
        yield started.ready()


def words(description, choices):
    """Parse a command line that takes any of these words, and return those given."""
    arguments = parser(description)
    arguments.add_argument("words", nargs="*", metavar="|".join(choices))
    given = arguments.parse_args().words
    if not set(given) <= set(choices):
        arguments.error(f"choose from {', '.join(choices)}")
    return given


def seconds(work):
    """Return how long one call of `work` takes."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def medians(works, *, runs=7):
    """Return the median seconds of each function of a dict, after one untimed call of each.

    The functions take turns, so that a change in the machine's load falls on all alike.
    """
    if TINY:
        return {name: seconds(work) for name, work in works.items()}
    for work in works.values():
        work()
    rounds = [{name: seconds(work) for name, work in works.items()} for _ in range(runs)]
    return {name: statistics.median(times[name] for times in rounds) for name in works}


def added_memory(work, *, pid="self"):
    """Return by how many MB a process's peak resident memory rises during `work`. Linux only.

    Memory that earlier work freed may be reused unseen, so measure in a fresh process.
    """

    def megabytes(field):
        status = Path(f"/proc/{pid}/status").read_text()
        return int(re.search(rf"{field}:\s+(\d+) kB", status)[1]) * 1024 / 1e6

    Path(f"/proc/{pid}/clear_refs").write_text("5")  # forget the peak so far
    before = megabytes("VmRSS")
    work()
    return megabytes("VmHWM") - before


@dataclass(frozen=True)
class Row:
    """One result. With a yardstick the target bounds `value / baseline`, else `value` itself."""

    work: str
    value: float
    unit: str = "s"
    yardstick: str = ""
    baseline: float | None = None
    at_most: float | None = None
    at_least: float | None = None
    coding_share: float | None = None
    http_share: float | None = None

    @property
    def figure(self):
        """A ratio to a baseline of zero is NaN, which meets no target."""
        return self.value if self.baseline is None else self.value / (self.baseline or math.nan)

    @property
    def has_target(self):
        return self.at_most is not None or self.at_least is not None

    @property
    def met(self):
        return (self.at_most is None or self.figure <= self.at_most) and (
            self.at_least is None or self.figure >= self.at_least
        )

    def cells(self):
        compared = self.baseline is not None
        bounds = {"at least": self.at_least, "at most": self.at_most}
        unit = "" if compared else self.unit
        target = ", ".join(f"{k} {v:g} {unit}".strip() for k, v in bounds.items() if v is not None)
        return {
            "Work": self.work,
            "Measured": _amount(self.value, self.unit),
            "Yardstick": f"{self.yardstick}: {_amount(self.baseline, self.unit)}"
            if compared
            else "",
            "Ratio": f"{self.figure:.2f}" if compared else "",
            "Target": target,
            "Met": ("yes" if self.met else "NO") if self.has_target and not TINY else "",
            "File coding": "" if self.coding_share is None else f"{self.coding_share:.0%}",
            "HTTP": "" if self.http_share is None else f"{self.http_share:.0%}",
        }


def share_row(work, count, total, *, at_least=None, at_most=None):
    """Make a row of a count as a percentage. A share of nothing meets no target."""
    share = 100 * count / total if total else math.nan
    return Row(f"{work}, {count} of {total}", share, "%", at_least=at_least, at_most=at_most)


def http_row(seconds, work, name, yardstick, baseline, at_most):
    """Make a row from the times of a request, of its "library" call and of its file "coding"."""
    return Row(
        work,
        seconds[name],
        yardstick=yardstick,
        baseline=seconds[baseline],
        at_most=at_most,
        coding_share=seconds[name, "coding"] / seconds[name],
        http_share=1 - seconds[name, "library"] / seconds[name],
    )


def _amount(value, unit):
    return f"{float(f'{value:.3g}'):g} {unit}".strip()


def table(rows):
    """Return rows as a Markdown table, without the columns that no row fills."""
    cells = [row.cells() for row in rows]
    columns = [name for name in cells[0] if any(row[name] for row in cells)]
    return markdown(columns, [[row[name] for name in columns] for row in cells])


def markdown(heads, lines):
    lines = [heads, ["---"] * len(heads), *lines]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def hardware():
    """Return a line that names the machine."""
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.+)", cpuinfo.read_text())
    processor = model[1] if model else platform.machine()
    return f"{os.cpu_count()} cores of {processor}, Python {platform.python_version()}"


def report(rows):
    """Print the machine and the table. Return an exit code: 1 if a target was missed.

    A run that held no figure to a target has shown nothing, so it fails too.
    """
    rows = list(rows)
    if rows:
        print(f"{hardware()}\n\n{table(rows)}", flush=True)
    if TINY:
        print("\nA tiny run: the names and targets are a full run's, and the figures mean nothing.")
    faults = [f"Missed: {row.work}" for row in rows if not (row.met or TINY)]
    if not any(row.has_target for row in rows):
        faults.append("No figure of this run has a target.")
    for fault in faults:
        print(fault, file=sys.stderr)
    return int(bool(faults))
