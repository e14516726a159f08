"""Look at a page as a whole, however it was scaled, turned, stretched, mirrored or cropped."""

import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

from spreadmark._caching import cached_property
from spreadmark._compute import run_all
from spreadmark._imaging.pyramid import Pyramid
from spreadmark._imaging.spectrum import Spectrum
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.reading.demodulate import Frame
from spreadmark._marks.reading.host import mark_spectrum
from spreadmark._marks.reading.lattices import Families, guess_lattices
from spreadmark._marks.reading.lock import Lock, lock_onto, uncropped_lock
from spreadmark._marks.reading.sightings import FrameReader, Sighting
from spreadmark._marks.reading.views import BoxView, closer_views, first_view, further_views

_WORTH_A_CLOSER_LOOK = 20.0
# Most guesses are chance, and polishing seldom makes one below this worth reading.
_WORTH_POLISHING = 10.5


def find_frame(page: Pyramid, pattern: Pattern) -> Frame | None:
    """Return the first frame that the whole page shows. This is the quick search."""
    frames = (sighting.frame for sighting in Search(page, FrameReader([pattern])).sightings())
    return next(filter(None, frames), None)


def locks_in(spectrum: Spectrum, pattern: Pattern, families: Families) -> Iterator[Lock]:
    lattices = guess_lattices(spectrum, pattern.pilots, families)
    return (lock_onto(spectrum, pattern, lattice, _WORTH_POLISHING) for lattice in lattices)


class Search:
    """A look at the whole of one page. Each view and its spectrum serve all the reader's keys."""

    def __init__(self, page: Pyramid, reader: FrameReader, *, is_brief: bool = False) -> None:
        """`is_brief` leaves out skewed copies, and pictures that are a small part of the page."""
        self.page, self.reader, self._is_brief = page, reader, is_brief
        self._first = first_view(page)
        if is_brief:
            self._first = replace(self._first, families=self._first.families & ~Families.SKEWED)
        self.overview = self._first.patch(page)

    @cached_property
    def overview_spectrum(self) -> Spectrum:
        return mark_spectrum(self.overview, self._first.floor)

    def sightings(self) -> Iterator[Sighting]:
        """Yield each key's best sighting in one view after another."""
        yield from self._look(self._first, self.overview_spectrum)
        for view in further_views(self.page, self._first, self.overview.plane):
            if view.shrink < self._first.shrink and self._is_brief:
                continue
            yield from self._look(
                view, mark_spectrum(view.patch(self.page), view.floor, view.padding)
            )

    def _look(self, view: BoxView, spectrum: Spectrum) -> Iterator[Sighting]:
        looks = (self._look_under(pattern, view, spectrum) for pattern in self.reader.patterns)
        return filter(None, itertools.chain.from_iterable(itertools.zip_longest(*looks)))

    def _look_under(
        self, pattern: Pattern, view: BoxView, spectrum: Spectrum
    ) -> Iterator[Sighting | None]:
        """Yield None after each guess, so that the keys take turns with their likeliest."""
        best, read = None, None
        for lock in self._locks(pattern, view, spectrum):
            if not best or lock.significance > best.lock.significance:
                best = self.reader.read(lock)
                read = best if best.frame else read
                if best.is_well_read:
                    break
            yield None
        yield read or best
        if best and not read and best.lock.significance >= _WORTH_A_CLOSER_LOOK:
            yield from self._look_closer(view, best.lock)

    def _locks(self, pattern: Pattern, view: BoxView, spectrum: Spectrum) -> Iterator[Lock]:
        """Yield the likely locks one by one, and then make the unlikely ones side by side."""
        yield from locks_in(spectrum, pattern, view.families & ~Families.SKEWED)
        skewed = functools.partial(locks_in, spectrum, pattern, view.families & Families.SKEWED)
        unlikely: list[Callable[[], list[Lock]]] = [lambda: [*skewed()]]
        if view.shrink >= self._first.shrink:
            unlikely.append(lambda: [uncropped_lock(spectrum, pattern, self.page.size)])
        yield from itertools.chain(*run_all(lambda locks: locks(), unlikely))

    def _look_closer(self, view: BoxView, lock: Lock) -> Iterator[Sighting]:
        for other in closer_views(view, lock.period):
            closer = mark_spectrum(other.patch(self.page), other.floor)
            lattice = (closer.size * closer.patch.pixel)[:, None] * lock.frequencies
            locks = (
                lock_onto(closer, lock.pattern, lattice),
                uncropped_lock(closer, lock.pattern, self.page.size),
            )
            yield (sighting := self.reader.read(max(locks, key=lambda one: one.significance)))
            if sighting.frame:
                return
