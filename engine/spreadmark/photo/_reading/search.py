"""Look at a page as a whole, however it was scaled, turned, stretched, mirrored or cropped."""

import itertools
from collections.abc import Iterator, Sequence

from spreadmark.photo._format.tile import Pattern
from spreadmark.photo._imaging.patch import Patch
from spreadmark.photo._imaging.pyramid import Pyramid
from spreadmark.photo._imaging.spectrum import Spectrum
from spreadmark.photo._reading.demodulate import Frame
from spreadmark.photo._reading.host import mark_spectrum
from spreadmark.photo._reading.lattices import Families, guess_lattices
from spreadmark.photo._reading.lock import Lock, lock_onto, uncropped_lock
from spreadmark.photo._reading.sightings import FrameReader, Sighting
from spreadmark.photo._reading.views import BoxView, closer_views, first_view, further_views

_WORTH_A_CLOSER_LOOK = 20.0


def find_frame(page: Pyramid, pattern: Pattern) -> Frame | None:
    """Return the first frame that the whole page shows. This is the quick search."""
    frames = (sighting.frame for sighting in Search(page, FrameReader([pattern])).sightings())
    return next(filter(None, frames), None)


def locks_in(spectrum: Spectrum, patterns: Sequence[Pattern], families: Families) -> Iterator[Lock]:
    """Yield each key's locks, taking the keys by turns so that all get their likeliest first."""
    guesses = (guess_lattices(spectrum, pattern.pilots, families) for pattern in patterns)
    for lattices in itertools.zip_longest(*guesses):
        for pattern, lattice in zip(patterns, lattices, strict=True):
            if lattice is not None:
                yield lock_onto(spectrum, pattern, lattice)


class Search:
    """A look at the whole of one page. Each view and its spectrum serve all the reader's keys."""

    def __init__(self, page: Pyramid, reader: FrameReader) -> None:
        self.page, self.reader = page, reader
        self._first = first_view(page)
        self.overview = self._first.patch(page)

    def sightings(self) -> Iterator[Sighting]:
        """Yield the best sighting of one view after another."""
        yield from self._look(self._first, self.overview)
        for view in further_views(self.page, self._first, self.overview.plane):
            yield from self._look(view, view.patch(self.page))

    def _look(self, view: BoxView, patch: Patch) -> Iterator[Sighting]:
        spectrum, patterns = mark_spectrum(patch, view.floor), self.reader.patterns
        uncropped = (uncropped_lock(spectrum, pattern, self.page.size) for pattern in patterns)
        best, read = None, None
        for lock in itertools.chain(locks_in(spectrum, patterns, view.families), uncropped):
            if best and lock.significance <= best.lock.significance:
                continue
            best = self.reader.read(lock)
            read = best if best.frame else read
            if best.is_well_read:
                break
        if best:
            yield read or best
            if not read and best.lock.significance >= _WORTH_A_CLOSER_LOOK:
                yield from self._look_closer(view, best.lock)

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
