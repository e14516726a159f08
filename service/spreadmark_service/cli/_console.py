"""What commands print, and the exit status that follows from it."""

import enum
import io
import json
import sys
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TextIO

from spreadmark import SpreadmarkError
from spreadmark.saving import csv_line
from spreadmark_service.cli._progress import bars_aside

Record = dict[str, Any]

_UNPRINTABLE_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")
# Other format characters stay: emoji and many scripts need their joiners.
_REORDERING = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


class Status(enum.IntEnum):
    """Exit statuses. click adds 2, for a command line that is wrong."""

    DONE = 0
    FAILED = 1
    NO_MARK = 3
    INTERRUPTED = 130


class Console:
    """Prints results as words, JSON lines or CSV, and counts them. Remarks go to standard error."""

    def __init__(self, *, as_json: bool, results: TextIO) -> None:
        self.counts: Counter[Status] = Counter()
        self.skipped = 0
        self._left_undone = False
        self._for_programs: Callable[[Record], Iterable[str]] | None = None
        if as_json:
            self._for_programs = lambda record: [json.dumps(record)]
        self._results = results

    @property
    def status(self) -> Status:
        """The worst outcome so far."""
        if self.counts[Status.FAILED] or self._left_undone:
            return Status.FAILED
        return Status.NO_MARK if self.counts[Status.NO_MARK] else Status.DONE

    def print_as_csv(
        self, columns: Sequence[str], rows: Callable[[Record], Iterable[Record]]
    ) -> None:
        """Print a header, and from now on the `rows` of each record."""

        def lines(record: Record) -> Iterable[str]:
            for row in rows(record):
                values = (row.get(column) for column in columns)
                yield csv_line(printable(v) if isinstance(v, str) else v for v in values)

        if isinstance(self._results, io.TextIOWrapper) and not self._results.isatty():
            self._results.reconfigure(encoding="utf-8")  # Windows would use its code page
        _write(csv_line(columns), self._results)
        self._for_programs = lines

    def result(self, record: Record, *lines: str) -> None:
        self.counts[Status.DONE if record.get("found", True) else Status.NO_MARK] += 1
        self._print(record, lines, self._results)

    def failure(self, path: str | None, error: Exception, **about: str) -> None:
        self.counts[Status.FAILED] += 1
        code, detail = _explain(error)
        line = ": ".join(filter(None, ("Error", path, *about.values(), detail)))
        record = {"input": path, **about, "error": {"code": code, "detail": detail}}
        self._print(record, (line,), sys.stderr)

    def skip(self, path: str, reason: str, advice: str | None = None) -> None:
        """Report a file that was passed over. One that needs `advice` fails the command."""
        self.skipped += 1
        record, line = {"input": path, "skipped": reason}, f"Skipped {path}: {reason}"
        if advice:
            self._left_undone = True
            record, line = record | {"advice": advice}, f"{line}. {advice}"
        self._print(record, (line,), sys.stderr)

    def remark(self, line: str) -> None:
        _write(line, sys.stderr)

    def say(self, line: str) -> None:
        """Print among the results what only people need."""
        if not self._for_programs:
            _write(line, self._results)

    def note(self, line: str) -> None:
        """Remark on what a program would see in the results."""
        if not self._for_programs:
            self.remark(line)

    def _print(self, record: Record, lines: tuple[str, ...], file: TextIO) -> None:
        if self._for_programs and (formatted := tuple(self._for_programs(record))):
            lines, file = formatted, self._results
        for line in lines:
            _write(line, file)


def table(values: Mapping[str, Any]) -> list[str]:
    """Return a line for each value that is not None, with the names in a column."""
    shown = {name: value for name, value in values.items() if value is not None}
    width = max(map(len, shown))
    return [f"{name:{width}}  {in_words(value)}" for name, value in shown.items()]


def sending(copy: Record) -> str:
    """Return in words a row of the register's ledger."""
    time = copy["created_at"][:19].replace("T", " ")
    notes = (f"{name} {copy[name]}" for name in ("reference", "token", "id") if copy[name])
    return f"sent {copy['asset_name']} on {time} UTC ({'; '.join(notes)})"


def some_of(items: Sequence[str], most: int = 10, separator: str = ", ") -> str:
    """Return the first items of a list, and how many more there are."""
    more = f"{separator}and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(items[:most]) + more


def in_words(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def printable(text: str) -> str:
    """Spell out the characters by which a message or a file name could steer a terminal."""
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in _UNPRINTABLE_CATEGORIES
        or unicodedata.bidirectional(character) in _REORDERING
        else character
        for character in text
    )


def _write(line: str, file: TextIO) -> None:
    encoding = file.encoding or "utf-8"
    shown = printable(line).encode(encoding, "backslashreplace").decode(encoding)
    with bars_aside():
        print(shown, file=file, flush=True)


def _explain(error: Exception) -> tuple[str, str]:
    match error:
        case SpreadmarkError():
            return error.code, error.detail
        case MemoryError():
            return "out_of_memory", "Memory ran out. Try a smaller image, or fewer at once."
    return "internal_error", f"Spreadmark failed: {error!r}"
