"""For programs that save and open files: atomic writes, names, encodings, and safe CSV cells.

Content, and never the name, decides how a file is read.
"""

import contextlib
import csv
import errno
import io
import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath
from typing import TypeVar

from spreadmark._document_kinds import MEDIA_TYPES as DOCUMENT_TYPES
from spreadmark.errors import SpreadmarkError

__all__ = [
    "DOCUMENT_TYPES",
    "csv_line",
    "encodable",
    "encoding_of",
    "extension_of",
    "from_encodable",
    "rename_draft",
    "with_extension",
    "write_atomically",
    "writing",
]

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
_ONLY_READ = ("gif", "j2k", "jp2", "mpo", "pbm", "pgm", "pnm", "ppm")
# A spreadsheet would run such a cell as a formula. After an apostrophe it does not. Text that has
# apostrophes there already gets one more, so that `from_cell` gives back exactly what went in.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[-=+@])")


def write_atomically(
    path: Path, pieces: Iterable[bytes], *, replace: bool = True, draft: Path | None = None
) -> None:
    """Write a file whole or not at all, by way of a `draft`, which by default lies beside it.

    Without `replace`, a file that is there is kept, and `FileExistsError` is raised.
    """
    draft = draft or path.with_name(f".spreadmark-{os.urandom(8).hex()}")
    try:
        draft.unlink(missing_ok=True)
        with draft.open("xb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        rename_draft(draft, path, replace=replace)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def rename_draft(draft: Path, path: Path, *, replace: bool = True) -> None:
    """Give a finished file its name, as `write_atomically` does. The draft may remain."""
    if not replace:
        try:
            # Unlike a rename, a link fails if another program has taken the name meanwhile.
            return os.link(draft, path)
        except OSError:  # or the drive has no hard links, as on a memory card
            if os.path.lexists(path):
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST)) from None
    try:
        draft.replace(path)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        shutil.copyfile(draft, path)  # from a `draft` on another drive, nothing is atomic


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the block's failure to write `path`, or make its folder, into an `unwritable_file`."""
    try:
        yield
    except OSError as error:
        reason = "Not a directory" if isinstance(error, FileExistsError) else error.strerror
        raise SpreadmarkError(f"{path} cannot be written: {reason}.", "unwritable_file") from None


def extension_of(path: PurePath, *, written: bool = False) -> str | None:
    """Return the usual extension of the format that a path's suffix names, or None.

    With `written`, a format that can only be read gives None too.
    """
    suffix = path.suffix.lower().removeprefix(".")
    extension = _SPELLINGS.get(suffix, suffix)
    is_written = extension in _WRITTEN or extension in DOCUMENT_TYPES
    return extension if is_written or (extension in _ONLY_READ and not written) else None


def with_extension(path: _Path, extension: str, *, keep_suffix: bool = False) -> _Path:
    """Return a path that names the format of `extension`. One that does so already is kept."""
    named = extension_of(path)
    if named == _SPELLINGS.get(extension, extension):
        return path
    if named is None or keep_suffix:
        return path.with_name(f"{path.name}.{extension}")
    return path.with_suffix(f".{extension}")


def encoding_of(data: bytes) -> str | None:
    """Return the encoding that text declares by a byte order mark, as PowerShell's `>` writes.

    >>> encoding_of("Zoë".encode("utf-16")), encoding_of("Zoë".encode())
    ('utf-16', None)
    """
    # Its other answers are guesses, and a key must never be read by a guess.
    found = json.detect_encoding(data)
    return found if found in ("utf-8-sig", "utf-16", "utf-32") else None


def encodable(text: str) -> str:
    """Spell out what UTF-8 cannot hold: the bytes of a file's name that is in another encoding."""
    return text.encode(errors="backslashreplace").decode()


def from_encodable(path: str) -> str:
    """Put back the bytes of a file's name that `encodable` spelt out."""
    return re.sub(r"\\u(dc[89a-f][0-9a-f])", lambda escape: chr(int(escape[1], 16)), path)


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
