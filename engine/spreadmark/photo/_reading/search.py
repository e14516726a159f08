"""Look at one view of a copy after another, until a frame's tag fits."""

import math
from dataclasses import dataclass

import numpy as np

from spreadmark._compute import Progress
from spreadmark._progress import Meter
from spreadmark.photo._geometry import Geometry, geometry_of
from spreadmark.photo._luma import LumaSource
from spreadmark.photo._pattern import PERIODS, Pattern
from spreadmark.photo._reading.demodulate import Frame, demodulate
from spreadmark.photo._reading.host import cancel_host
from spreadmark.photo._reading.lattices import Lattice, guess_lattices
from spreadmark.photo._reading.lock import Lock, lock_onto
from spreadmark.photo._reading.spectrum import spectrum_of
from spreadmark.photo._reading.views import View, closer_views, first_view, further_views

# Each frame checks at most 306 tags of 48 bits, so this many keep false accepts below 2^-34.
_MOST_FRAMES = 48
# Chance alone gives a significance of about 12, and of 17 in one search of six.
_WORTH_READING = 17.0
_WORTH_A_CLOSER_LOOK = 20.0
_SURE_MARGIN_DB = 5.0


@dataclass(frozen=True)
class Finding:
    """A frame, and where it was found."""

    frame: Frame
    geometry: Geometry


def find_mark(
    source: LumaSource, pattern: Pattern, progress: Progress | None = None
) -> Finding | None:
    """Search one view after another, until a frame's tag fits."""
    report = Meter(progress)
    report(0.0)
    search = _Search(source, pattern)
    first = ViewSpectrum(source, first_view(source))
    if finding := search.look(first, skewed=True):
        return finding
    for done, view in enumerate(further_views(source, first.view, first.plane)):
        report(0.4 + 0.15 * done)
        if finding := search.look(ViewSpectrum(source, view), skewed=False):
            return finding
    return None


class ViewSpectrum:
    """A view of a file, with its spectrum."""

    def __init__(self, source: LumaSource, view: View) -> None:
        self.view = view
        self.plane, pixel = source.plane(view.shrink, view.box)
        self.spectrum = spectrum_of(cancel_host(self.plane, view.floor))
        self._bins = (self.spectrum.size * pixel)[:, None]

    def in_pixels(self, lattice: Lattice) -> Lattice:
        """Turn a lattice in bins into one in cycles per pixel of the file."""
        return lattice / self._bins

    def in_bins(self, frequencies: Lattice) -> Lattice:
        return frequencies * self._bins


class _Search:
    """One key's search of one file."""

    def __init__(self, source: LumaSource, pattern: Pattern) -> None:
        self._source, self._pattern = source, pattern
        self._frames_left = _MOST_FRAMES

    def look(self, seen: ViewSpectrum, *, skewed: bool) -> Finding | None:
        best, finding = None, None
        for lattice in guess_lattices(seen.spectrum, self._pattern.pilots, skewed=skewed):
            lock = lock_onto(seen.spectrum, self._pattern, lattice)
            if best is not None and lock.significance <= best.significance:
                continue
            best, finding = lock, self._read(seen, lock) or finding
            # A strong mark can be read, barely, through a lattice that is not quite the true one.
            if finding and finding.frame.margin_db >= _SURE_MARGIN_DB:
                break
        if finding or best is None or best.significance < _WORTH_A_CLOSER_LOOK:
            return finding

        frequencies = seen.in_pixels(best.lattice)
        for view in closer_views(seen.view, 1 / math.sqrt(abs(np.linalg.det(frequencies)))):
            closer = ViewSpectrum(self._source, view)
            lock = lock_onto(closer.spectrum, self._pattern, closer.in_bins(frequencies))
            if finding := self._read(closer, lock):
                break
        return finding

    def _read(self, seen: ViewSpectrum, lock: Lock) -> Finding | None:
        if lock.significance < _WORTH_READING or not self._frames_left:
            return None
        self._frames_left -= 1
        frame = demodulate(seen.spectrum, self._pattern, lock)
        if frame is None:
            return None
        period = PERIODS[frame.message.period_index]
        return Finding(frame, geometry_of(seen.in_pixels(lock.lattice), period))
