"""Walking a folder, and telling which of its files are no pictures without reading them whole."""

import os
import re
import stat
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from spreadmark._documents.opening import is_document
from spreadmark._images.recognising import foreign_kind, format_of, is_video
from spreadmark.errors import UnsupportedImageError
from spreadmark.saving import extension_of

# These are TIFFs inside, and not every maker says within the file that it is raw.
_CAMERA_RAW = (".3fr", ".arw", ".cr2", ".dng", ".erf", ".iiq", ".nef", ".nrw", ".pef", ".srw")
# What Windows, macOS and Office keep out of sight, by name or by an attribute that a copy loses.
_HIDDEN = re.compile(r"\.|~\$|((eh)?thumbs\.db|desktop\.ini|Icon\r)\Z", re.IGNORECASE)
_TELLING_BYTES = 64 * 1024


class FolderEntry(NamedTuple):
    path: str
    name: str
    """Its path within the folder, with `/` between the parts. Empty for the folder itself."""
    error: OSError | None = None
    """Why it could not be listed, if it is a folder."""


def walk_folder(
    folder: str | os.PathLike[str], *, follow_links: bool = False, without: Iterable[str] = ()
) -> Iterator[FolderEntry]:
    """Yield all that a folder holds at any depth, but for hidden names and the folders `without`.

    A folder is entered once, under its own name if it has one here, and else under a link's.
    Any folder that is not entered is yielded as an entry.
    """
    left_out, entered = set(map(os.path.realpath, without)), set[str]()
    links = deque([FolderEntry(os.fspath(folder), "")])

    def within(parent: FolderEntry) -> Iterator[FolderEntry]:
        real = os.path.realpath(parent.path)
        if parent.name and real in left_out:
            return
        if real in entered:
            yield parent
            return
        entered.add(real)
        try:
            with os.scandir(parent.path) as listing:
                children = sorted((one.name, one.is_dir(follow_symlinks=False)) for one in listing)
        except OSError as error:
            yield parent._replace(error=error)
            return
        for name, is_folder in children:
            if _HIDDEN.match(name):
                continue
            path = os.path.join(parent.path, name)  # noqa: PTH118
            entry = FolderEntry(path, f"{parent.name}/{name}".removeprefix("/"))
            if is_folder:
                yield from within(entry)
            elif follow_links and os.path.isdir(path):  # noqa: PTH112
                links.append(entry)
            else:
                yield entry

    while links:
        yield from within(links.popleft())


def why_no_picture(path: Path) -> str | None:
    """Say what an entry of a folder is, if its name or its start shows no picture or document.

    Raises:
        OSError: It cannot be read.
    """
    if path.suffix.lower() in _CAMERA_RAW:
        return "a camera raw file"
    if not stat.S_ISREG(mode := path.stat().st_mode):
        return "a link to a folder" if stat.S_ISDIR(mode) else "not an image"
    if extension_of(path) in (None, "npy"):
        with path.open("rb") as file:
            start = file.read(_TELLING_BYTES)
        # Any ZIP starts as a document does, and may be far too large to open in passing.
        if is_document(start) and not start.startswith(b"PK"):
            return None
        try:
            format_of(start)
        except UnsupportedImageError:
            return foreign_kind(start) or ("a video" if is_video(start) else "not an image")
    return None
