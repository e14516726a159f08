"""What every collection of originals does: find those that each picture of a leak shows."""

import abc
from collections.abc import Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from spreadmark import _images
from spreadmark._compute import Progress, computing, together
from spreadmark._images import ImageInput, Readable
from spreadmark._marks.format.placement import placement_for
from spreadmark._marks.format.tile import Pattern
from spreadmark._originals.search import OriginalSearch, Stored
from spreadmark._progress import Meter
from spreadmark._registration.pictures import Leak, Original
from spreadmark._sources.pictures import SHORTEST_SIDE, SourcePicture, contents_of

_Name = TypeVar("_Name")


class Instance(NamedTuple, Generic[_Name]):
    """An original, and where a leak shows it."""

    original: _Name
    page: int
    """From 0."""
    box: tuple[float, float, float, float]
    """Left, top, right and bottom, in pixels of the leak as displayed."""


class Collection(abc.ABC, Generic[_Name]):
    max_pixels: int

    @abc.abstractmethod
    def _stored(self, report: Meter) -> list[tuple[_Name, Stored]]:
        """Return every original, with its sketch. A document is one for each of its pictures."""

    def find(self, image: ImageInput, *, progress: Progress | None = None) -> _Name | None:
        """Return the original that a copy shows, or None if it shows none of them."""
        report = Meter(progress)
        first = next(self.find_each(image, progress=report), None)
        report(1.0)
        return first.original if first else None

    def find_each(
        self, image: ImageInput, *, progress: Progress | None = None
    ) -> Iterator[Instance[_Name]]:
        """Yield each `original` that a copy shows, with its `page` and `box`, likeliest first.

        There are several in a collage, and where a master lies beside its own crops or beside
        frames much like it. A file that is the copy itself comes last.
        """
        report = Meter(progress)
        # A bad copy is refused before the long part.
        contents = contents_of(_images.readable(image), self.max_pixels)
        stored, known = self._stored(report.part(0.7)), set[_Name]()
        searcher = Searcher([one for _, one in stored], (), self.max_pixels)
        for picture, file, part in contents.each(report):
            _, search = searcher.search(picture, file, part)
            for one in (one for rivals in search.instances for one in rivals):
                if (name := stored[search.index_of(one.original)][0]) not in known:
                    known.add(name)
                    left, top, right, bottom = one.fit.warp.box.ravel().tolist()
                    yield Instance(name, picture.page - 1, (left, top, right, bottom))


class Searcher:
    """Decodes and registers one picture of a leak after another."""

    def __init__(
        self, originals: Sequence[Stored], patterns: Sequence[Pattern], max_pixels: int
    ) -> None:
        self._originals, self._patterns, self._max_pixels = originals, patterns, max_pixels
        self._opened: dict[int, Original] = {}

    @computing()
    def search(
        self, picture: SourcePicture, image: Readable, report: Meter
    ) -> tuple[Leak, OriginalSearch]:
        originals, opened, is_alone = self._originals, self._opened, len(self._originals) == 1

        def open_the_only() -> None:
            if is_alone and not opened and (original := originals[0].open()):
                opened[0] = original

        if picture.embedded and not is_alone:  # each picture of a document shows another
            opened.clear()
        _, leak = together(open_the_only, lambda: Leak(image, self._max_pixels, picture.frame))
        search, _ = together(
            lambda: OriginalSearch(leak, originals, opened, self._patterns, report.part(0.3)),
            lambda: _prepare(opened.get(0) if is_alone else None),
        )
        return leak, search


def _prepare(original: Original | None) -> None:
    """Work out on a spare core what testing the only original will need."""
    if original and min(original.size) >= SHORTEST_SIDE:
        original.mask(placement_for(original.size, original.orientation).period)
