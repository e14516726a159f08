"""The manifest: a CSV file that tells people who got which copy."""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass

from spreadmark.saving import csv_line, from_cell

MANIFEST = "manifest.csv"
_COLUMNS = ["recipient", "input", "output", "sha256"]


@dataclass(frozen=True, slots=True)
class Copy:
    """One person's copy of one photo. The first four fields are its row in the manifest."""

    recipient: str
    input: str
    """What the photo was called."""
    output: str
    """The copy's path within the folder."""
    sha256: str
    notices: tuple[str, ...] = ()
    """The codes of all that was dropped from the file or changed in it, apart from the mark."""
    new: bool = True
    """False if it was there already."""


def manifest(copies: Iterable[Copy]) -> bytes:
    """Return the file that lists these copies, in the order of their paths."""
    return b"".join([_line(_COLUMNS), *map(row_for, sorted(copies, key=lambda c: c.output))])


def row_for(copy: Copy) -> bytes:
    return _line([copy.recipient, copy.input, copy.output, copy.sha256])


def listed_in(data: bytes) -> list[Copy] | None:
    """Return a manifest's copies, by the last row for each, or None for any other file."""
    try:
        text = data.decode("utf-8-sig")
        rows = [row for row in csv.reader(io.StringIO(text, newline="")) if row]
    except (UnicodeError, csv.Error):
        return None
    if rows and (rows[0] != _COLUMNS or any(len(row) != len(_COLUMNS) for row in rows)):
        return None
    cells = (map(from_cell, row) for row in rows[1:])
    return list({to: Copy(who, source, to, sha256) for who, source, to, sha256 in cells}.values())


def _line(cells: list[str]) -> bytes:
    return f"{csv_line(cells)}\r\n".encode(errors="backslashreplace")
