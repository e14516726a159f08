"""For programs that save results: a file's name for its format, and text that is safe in a CSV.

Content, and never the name, decides how a file is read.
"""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import PurePath
from typing import TypeVar

__all__ = ["csv_line", "extension_of", "with_extension"]

_Path = TypeVar("_Path", bound=PurePath)

_SPELLINGS = {
    "jpe": "jpg",
    "jpeg": "jpg",
    "jfif": "jpg",
    "tiff": "tif",
    "heif": "heic",
    "hif": "heic",
}
_WRITTEN = ("png", "jpg", "webp", "tif", "bmp", "avif", "heic", "npy")
_ONLY_READ = ("gif", "mpo", "pbm", "pgm", "pnm", "ppm")
# A spreadsheet would run such a cell as a formula. After an apostrophe it does not. Text that has
# apostrophes there already gets one more, so that `from_cell` gives back exactly what went in.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[-=+@])")


def extension_of(path: PurePath, *, written: bool = False) -> str | None:
    """Return the usual extension of the format that a path's suffix names, or None.

    With `written`, a format that can only be read gives None too.
    """
    suffix = path.suffix.lower().removeprefix(".")
    extension = _SPELLINGS.get(suffix, suffix)
    return extension if extension in _WRITTEN or (extension in _ONLY_READ and not written) else None


def with_extension(path: _Path, extension: str, *, keep_suffix: bool = False) -> _Path:
    """Return a path that names the format of `extension`. One that does so already is kept."""
    named = extension_of(path)
    if named == _SPELLINGS.get(extension, extension):
        return path
    if named is None or keep_suffix:
        return path.with_name(f"{path.name}.{extension}")
    return path.with_suffix(f".{extension}")


def csv_line(values: Iterable[object]) -> str:
    """Return one row, without its line break. Text stays text even when a spreadsheet opens it.

    None is an empty cell.
    """
    text = io.StringIO()
    csv.writer(text).writerow(map(_to_cell, values))
    return text.getvalue().removesuffix("\r\n")


def from_cell(cell: str) -> str:
    """Return the text that `csv_line` wrote as this cell."""
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def _to_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
