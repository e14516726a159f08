"""The files in a folder that may be originals."""

import os
from collections.abc import Iterator
from pathlib import Path

from spreadmark import _images, copies
from spreadmark._images.recognising import format_of
from spreadmark._originals.index_file import Stamp, stamp_of
from spreadmark.errors import InvalidValueError, UnsupportedImageError
from spreadmark.saving import extension_of

# These are TIFFs inside, and not every maker says within the file that it is raw.
_CAMERA_RAW = (".3fr", ".arw", ".cr2", ".dng", ".erf", ".iiq", ".nef", ".nrw", ".pef", ".srw")
_TELLING_BYTES = 4096


def files_in(folder: Path, skipped: dict[str, str]) -> dict[str, Stamp]:
    """Return each file at any depth, by its path within the folder. Note what cannot be read.

    Hidden names are left out, and so are recipients' folders: a marked copy would fit a leak best,
    and cancel the very mark that is sought.
    """
    try:
        return dict(_within(os.fspath(folder), "", skipped))
    except OSError as error:
        raise _unreadable_folder(error) from error


def require_readable(folder: Path) -> None:
    try:
        os.scandir(folder).close()
    except OSError as error:
        raise _unreadable_folder(error) from error


def read_picture_file(path: Path) -> bytes:
    """Return a file, unless its name or its start shows that it is no picture."""
    if path.suffix.lower() in _CAMERA_RAW:
        raise UnsupportedImageError("a camera raw file")
    try:
        if extension_of(path) in (None, "npy"):  # a video is not read whole to learn what it is
            with path.open("rb") as file:
                start = file.read(_TELLING_BYTES)
            try:
                format_of(start)
            except UnsupportedImageError:
                raise UnsupportedImageError(_images.foreign_kind(start) or "not an image") from None
        return path.read_bytes()
    except OSError as error:
        raise InvalidValueError(_unreadable(error), "unreadable_file") from error


def _within(path: str, prefix: str, skipped: dict[str, str]) -> Iterator[tuple[str, Stamp]]:
    with os.scandir(path) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    holds_copies = copies.is_folder(path)
    for entry in entries:
        if entry.name.startswith("."):
            continue
        name = prefix + entry.name
        try:
            if entry.is_file():
                yield name, stamp_of(entry.stat())
            elif not entry.is_dir(follow_symlinks=False):
                skipped[name] = "a link to a folder" if entry.is_dir() else "not an image"
            elif not holds_copies:
                yield from _within(entry.path, f"{name}/", skipped)
        except OSError as error:
            skipped[name] = _unreadable(error)


def _unreadable(error: OSError) -> str:
    return f"It cannot be read: {error.strerror}."


def _unreadable_folder(error: OSError) -> InvalidValueError:
    detail = f"The folder of originals cannot be read: {error.strerror}."
    return InvalidValueError(detail, "unreadable_file")
