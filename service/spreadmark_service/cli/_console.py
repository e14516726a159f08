"""What commands print, and the exit status that follows from it."""

import enum
import json
import sys
import unicodedata
from collections import Counter
from collections.abc import Mapping
from typing import Any, TextIO

from spreadmark import SpreadmarkError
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
    """Prints results for people or as JSON lines, and counts them. Remarks go to standard error."""

    def __init__(self, *, as_json: bool, results: TextIO) -> None:
        self.counts: Counter[Status] = Counter()
        self.skipped = 0
        self._as_json = as_json
        self._results = results

    @property
    def status(self) -> Status:
        """The worst outcome so far."""
        return next((s for s in (Status.FAILED, Status.NO_MARK) if self.counts[s]), Status.DONE)

    def result(self, record: Record, *lines: str) -> None:
        self.counts[Status.DONE if record.get("found", True) else Status.NO_MARK] += 1
        self._print(record, lines, self._results)

    def failure(self, path: str | None, error: Exception) -> None:
        self.counts[Status.FAILED] += 1
        code, detail = _explain(error)
        line = f"Error: {path}: {detail}" if path else f"Error: {detail}"
        self._print({"input": path, "error": {"code": code, "detail": detail}}, (line,), sys.stderr)

    def skip(self, path: str, reason: str) -> None:
        self.skipped += 1
        self._print({"input": path, "skipped": reason}, (f"Skipped {path}: {reason}",), sys.stderr)

    def remark(self, line: str) -> None:
        _write(line, sys.stderr)

    def _print(self, record: Record, lines: tuple[str, ...], file: TextIO) -> None:
        if self._as_json:
            lines, file = (json.dumps(record),), self._results
        for line in lines:
            _write(line, file)


def table(values: Mapping[str, Any]) -> list[str]:
    """Return a line for each value that is not None, with the names in a column."""
    shown = {name: value for name, value in values.items() if value is not None}
    width = max(map(len, shown))
    return [f"{name:{width}}  {in_words(value)}" for name, value in shown.items()]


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
