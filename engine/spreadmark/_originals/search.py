"""From a copy and many sketches to the originals that it shows.

A sketch only proposes. Each answer is confirmed against the original's own file.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from spreadmark._compute import computing
from spreadmark._images import Readable, frame_count
from spreadmark._originals.shading import shading_errors
from spreadmark._originals.sketches import Sketch
from spreadmark._originals.voting import Ballot
from spreadmark._progress import Meter
from spreadmark._registration import plain
from spreadmark._registration.alignment import FEATURE_PIXELS, align, features_for
from spreadmark._registration.features import Features, features_of
from spreadmark._registration.pictures import Copy, Original
from spreadmark._registration.refinement import Fit, refined

_CLEAR_VOTES = 8
# The frames of a burst all get votes, so every original near the lead is looked at closely.
_NEAR_THE_LEAD, _MOST_LEADERS = 0.6, 24
_RUNNERS_UP = 3
_FINE_PIXELS, _FINE_COUNT = 1_500_000, 4000
_CLOSE_PIXELS = 400_000


_Name = TypeVar("_Name")

OpenOriginal = Callable[[int], Original | None]
"""Returns the original that has this sketch, or None if it has gone."""


class Showing(NamedTuple, Generic[_Name]):
    """An original, and where a copy shows it."""

    original: _Name
    page: int
    """From 0."""
    box: tuple[float, float, float, float]
    """Left, top, right and bottom, in pixels of the copy as displayed."""


def search(
    file: Readable, max_pixels: int, sketches: Sequence[Sketch], open: OpenOriginal, report: Meter
) -> Iterator[Showing[int]]:
    """Yield each original that a copy shows, page by page and the likeliest first.

    Those after the first cost nothing until they are asked for.
    """
    if not sketches:
        return
    first, found = _Search(Copy(file, max_pixels), sketches, open, report), set[int]()
    for number in range(frame_count(file, max_pixels=max_pixels)):
        page = _Search(Copy(file, max_pixels, number), sketches, open, report) if number else first
        for showing in page.by_votes(found):
            found.add(showing.original)
            yield showing
    if not found:
        yield from itertools.islice(first.by_guesses(), 1)


class _Search:
    def __init__(
        self, copy: Copy, sketches: Sequence[Sketch], open: OpenOriginal, report: Meter
    ) -> None:
        self._copy, self._sketches, self._open, self._report = copy, sketches, open, report
        self._opened: set[int] = set()
        self._most_votes = np.zeros(len(sketches))

    def by_votes(self, known: Set[int]) -> Iterator[Showing[int]]:
        """`known` has the originals that were found already, and grows meanwhile."""
        self._opened |= known
        for votes in _ballots(self._copy, self._sketches, self._report):
            np.maximum(self._most_votes, votes, out=self._most_votes)
            clear = [i for i in _first(-votes, _MOST_LEADERS) if votes[i] >= _CLEAR_VOTES]
            yield from self._shown(i for i in clear if votes[i] >= _NEAR_THE_LEAD * votes[clear[0]])
            # A crop of the master that lies beside it may have far more votes than the master has.
            for index in clear[: 1 + _RUNNERS_UP]:
                yield from self._shown([index])
            if not known.isdisjoint(clear):
                return

    def by_guesses(self) -> Iterator[Showing[int]]:
        """A small or plain crop gets few votes, or none."""
        errors = shading_errors(self._copy, self._sketches, self._report)
        by_shading = [i for i in _first(errors, _RUNNERS_UP) if np.isfinite(errors[i])]
        for index in by_shading + _first(-self._most_votes, _RUNNERS_UP):
            yield from self._shown([index])

    @computing()
    def _shown(self, indices: Iterable[int]) -> list[Showing[int]]:
        """Open those that have not been yet, and return the ones that fit, best first."""
        fits = {}
        for index in itertools.filterfalse(self._opened.__contains__, indices):
            self._opened.add(index)
            if (original := self._open(index)) and (
                fit := _fit(self._copy, original, self._report)
            ):
                fits[index] = fit
        # Finer agreement over more of the copy is better.
        likeness = {index: fit.explained + 1 / (1 + fit.difference) for index, fit in fits.items()}
        return [
            Showing(index, self._copy.number, _box_of(fits[index]))
            for index in sorted(fits, key=likeness.__getitem__, reverse=True)
        ]


def _ballots(
    copy: Copy, sketches: Sequence[Sketch], report: Meter
) -> Iterator[NDArray[np.float64]]:
    """Yield each sketch's votes, for the usual views of a copy and then for the rarer ones."""

    @computing()
    def votes(*views: tuple[Features, bool]) -> NDArray[np.float64]:
        seen = [
            blobs.seen_as(mirrored=mirrored, inverted=inverted)
            for blobs, inverted in views
            for mirrored in (False, True)
        ]
        return Ballot(seen).votes(sketches, report)

    with computing():
        blobs = features_for(copy)
    yield votes((blobs, False))
    rarer = [(blobs, True)]
    if copy.finest.plane.size > 2 * FEATURE_PIXELS:  # the picture may be a small part of a page
        with computing():
            rarer.append((features_of(copy.with_pixels(_FINE_PIXELS), _FINE_COUNT), False))
    yield votes(*rarer)


def _first(costs: NDArray[np.float64], count: int) -> list[int]:
    return [int(index) for index in np.argsort(costs, kind="stable")[:count]]


def _box_of(fit: Fit) -> tuple[float, float, float, float]:
    (left, top), (right, bottom) = fit.warp.box.tolist()
    return left, top, right, bottom


def _fit(copy: Copy, original: Original, report: Meter) -> Fit | None:
    fit = align(copy, original, report) or plain.as_whole(copy, original)
    if (fit := fit or plain.by_shading(copy, original)) is None:
        return None
    return refined(copy, original, fit.warp, _CLOSE_PIXELS, 2) or fit
