"""Find the photos and documents in the files and folders that a command is given."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from spreadmark import UnsupportedImageError, frame_sizes, walk_folder, why_no_picture
from spreadmark.saving import extension_of
from spreadmark_service.cli._inputs import STANDARD_STREAM, read_bytes, unreadable
from spreadmark_service.settings import Settings


class NotAPhoto(Exception):
    """Something in a folder is passed over, for the reason given."""


@dataclass(frozen=True)
class InputFile:
    """A file that was named, or something that was found in a folder."""

    path: str
    name: Path
    """Where its marked copy belongs within an output folder."""
    in_folder: bool = False
    error: OSError | None = None

    def read(self, settings: Settings) -> bytes:
        """Return the file. One in a folder raises NotAPhoto, unless it is or claims to be one."""
        path = Path(self.path)
        if self.error:
            raise unreadable(self.error)
        if not self.in_folder:
            return read_bytes(self.path)
        is_named_as_one = extension_of(path) not in (None, "npy")
        try:
            if reason := why_no_picture(path):
                raise NotAPhoto(reason)
        except OSError as error:
            if is_named_as_one or os.path.exists(path):  # noqa: PTH110
                raise unreadable(error) from None
            raise NotAPhoto("a broken link") from None
        if is_named_as_one:
            return read_bytes(self.path)
        if path.stat().st_size > settings.max_request_bytes:
            raise NotAPhoto("too large to look into, and not named as an image")
        data = read_bytes(self.path)
        try:
            frame_sizes(data, max_pixels=settings.max_pixels)
        except UnsupportedImageError as error:
            if error.code.endswith("_document"):
                raise
            is_raw = error.code == "raw_image"
            raise NotAPhoto("a camera raw file" if is_raw else "not an image") from None
        return data


def find_sources(paths: Sequence[str], *, output: str | None = None) -> list[InputFile]:
    """List files, and what folders hold at any depth but for hidden names and `output`."""
    paths = list(dict.fromkeys(paths))
    sources: list[InputFile] = []
    for path in paths:
        if is_folder(path):
            name = Path(Path(path).resolve().name if len(paths) > 1 else "")
            sources += (
                InputFile(entry.path, name / entry.name, True, entry.error)
                for entry in walk_folder(Path(path), without=[output] if output else [])
            )
        else:
            sources.append(InputFile(path, Path(Path(path).name)))
    return sources


def is_folder(path: str) -> bool:
    # Path("") is the current folder, but an empty argument is a shell variable that was not set.
    return path != STANDARD_STREAM and os.path.isdir(path)  # noqa: PTH112
