"""Look at a copy as a whole, however it was scaled, turned, stretched, mirrored or cropped."""

from collections.abc import Iterator

import numpy as np

from spreadmark.photo._homography import jacobian
from spreadmark.photo._luma import LumaSource
from spreadmark.photo._pattern import Pattern
from spreadmark.photo._reading.host import cancel_host
from spreadmark.photo._reading.lattices import guess_lattices
from spreadmark.photo._reading.lock import Lock, lock_onto
from spreadmark.photo._reading.patches import Patch
from spreadmark.photo._reading.sightings import Finding, FrameReader, Sighting
from spreadmark.photo._reading.uncropped import uncropped_lock
from spreadmark.photo._reading.views import BoxView, closer_views, first_view, further_views

_WORTH_A_CLOSER_LOOK = 20.0


def find_mark(source: LumaSource, pattern: Pattern) -> Finding | None:
    """Return the first frame that the whole file shows. This is the quick search."""
    for sighting in Search(source, FrameReader(pattern)).sightings():
        if sighting.frame:
            return sighting.finding(sighting.frame, sighting.residue.corners)
    return None


def without_host(patch: Patch, floor: float) -> Patch:
    return Patch(cancel_host(patch.plane, floor), patch.to_file)


class Search:
    """One key's look at the whole of one file."""

    def __init__(self, source: LumaSource, reader: FrameReader) -> None:
        self.source, self.reader = source, reader
        self._first = first_view(source)
        self.overview = self._first.patch(source)

    def sightings(self) -> Iterator[Sighting]:
        """Yield the best sighting of one view after another."""
        yield from self._look(self._first, self.overview)
        for view in further_views(self.source, self._first, self.overview.plane):
            yield from self._look(view, view.patch(self.source))

    def _locks(self, residue: Patch, view: BoxView) -> Iterator[Lock]:
        pattern = self.reader.pattern
        for lattice in guess_lattices(residue.spectrum, pattern.pilots, view.families):
            yield lock_onto(residue.spectrum, pattern, lattice)
        yield uncropped_lock(residue, self.source.size, pattern)

    def _look(self, view: BoxView, patch: Patch) -> Iterator[Sighting]:
        residue, pattern = without_host(patch, view.floor), self.reader.pattern
        best, read = None, None
        for lock in self._locks(residue, view):
            if best and lock.significance <= best.lock.significance:
                continue
            best = self.reader.read(residue, lock)
            read = best if best.frame else read
            if best.is_well_read:
                break
        if best is None:
            return
        yield read or best
        if read or best.lock.significance < _WORTH_A_CLOSER_LOOK:
            return
        for other in closer_views(view, best.period):
            closer = without_host(other.patch(self.source), other.floor)
            pixel = jacobian(closer.matrix(), np.zeros(2))
            lattice = closer.spectrum.size[:, None] * (pixel.T @ best.frequencies)
            locks = (
                lock_onto(closer.spectrum, pattern, lattice),
                uncropped_lock(closer, self.source.size, pattern),
            )
            sighting = self.reader.read(closer, max(locks, key=lambda lock: lock.significance))
            yield sighting
            if sighting.frame:
                return
