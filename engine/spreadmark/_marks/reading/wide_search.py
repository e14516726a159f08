"""Look for a picture in perspective or among others, where a look at the whole file fails."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from spreadmark._compute import Progress, run_all, together
from spreadmark._framing import Message
from spreadmark._imaging.maps import Places
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.spectrum import Spectrum, spectrum_of
from spreadmark._keys import Key
from spreadmark._marks.reading.extent import best_rectangle
from spreadmark._marks.reading.follow import follow
from spreadmark._marks.reading.host import mark_spectrum
from spreadmark._marks.reading.lattices import Families
from spreadmark._marks.reading.lock import lock_onto
from spreadmark._marks.reading.outlines.backdrop import backdrop_outlines
from spreadmark._marks.reading.outlines.lens import bowed_outline
from spreadmark._marks.reading.outlines.quads import panel_outlines, screen_outlines
from spreadmark._marks.reading.search import Search, locks_in
from spreadmark._marks.reading.sightings import CLEAR, Sighting
from spreadmark._marks.reading.tilts import (
    SMALLEST_SIDE,
    TILT_PERIOD,
    Window,
    calm_window,
    keystone_window,
)
from spreadmark._marks.reading.views import (
    NOISY_FLOOR,
    PERIOD,
    RESAMPLED_FLOOR,
    WHOLE,
    Box,
    QuadView,
    View,
    at_period,
    box_of,
    panel_view,
)

# So many first pages are searched further even if one mark fills them.
_WHOLLY_SEARCHED = 2
_SCREENS = 5
_PANELS, _LAST_PANELS, _ALL_PANELS = 20, 40, 48
_SMALLEST_PANEL, _SHORTEST_LINE = 130, 32  # pixels of the file, and of its overview
# Chance often does as well as this in so many views; the best few such locks are followed last.
_DOUBTFUL, _DOUBTS = 19.0, 2
_FOLLOWS, _ALL_FOLLOWS = 6, 24
_BETTER_DB = 1.0
_ENOUGH_FOR_A_FRAME = 50.0  # of the pilots' energy over the noise
# A file with this many outlines is a collage or a page, and the time for tilts is spent.
_FULL_OF_OUTLINES = 16
# Views are taken this many at a time, whatever the cores, so that results do not depend on them.
_BATCH = 4
_MAP_CELLS, _MOSTLY, _REST = 48, 0.8, 3
_ANY_TURN = Families.SCALED | Families.TURNED


class WideSearch:
    """Goes on from a `Search`. With `thorough`, it leaves no part of the file out.

    The keys share the views, and never compete: each finds what it would find alone.
    """

    def __init__(self, search: Search, report: Progress, *, thorough: bool) -> None:
        self._search, self._report, self._thorough = search, report, thorough
        self._page, self._reader = search.page, search.reader
        self._follows: Counter[Key] = Counter()
        self._doubts: list[Sighting] = []
        self._messages: set[Message] = set()
        self._gaps: dict[Message, list[Box]] = {}
        self._explained = np.zeros((_MAP_CELLS, _MAP_CELLS), bool)

    def sightings(self) -> Iterator[Sighting]:
        """Yield the sightings of the plain search, and then this one's, likeliest first."""
        unread = []
        for sighting in self._search.sightings():
            yield self._note(self._at_its_best(sighting))
            unread += [] if sighting.frame else [sighting]
            self._report(0.1)
        yield from self._look(self._in_gaps())
        # A page that its mark fills leaves the time to those that may need it.
        if self._page.number >= _WHOLLY_SEARCHED and self._is_explained(WHOLE):
            return
        if not self._reader.may_search_widely(self._page.number):
            return
        self._report(0.3)
        yield from self._look(backdrops := self._on_backdrop())
        screens, panels = together(self._on_screen, self._in_collage)
        self._report(0.4)
        yield from self._look(screens)
        self._report(0.5)
        yield from self._look_among(panels)
        self._report(0.6)
        yield from self._look(self._left_over())
        if not self._is_explained(WHOLE):
            yield from self._pursue(_best_of_each_key(unread))
        is_full = len(backdrops + screens + panels) >= _FULL_OF_OUTLINES
        if (self._thorough or not is_full) and not self._is_explained(WHOLE):
            yield from self._tilted()
        for doubt in _best_of_each_key(self._doubts, _DOUBTS):
            yield from self._follow(doubt)

    def _in_gaps(self) -> list[View]:
        return [
            panel_view(self._page, box, _ANY_TURN) for box in itertools.chain(*self._gaps.values())
        ]

    def _on_backdrop(self) -> list[View]:
        overview = self._search.overview
        return [QuadView(overview.to_picture(c)) for c in backdrop_outlines(overview.plane)]

    def _on_screen(self) -> list[View]:
        overview = self._search.overview
        outlines = screen_outlines(overview.plane, _SCREENS)
        bowed = (bowed_outline(overview.plane, corners) for corners in outlines)
        return [
            QuadView(overview.to_picture(corners), barrel)
            for barrel, corners in bowed
            if barrel or _leans(corners)
        ]

    def _in_collage(self) -> list[View]:
        overview, page = self._search.overview, self._page
        shortest = max(_SHORTEST_LINE, round(_SMALLEST_PANEL * overview.size[0] / page.size[0]))
        outlines = panel_outlines(
            overview.plane, shortest, _ALL_PANELS if self._thorough else _PANELS
        )
        return [panel_view(page, box_of(corners, overview.size)) for corners in outlines]

    def _left_over(self) -> list[View]:
        boxes = [*self._rest(), *_windows()] if self._thorough else []
        return [panel_view(self._page, b, _ANY_TURN) for b in boxes if not self._is_explained(b)]

    def _rest(self) -> Iterator[Box]:
        """Yield the largest rectangles beside the marks that were read, such as a banner."""
        gains = np.where(self._explained, -4, 1).astype(np.float32)
        for _ in range(_REST if self._explained.any() else 0):
            rows, columns = cells = best_rectangle(gains)
            if gains[cells].sum() >= _MAP_CELLS:
                ends = np.divide([columns.start, rows.start, columns.stop, rows.stop], _MAP_CELLS)
                yield ends[0], ends[1], ends[2], ends[3]
            gains[cells] = -1

    def _is_explained(self, box: Box) -> bool:
        cells = self._explained[_cells_of(box)]
        return bool(cells.sum() > _MOSTLY * cells.size)

    def _note(self, sighting: Sighting) -> Sighting:
        """Remember where a thorough search has read a mark, so as not to guess there again."""
        if self._thorough and sighting.frame:
            self._explained[_cells_of(box_of(sighting.corners, self._page.size))] = True
            if sighting.frame.message not in self._gaps:
                gaps = map(sighting.lock.patch.to_picture, sighting.extent.gaps())
                self._gaps[sighting.frame.message] = [box_of(one, self._page.size) for one in gaps]
        return sighting

    def _look(self, views: list[View]) -> Iterator[Sighting]:
        def survey(item: tuple[View, Patch]) -> list[Sighting]:
            view, patch = item
            return self._survey(mark_spectrum(patch, view.floor), view.families)

        for start in range(0, len(views), _BATCH):
            batch = [(view, view.patch(self._page)) for view in views[start : start + _BATCH]]
            seen = itertools.chain(*run_all(survey, batch))
            for sighting in sorted(seen, key=_significance, reverse=True):
                sighting = self._reader.read(sighting.lock)
                yield self._note(self._at_its_best(sighting))
                yield from self._pursue([] if sighting.frame else [sighting])

    def _look_among(self, panels: list[View]) -> Iterator[Sighting]:
        """If even the last panels that there is time for hold new marks, then so may others."""
        yield from self._look(panels[:_LAST_PANELS])
        known = len(self._messages)
        yield from self._look(panels[_LAST_PANELS:])
        self._reader.is_complete &= len(panels) < _ALL_PANELS or len(self._messages) == known

    def _tilted(self) -> Iterator[Sighting]:
        def survey(window: Window, tilt: Places) -> list[Sighting]:
            return self._survey(spectrum_of(window.untilted(tilt)), window.families)

        whole = at_period(self._search.overview_spectrum.patch, self._page, TILT_PERIOD)
        if min(whole.size) < SMALLEST_SIDE:
            return
        for window in (keystone_window(whole), calm_window(whole)):
            self._report(0.8)
            seen = run_all(functools.partial(survey, window), window.tilts)
            yield from self._pursue(_best_of_each_key(itertools.chain(*seen)))

    def _survey(self, spectrum: Spectrum, families: Families) -> list[Sighting]:
        """Return each key's best lock, if it is at least doubtful."""
        locks = (
            lock for one in self._reader.patterns for lock in locks_in(spectrum, one, families)
        )
        return _best_of_each_key(Sighting(lock) for lock in locks if lock.significance >= _DOUBTFUL)

    def _at_its_best(self, sighting: Sighting) -> Sighting:
        """Follow a mark whose margin and box may be those of a small part of it.

        That is one that was barely read, or in a thorough search any that is new.
        """
        if not (frame := sighting.frame):
            return sighting
        is_new = self._thorough and frame.message not in self._messages
        self._messages.add(frame.message)
        if sighting.is_well_read and not is_new:
            return sighting
        followed = next(self._follow(sighting), None)
        if not (followed and followed.frame and followed.frame.message == frame.message):
            return sighting
        # A fitted warp flatters a margin and blurs the geometry, so it must be clearly better.
        return followed if followed.frame.margin_db > frame.margin_db + _BETTER_DB else sighting

    def _pursue(self, sightings: list[Sighting]) -> Iterator[Sighting]:
        for sighting in sightings:
            if _significance(sighting) >= CLEAR:
                yield from self._follow(sighting)
            elif _significance(sighting) >= _DOUBTFUL:
                self._doubts.append(sighting)

    def _follow(self, start: Sighting) -> Iterator[Sighting]:
        self._follows[start.key] += 1
        if self._follows[start.key] > (_ALL_FOLLOWS if self._thorough else _FOLLOWS):
            if start.is_sure and not start.frame:
                seen = box_of(start.corners, self._page.size)
                self._reader.is_complete &= self._is_explained(seen)
            return
        followed = follow(self._page, start)
        if followed is None:
            return
        for floor in (RESAMPLED_FLOOR, NOISY_FLOOR):
            spectrum = followed.spectrum(self._page, floor)
            lock = lock_onto(spectrum, start.lock.pattern, np.diag(spectrum.size / PERIOD))
            yield self._note(sighting := self._reader.read(lock))
            if sighting.frame or followed.energy < _ENOUGH_FOR_A_FRAME:
                return


def _significance(sighting: Sighting) -> float:
    return sighting.lock.significance


def _best_of_each_key(sightings: Iterable[Sighting], count: int = 1) -> list[Sighting]:
    kept: list[Sighting] = []
    for sighting in sorted(sightings, key=_significance, reverse=True):
        kept += [sighting] if sum(other.key == sighting.key for other in kept) < count else []
    return kept


def _cells_of(box: Box) -> tuple[slice, slice]:
    left, top, right, bottom = (round(share * _MAP_CELLS) for share in box)
    return slice(top, bottom), slice(left, right)


def _leans(corners: Places) -> bool:
    """Say whether an outline is anything but an upright rectangle, which is a panel's."""
    sides = abs(np.roll(corners, -1, axis=0) - corners)
    return bool(sides.min(axis=1).max() > 1.5)


def _windows() -> Iterable[Box]:
    """Cover the file with halves and thirds that overlap, for panels whose outlines do not show."""
    for parts in (2, 3):
        for down, across in itertools.product(range(2 * parts - 1), repeat=2):
            left, top = across / (2 * parts), down / (2 * parts)
            yield left, top, left + 1 / parts, top + 1 / parts
