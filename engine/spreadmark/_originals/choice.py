"""Which original a copy is held against, when there are several that it may show."""

import itertools
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from typing import Generic, NamedTuple, Protocol, TypeAlias, TypeVar

from spreadmark import _images
from spreadmark._images import ImageInput, Readable
from spreadmark._originals.archive import Archive
from spreadmark._originals.folder import require_readable
from spreadmark._originals.given import NamedPicture, Originals, Pictures, as_several, given_in
from spreadmark._progress import Meter
from spreadmark.errors import InvalidValueError, blaming

# A master may lie beside a crop of it and a marked copy, which fit a leak just as well.
_MOST_TRIED = 3
_CHOOSING_SHARE = 0.4

_Folder: TypeAlias = str | os.PathLike[str] | Archive
OriginalInput: TypeAlias = ImageInput | Pictures | Originals | Archive
ArchiveInput: TypeAlias = _Folder | Mapping[str, _Folder]


class _Judged(Protocol):
    @property
    def same_picture(self) -> bool | None: ...


_Answer = TypeVar("_Answer", bound=_Judged)


class Examined(NamedTuple, Generic[_Answer]):
    answer: _Answer
    original: NamedPicture | None
    """What the copy was held against, unless that was any one of many that it does not show."""
    shows_more: bool = False
    """Whether it also shows originals that it was not held against, as a collage does."""

    @property
    def original_name(self) -> str | None:
        return self.original.name if self.original and self.answer.same_picture else None


class _Shown(NamedTuple):
    original: NamedPicture
    page: int
    box: tuple[float, float, float, float]

    def is_apart_from(self, other: "_Shown") -> bool:
        """Say whether both are there, as in a collage, and are not two answers for one place."""
        left, top, right, bottom = other.box
        x, y = (self.box[0] + self.box[2]) / 2, (self.box[1] + self.box[3]) / 2
        return self.page != other.page or not (left < x < right and top < y < bottom)


class Shelf:
    """All that a caller gave as `original` and `archive`."""

    def __init__(
        self, original: OriginalInput | None, archive: ArchiveInput | None, max_pixels: int
    ) -> None:
        self._max_pixels = max_pixels
        self._archives = list(_archives(archive, max_pixels))
        if isinstance(original, Archive):
            self._archives.insert(0, ("", original))
            original = None
        if not isinstance(original, Originals):
            original = Originals(as_several(original), max_pixels=max_pixels)
        self._originals, self._given = original, given_in(original)
        if not (self._given or self._archives):
            raise InvalidValueError("original holds no pictures. Give some, or leave it out.")

    def check(self) -> None:
        """Raise the errors that show in the given files' headers, or on opening a folder."""
        for one in self._given:
            data = one.read().data
            with blaming(one.label if len(self._given) > 1 else "The original"):
                _images.image_size(data, max_pixels=self._max_pixels, lenient=True)
        for _, archive in self._archives:
            require_readable(archive.folder)

    def examined(
        self, image: Readable, examine: Callable[[Readable, Meter], _Answer], report: Meter
    ) -> Examined[_Answer]:
        """Call `examine` with the original that the copy shows."""

        def against(original: NamedPicture) -> Examined[_Answer]:
            return Examined(examine(original.data, report.part(1.0)), original)

        if len(self._given) == 1 and not self._archives:
            return against(self._given[0].read())
        # The search is ended first, so that its memory is free for what follows.
        with closing(self._shown_in(image, report.part(_CHOOSING_SHARE))) as search:
            shown = list(itertools.islice(search, 2 * _MOST_TRIED))
        report(_CHOOSING_SHARE)
        first = None
        for one in shown[:_MOST_TRIED]:
            tried = against(one.original)
            is_marked = getattr(tried.answer, "reason", None) == "original_is_marked"
            if tried.answer.same_picture and not is_marked:
                others = (other for other in shown if not _is_itself(other.original, image))
                return tried._replace(shows_more=any(map(one.is_apart_from, others)))
            first = first or tried
        if first:
            return first._replace(shows_more=len(shown) > _MOST_TRIED)
        # If none fits, any will do to say so. With no original, a moved mark would be believed.
        tried = against(self._any_one())
        return tried if tried.answer.same_picture else Examined(tried.answer, None)

    def _shown_in(self, image: Readable, report: Meter) -> Generator[_Shown, None, None]:
        """Yield the originals that a copy shows, the likeliest first."""
        itself = []  # the copy may have been given among its originals
        for index, page, box in self._originals.find_each(image, progress=report):
            shown = _Shown(self._given[index].read(), page, box)
            if _is_itself(shown.original, image):
                itself.append(shown)
            else:
                yield shown
        for prefix, archive in self._archives:
            for name, page, box in archive.find_each(image, progress=report):
                if stored := _stored(archive, prefix, name):
                    yield _Shown(stored, page, box)
        yield from itself

    def _any_one(self) -> NamedPicture:
        stored = (
            _stored(archive, prefix, name)
            for prefix, archive in self._archives
            for name in archive.names
        )
        for original in filter(None, itertools.chain((one.read() for one in self._given), stored)):
            return original
        raise InvalidValueError("The archive of originals holds no pictures.", "no_archive")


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


def _stored(archive: Archive, prefix: str, name: str) -> NamedPicture | None:
    try:
        return NamedPicture(prefix + name, (archive.folder / name).read_bytes())
    except OSError:  # it was removed a moment ago
        return None


def _is_itself(original: NamedPicture, image: Readable) -> bool:
    return isinstance(image, bytes) and original.data == image
