"""All that a caller gave as `original` and `archive`, as one list of originals."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

from spreadmark._images import ImageInput
from spreadmark._originals.archive import Archive
from spreadmark._originals.folder import require_readable
from spreadmark._originals.given import Originals, Pictures, as_several
from spreadmark._originals.search import Stored
from spreadmark._progress import Meter
from spreadmark.errors import InvalidValueError

_Folder: TypeAlias = str | os.PathLike[str] | Archive
OriginalInput: TypeAlias = ImageInput | Pictures | Originals | Archive
ArchiveInput: TypeAlias = _Folder | Mapping[str, _Folder]


class Catalogue:
    """It is falsy if neither was given."""

    def __init__(
        self, original: OriginalInput | None, archive: ArchiveInput | None, max_pixels: int
    ) -> None:
        self._is_given = original is not None or archive is not None
        self._archives = list(_archives(archive, max_pixels))
        if isinstance(original, Archive):
            self._archives.insert(0, ("", original))
            original = None
        if not isinstance(original, Originals):
            original = Originals(as_several(original), max_pixels=max_pixels)
        self._originals = original
        if self._is_given and not (original._given or self._archives):
            raise InvalidValueError("original holds no pictures. Give some, or leave it out.")

    def __bool__(self) -> bool:
        return self._is_given

    @property
    def is_whole(self) -> bool:
        """Whether every picture in its folders could be searched."""
        return all(archive._is_whole for _, archive in self._archives)

    def check(self) -> None:
        """Raise the errors that show in the given files' headers, or on opening a folder."""
        self._originals._check()
        for _, archive in self._archives:
            require_readable(archive.folder)

    def stored(self, report: Meter) -> list[Stored]:
        """Return every original, with a sketch unless it is the only one."""
        given = self._originals._stored(report, may_stand_alone=not self._archives)
        stored = [one for _, one in given]
        for prefix, archive in self._archives:
            stored += (one for _, one in archive._stored(report, prefix))
        if self and not stored:
            raise InvalidValueError("The archive of originals holds no pictures.", "no_archive")
        return stored


def _archives(archive: ArchiveInput | None, max_pixels: int) -> Iterator[tuple[str, Archive]]:
    """Yield each archive, with what comes before its files' names."""
    if archive is None:
        return
    named: Iterable[tuple[str, _Folder]]
    named = archive.items() if isinstance(archive, Mapping) else [("", archive)]
    for name, folder in named:
        # An empty path would be the current folder, but is more likely a variable that was not set.
        if not isinstance(folder, str | os.PathLike | Archive) or not folder:
            what = "an empty string" if isinstance(folder, str) else type(folder).__name__
            raise InvalidValueError(f"archive must be a folder's path or an Archive, not {what}.")
        opened = folder if isinstance(folder, Archive) else Archive(folder, max_pixels=max_pixels)
        yield os.path.join(name, ""), opened  # noqa: PTH118
