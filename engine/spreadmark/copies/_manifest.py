"""The manifest: a CSV file that tells people who got which copy."""

import codecs
import csv
import errno
import io
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from spreadmark.saving import csv_line, from_cell, from_encodable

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
    rows = map(row_for, sorted(copies, key=lambda copy: copy.output))
    # Without a byte order mark, Excel reads it in the machine's code page.
    return b"".join([codecs.BOM_UTF8, _line(_COLUMNS), *rows])


def row_for(copy: Copy) -> bytes:
    return _line([copy.recipient, copy.input, copy.output, copy.sha256])


def append_row(path: Path, copy: Copy) -> None:
    """Add a row to a manifest, or leave the file as it was."""
    with path.open("r+b", buffering=0) as file:
        end = file.seek(-1, os.SEEK_END) + 1
        # An editor may have saved it without its last line break.
        line = (b"" if file.read() == b"\n" else b"\r\n") + row_for(copy)
        if file.write(line) != len(line):
            file.truncate(end)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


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
    copies = (Copy(who, source, from_encodable(to), sha256) for who, source, to, sha256 in cells)
    return list({copy.output: copy for copy in copies}.values())


def _line(cells: list[str]) -> bytes:
    return f"{csv_line(cells)}\r\n".encode(errors="backslashreplace")
