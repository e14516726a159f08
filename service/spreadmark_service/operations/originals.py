"""Where a copy's original is sought: among files that were given, and in folders."""

import functools
import io
import itertools
import os
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from spreadmark import photo
from spreadmark_service.operations.base import Progress
from spreadmark_service.operations.fields import NamedFile
from spreadmark_service.problems import ServiceError, try_later
from spreadmark_service.settings import Settings


@dataclass(frozen=True)
class Folder:
    """An archive as one search sees it."""

    archive: "photo.Archive"
    prefix: str = ""
    """What comes before its files' names in a reply."""
    without: frozenset[str] = frozenset()

    def file(self, name: str) -> NamedFile | None:
        try:
            return NamedFile(self.prefix + name, (self.archive.folder / name).read_bytes())
        except OSError:  # it was removed a moment ago
            return None


class Shown(NamedTuple):
    """An original, and where a copy shows it."""

    file: NamedFile
    page: int
    box: tuple[float, float, float, float]

    def is_apart_from(self, other: "Shown") -> bool:
        """Say whether both are there, as in a collage, and are not two answers for one place."""
        left, top, right, bottom = other.box
        x, y = (self.box[0] + self.box[2]) / 2, (self.box[1] + self.box[3]) / 2
        return self.page != other.page or not (left < x < right and top < y < bottom)


class Shelf:
    """The originals that a copy may show. Threads may share one."""

    def __init__(
        self, files: Sequence[NamedFile], folders: Sequence[Folder], max_pixels: int
    ) -> None:
        self._files, self._folders = files, folders
        self.only = files[0] if len(files) == 1 and not folders else None
        """The original, if there is no choice to make."""
        self._given = photo.Originals(map(_opened, files), max_pixels=max_pixels)

    def shown_in(self, image: bytes, progress: Progress) -> Generator[Shown, None, None]:
        """Yield the originals that a copy shows, the likeliest first."""
        itself = []  # the copy may have been sent among its originals
        for index, page, box in self._given.find_each(image, progress=progress):
            if (file := self._files[index]).data == image:
                itself.append(Shown(file, page, box))
            else:
                yield Shown(file, page, box)
        for folder in self._folders:
            showings = folder.archive.find_each(image, without=folder.without, progress=progress)
            for name, page, box in showings:
                if stored := folder.file(name):
                    yield Shown(stored, page, box)
        yield from itself

    def any_one(self) -> NamedFile:
        stored = (folder.file(name) for folder in self._folders for name in folder.archive.names)
        for file in filter(None, itertools.chain(self._files, stored)):
            return file
        raise ServiceError(422, "no_archive", "The archive of originals holds no pictures.")


def operator_s_archive(settings: Settings) -> "photo.Archive":
    """Return the archive that SPREADMARK_ORIGINALS names. A process keeps its sketches."""
    if settings.originals is None:
        detail = "There is no archive. Give `original`, or set SPREADMARK_ORIGINALS to a folder."
        raise ServiceError(422, "no_archive", detail)
    try:
        with os.scandir(settings.originals):
            return _archive(settings.originals, settings.max_pixels)
    except OSError as error:
        detail = f"The folder SPREADMARK_ORIGINALS cannot be read: {error.strerror}."
        raise try_later(503, "archive_unavailable", detail, seconds=60) from None


@functools.lru_cache(maxsize=1)
def _archive(folder: Path, max_pixels: int) -> "photo.Archive":
    return photo.Archive(folder, max_pixels=max_pixels)


def _opened(file: NamedFile) -> io.BytesIO:
    """Return a file that knows its name, so that an error can say which one it is about."""
    opened = io.BytesIO(file.data)
    opened.name = file.name
    return opened
