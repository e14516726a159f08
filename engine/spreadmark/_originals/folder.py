"""The files in a folder that may be originals."""

import functools
import hashlib
import os
import stat
from pathlib import Path
from typing import NamedTuple

from spreadmark._originals.index_file import Stamp, stamp_of
from spreadmark._sources.folder import walk_folder, why_no_picture
from spreadmark._unicode import normalised
from spreadmark.copies._manifest import MANIFEST, listed_in
from spreadmark.copies._receipts import RECEIPTS, Receipts
from spreadmark.errors import InvalidValueError, UnsupportedImageError
from spreadmark.saving import extension_of


def files_in(folder: Path, skipped: dict[str, str]) -> dict[str, Stamp]:
    """Return each file at any depth, by its path within the folder. Note what cannot be read.

    Hidden names are left out, and so are recipients' copies: a marked copy would fit a leak best,
    and cancel the very mark that is sought.
    """
    require_readable(folder)
    files, records = {}, _CopyRecords()
    for path, name, error in walk_folder(folder, follow_links=True):
        try:
            if error:
                raise error
            status = Path(path).stat()
            if stat.S_ISDIR(status.st_mode):
                skipped[name] = "a link to a folder that is searched already"
            elif not stat.S_ISREG(status.st_mode):
                skipped[name] = "not an image"
            elif not records.lists(path, stamp_of(status)):
                files[name] = stamp_of(status)
        except OSError as error:
            skipped[name] = _unreadable(error)
    return files


def require_readable(folder: Path) -> None:
    try:
        os.scandir(folder).close()
    except OSError as error:
        detail = f"The folder of originals cannot be read: {error.strerror}."
        raise InvalidValueError(detail, "unreadable_file") from error


def read_picture_file(path: Path) -> bytes:
    """Return a file, unless its name or its start shows that it is no picture."""
    try:
        if reason := why_no_picture(path):
            raise UnsupportedImageError(reason)
        return path.read_bytes()
    except OSError as error:
        raise InvalidValueError(_unreadable(error), "unreadable_file") from error


class _Record(NamedTuple):
    """What a folder's manifest and receipts say of its copies."""

    paths: set[str]
    digests: set[str]
    names: set[str] | None
    """Those of the copies' files. None if the manifest lacks some."""


class _CopyRecords:
    """The manifests and receipts above the files of one walk, each read once."""

    def __init__(self) -> None:
        self._record_in = functools.cache(_record_in)
        self._above = functools.cache(self._records_above)

    def lists(self, path: str, stamp: Stamp) -> bool:
        """Say whether a file is a recipient's copy: by its place, or if it was moved, its bytes."""
        parent, name = os.path.split(path)
        for within, record in self._above(parent):
            if _folded(f"{within}/{name}") in record.paths:
                return True
            may_be = record.names is None or _folded(name) in record.names
            if may_be and extension_of(Path(name)) and _digest(path, stamp) in record.digests:
                return True
        return False

    def _records_above(self, folder: str) -> list[tuple[str, _Record]]:
        # A link may lead into a folder of copies, or out of one.
        spellings = {Path(folder).absolute(), Path(folder).resolve()}
        return [
            (spelling.relative_to(above).as_posix(), record)
            for spelling in spellings
            for above in spelling.parents
            if (record := self._record_in(above)).digests
        ]


def _record_in(folder: Path) -> _Record:
    try:
        copies = listed_in((folder / MANIFEST).read_bytes()) if _has(folder, MANIFEST) else None
    except OSError:
        copies = None
    paths = {_folded(copy.output) for copy in copies or ()}
    listed = {copy.sha256 for copy in copies or ()}
    made = Receipts(folder).digests if _has(folder, RECEIPTS) else set()
    names = {path.rpartition("/")[2] for path in paths} if made <= listed else None
    return _Record(paths, listed | made, names)


def _has(folder: Path, name: str) -> bool:
    return os.path.isfile(folder / name)  # noqa: PTH113 (Path's raises if it may not look)


@functools.lru_cache(100_000)
def _digest(path: str, _: Stamp) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _folded(path: str) -> str:
    """Return a path without what a drive may change: case and accents."""
    return normalised("NFC", path).casefold()


def _unreadable(error: OSError) -> str:
    return f"It cannot be read: {error.strerror}."
