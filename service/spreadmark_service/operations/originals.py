"""Where a copy's original is sought: among files that were given, and in folders."""

import functools
import io
import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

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

    def files(self, names: Iterator[str]) -> Iterator[NamedFile]:
        for name in names:
            try:
                yield NamedFile(self.prefix + name, (self.archive.folder / name).read_bytes())
            except OSError:  # it was removed a moment ago
                continue


class Shelf:
    """The originals that a copy may show. Threads may share one."""

    def __init__(
        self, files: Sequence[NamedFile], folders: Sequence[Folder], max_pixels: int
    ) -> None:
        self._files, self._folders = files, folders
        self.only = files[0] if len(files) == 1 and not folders else None
        """The original, if there is no choice to make."""
        self._given = photo.Originals(map(_opened, files), max_pixels=max_pixels)

    def shown_in(self, image: bytes, progress: Progress) -> Iterator[NamedFile]:
        """Yield the originals that a copy shows, the likeliest first."""
        indices = self._given.find_each(image, progress=progress) if self._files else iter(())
        # The copy may have been sent among its originals.
        yield from (self._files[i] for i in indices if self._files[i].data != image)
        for folder in self._folders:
            names = folder.archive.find_each(image, without=folder.without, progress=progress)
            yield from folder.files(names)
        yield from (file for file in self._files if file.data == image)

    def any_one(self) -> NamedFile:
        in_folders = (folder.files(iter(folder.archive.names)) for folder in self._folders)
        for file in itertools.chain(self._files, *in_folders):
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
