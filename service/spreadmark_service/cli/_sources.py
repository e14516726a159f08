"""Find the photos in the files and folders that a command is given."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from spreadmark import UnsupportedImageError, foreign_kind, image_size
from spreadmark.saving import extension_of
from spreadmark_service.cli._inputs import STANDARD_STREAM, read_bytes, unreadable
from spreadmark_service.settings import Settings

# These are TIFFs inside, and not every maker says within the file that it is raw.
_CAMERA_RAW = (".3fr", ".arw", ".cr2", ".dng", ".erf", ".iiq", ".nef", ".nrw", ".pef", ".srw")
_TELLING_BYTES = 64 * 1024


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
        if path.is_dir():
            raise NotAPhoto("a link to a folder")
        if path.suffix.lower() in _CAMERA_RAW:
            raise NotAPhoto("a camera raw file")
        if extension_of(path) not in (None, "npy") and (path.is_file() or not path.exists()):
            return read_bytes(self.path)
        if not path.is_file():
            raise NotAPhoto("not an image")
        # Videos and archives are not read whole just to learn what they are.
        if kind := foreign_kind(read_bytes(self.path, _TELLING_BYTES)):
            raise NotAPhoto(kind)
        if path.stat().st_size > settings.max_request_bytes:
            raise NotAPhoto("too large to look into, and not named as an image")
        data = read_bytes(self.path)
        try:
            image_size(data, max_pixels=settings.max_pixels, lenient=True)
        except UnsupportedImageError as error:
            is_raw = error.code == "raw_image"
            raise NotAPhoto("a camera raw file" if is_raw else "not an image") from None
        return data


def find_sources(paths: Sequence[str], *, output: str | None = None) -> list[InputFile]:
    """List files, and what folders hold at any depth but for hidden names and `output`."""
    paths = list(dict.fromkeys(paths))
    output = output and os.path.realpath(output)
    sources: list[InputFile] = []
    for path in paths:
        if is_folder(path):
            name = Path(Path(path).resolve().name if len(paths) > 1 else "")
            sources += _within(Path(path), name, output)
        else:
            sources.append(InputFile(path, Path(Path(path).name)))
    return sources


def is_folder(path: str) -> bool:
    # Path("") is the current folder, but an empty argument is a shell variable that was not set.
    return path != STANDARD_STREAM and os.path.isdir(path)  # noqa: PTH112


def _within(folder: Path, name: Path, output: str | None) -> Iterator[InputFile]:
    try:
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError as error:
        yield InputFile(str(folder), name, error=error)
        return
    for entry in entries:
        if entry.name.startswith("."):
            continue
        if not entry.is_dir(follow_symlinks=False):
            yield InputFile(entry.path, name / entry.name, in_folder=True)
        elif os.path.realpath(entry.path) != output:
            yield from _within(Path(entry.path), name / entry.name, output)
