"""Register a leak's pictures against the originals that they show.

A sketch only proposes. Each answer is confirmed against the original's own file.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spreadmark._marks.format.tile import Pattern
from spreadmark._originals import paging
from spreadmark._originals.shading import shading_errors
from spreadmark._originals.sketches import Sketch
from spreadmark._originals.voting import Ballot
from spreadmark._progress import Meter
from spreadmark._registration import plain
from spreadmark._registration.alignment import FEATURE_PIXELS, align, features_for
from spreadmark._registration.features import Features, features_of
from spreadmark._registration.instances import Leftovers, Registration, instances_among, registered
from spreadmark._registration.pictures import Leak, Original
from spreadmark._registration.refinement import refined
from spreadmark._sources.pictures import SHORTEST_SIDE

_CLEAR_VOTES = 8
# The frames of a burst all get votes, so every original near the lead is looked at closely. Marked
# copies may crowd their master out, so they count only towards the second limit.
_NEAR_THE_LEAD, _MOST_LEADERS, _MOST_OPENED = 0.3, 24, 120
_RUNNERS_UP = 3
_MOST_INSTANCES = 32
# Only a mark tells some originals apart, so all that fit are kept, as far as memory allows.
_FEWEST_RIVALS, _RIVALS_PIXELS = 4, 100_000_000
_FINE_PIXELS, _FINE_COUNT = 1_500_000, 4000
_CLOSE_PIXELS = 400_000


class Stored(NamedTuple):
    """An original that is not decoded yet. One that stands alone needs no sketch."""

    sketch: Sketch | None
    open: Callable[[], Original | None]
    """Returns None if the file has gone."""


def stored_of(sketch: Sketch | None, open: Callable[[int], Original | None]) -> list[Stored]:
    """Return an entry for each picture of a file. `open` is told which of them it is."""
    sketches = (sketch, *sketch.others) if sketch else (None,)
    return [Stored(one, functools.partial(open, number)) for number, one in enumerate(sketches)]


class OriginalSearch:
    """The originals that one picture of a leak shows. Marked ones, under `patterns`, rank last.

    Attributes:
        instances: For each place that shows an original, those that fit there, the best first.
        guesses: If there is no such place, the originals that only a mark could place.
        is_complete: False if a limit left any place or any original that fits untried.
    """

    def __init__(
        self,
        leak: Leak,
        entries: Sequence[Stored],
        opened: dict[int, Original],
        patterns: Sequence[Pattern],
        report: Meter,
    ) -> None:
        """`opened` keeps decoded originals, by their indices, for the leak's other pictures."""
        self._leak, self._entries, self._opened = leak, entries, opened
        self._patterns, self._report = patterns, report
        self._sketches = [entry.sketch for entry in entries if entry.sketch]
        self._leftovers, self._tried = Leftovers(leak), set[int]()
        self._most_votes = np.zeros(len(entries))
        self.instances: list[list[Registration]] = []
        self.guesses: list[Original] = []
        self.is_complete = True
        if entries:
            self._run()

    def index_of(self, original: Original) -> int:
        return next(index for index, one in self._opened.items() if one is original)

    def _run(self) -> None:
        if len(self._entries) == 1:
            self._try([0])
        else:
            for views in self._views():
                if not self.instances:
                    self._try(self._leaders(views))
            while self.instances and self._try_leftovers():
                pass
        if not self.instances:
            self._guess()

    def _views(self) -> Iterator[list[tuple[Features, bool]]]:
        """Yield the usual way to see a leak and then the rarer ones, each inverted or not."""
        features = features_for(self._leak)
        yield [(features, False)]
        rarer = [(features, True)]
        # The picture may be a small part of a page.
        if not self.instances and self._leak.finest.plane.size > 2 * FEATURE_PIXELS:
            rarer.append((features_of(self._leak.with_pixels(_FINE_PIXELS), _FINE_COUNT), False))
        yield rarer

    def _leaders(self, views: Iterable[tuple[Features, bool]]) -> Iterator[int]:
        """Yield the originals that share enough features with the leak, and are not yet tried."""
        seen = [
            features.seen_as(mirrored=mirrored, inverted=inverted)
            for features, inverted in views
            for mirrored in (False, True)
        ]
        votes = Ballot(seen).votes(self._sketches, self._tick)
        np.maximum(self._most_votes, votes, out=self._most_votes)
        clear = [i for i in _first(-votes, _MOST_OPENED + 1) if votes[i] >= _CLEAR_VOTES]
        unmarked = 0
        for rank, index in enumerate(clear):
            # A crop of the master that lies beside it may have far more votes than the master has.
            if unmarked > _RUNNERS_UP and votes[index] < _NEAR_THE_LEAD * votes[clear[0]]:
                return
            if unmarked == _MOST_LEADERS or rank == _MOST_OPENED:
                self.is_complete = False
                return
            yield index
            original = self._opened.get(index) if len(clear) > _RUNNERS_UP else None
            unmarked += not (original and original.is_marked(self._patterns))

    def _try(self, indices: Iterable[int]) -> None:
        """Align each original with the whole leak, and then seek it in what that leaves."""
        for index in itertools.filterfalse(self._tried.__contains__, indices):
            original = self._open(index)
            if original and (
                fit := align(self._leak, original, self._report, quick=self._leak.number > 1)
            ):
                self._add(first := registered(self._leak, original, fit))
                for features in self._leftovers.beside([first]):
                    self._seek(original, features, [first])
            self._let_go()

    def _try_leftovers(self) -> bool:
        """Seek other originals where none has been found, and say whether any was."""
        known = len(self.instances)
        for features in list(self._leftovers.beside(rivals[0] for rivals in self.instances)):
            for index in self._leaders([(features, False)]) if len(features.places) else ():
                is_placed = index in self._opened and self._holds(self._opened[index])
                if not is_placed and (original := self._open(index)):
                    self._seek(original, features, [])
                self._let_go()
        return known < len(self.instances)

    def _seek(self, original: Original, features: Features, known: list[Registration]) -> None:
        found = instances_among(features, self._leak, original, known, self._report)
        for registration in itertools.islice(found, _MOST_INSTANCES + 1):
            self._add(registration)

    def _guess(self) -> None:
        """A small or plain crop gets few votes, or none."""
        indices = [0]
        if len(self._entries) > 1:
            errors = shading_errors(self._leak, self._sketches, self._tick)
            indices = [i for i in _first(errors, _RUNNERS_UP) if np.isfinite(errors[i])]
            indices += [] if self._leak.number else _first(-self._most_votes, _RUNNERS_UP)
        for index in dict.fromkeys(indices):
            self._try([index])
            if not self.instances and (original := self._open(index)):
                fit = plain.as_whole(self._leak, original) or plain.by_shading(self._leak, original)
                if fit:
                    self._add(registered(self._leak, original, fit))
                self.guesses.append(original)
            if self.instances:
                self.guesses = []
                return

    def _add(self, registration: Registration) -> None:
        rivals = next((one for one in self.instances if one[0].is_rival_of(registration)), None)
        if rivals is None:
            self.instances.append([registration])
            self.is_complete &= len(self.instances) <= _MOST_INSTANCES
            del self.instances[_MOST_INSTANCES:]
            return
        if len(rivals) == 1:
            rivals[0] = self._closely(rivals[0])
        rivals.append(self._closely(registration))
        rivals.sort(key=self._rank)
        pixels = sum(one.original.pixels for one in rivals)
        if len(rivals) > _FEWEST_RIVALS and pixels > _RIVALS_PIXELS:
            self.is_complete &= rivals.pop().original.is_marked(self._patterns)

    def _closely(self, one: Registration) -> Registration:
        """Frames that are much alike differ only in their fine detail."""
        fit = refined(self._leak, one.original, one.fit.warp, _CLOSE_PIXELS, 2)
        return replace(one, closely=fit or one.fit)

    def _rank(self, one: Registration) -> tuple[bool, bool, float]:
        """Finer agreement over more of the leak is better, unless the original is a copy too."""
        fit, original = one.closely or one.fit, one.original
        likeness = fit.explained + 1 / (1 + fit.difference)
        return original.is_marked(self._patterns), original.equals(self._leak), -likeness

    def _tick(self) -> None:
        paging.let_go()
        self._report()

    def _open(self, index: int) -> Original | None:
        self._tried.add(index)
        if index not in self._opened and (original := self._entries[index].open()):
            self._opened[index] = original
        original = self._opened.get(index)
        return original if original and min(original.size) >= SHORTEST_SIDE else None

    def _holds(self, original: Original) -> bool:
        return any(one.original is original for rivals in self.instances for one in rivals)

    def _let_go(self) -> None:
        """Forget the earliest originals that fit nowhere, since each takes tens of megabytes."""
        spare = [index for index, original in self._opened.items() if not self._holds(original)]
        for index in spare[: -1 - _RUNNERS_UP]:
            del self._opened[index]


def _first(costs: NDArray[np.float64], count: int) -> list[int]:
    return [int(index) for index in np.argsort(costs, kind="stable")[:count]]
