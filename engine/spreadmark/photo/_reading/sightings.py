"""A sighting is a lock on a patch. It becomes a finding when a frame's tag fits there."""

import math
from dataclasses import dataclass

import numpy as np

from spreadmark.photo._geometry import Geometry, geometry_of
from spreadmark.photo._homography import Matrix, Places
from spreadmark.photo._pattern import PERIODS, Pattern
from spreadmark.photo._reading.demodulate import Frame, demodulate
from spreadmark.photo._reading.extent import marked_corners
from spreadmark.photo._reading.lock import Lock
from spreadmark.photo._reading.patches import Patch
from spreadmark.photo._reading.spectrum import Spectrum

# Each frame checks at most 306 tags of 48 bits, so this many keep false accepts below 2^-33.
MOST_FRAMES = 96
# Chance alone gives one lock a significance of about 12, and the best of a view's 17 in one view
# of ten. Faint locks may use up only half of the frames, so that a clear one is always read.
WORTH_READING, CLEAR = 17.0, 24.0
_SHARP, _AMPLE_MARGIN_DB = 50.0, 8.0


@dataclass(frozen=True)
class Finding:
    """A frame, and where it was found."""

    frame: Frame
    geometry: Geometry
    corners: Places
    """Of the part of the file, as displayed, that carries it."""


@dataclass(frozen=True)
class Sighting:
    """A lock on a patch whose host is cancelled, and the frame there if one was read."""

    residue: Patch
    lock: Lock
    frame: Frame | None = None

    @property
    def spectrum(self) -> Spectrum:
        return self.residue.spectrum

    @property
    def is_well_read(self) -> bool:
        """A strong mark can be read, barely, through a warp that is not quite the true one."""
        is_sharp = self.lock.significance >= _SHARP
        return is_sharp and self.frame is not None and self.frame.margin_db >= _AMPLE_MARGIN_DB

    @property
    def frequencies(self) -> Matrix:
        """Takes cycles per tile to cycles per pixel of the file, at the middle of the patch."""
        middle = np.divide(self.residue.size, 2)
        to_file = (self.residue.to_file(middle + np.eye(2)) - self.residue.to_file(middle)).T
        return (self.residue.to_tiles(self.lock)[:2, :2] @ np.linalg.inv(to_file)).T

    @property
    def period(self) -> float:
        """The side of a tile, in pixels of the file."""
        return 1 / math.sqrt(abs(np.linalg.det(self.frequencies)))

    def marked_corners(self, pattern: Pattern, frame: Frame) -> Places:
        """Return the corners, in the file, of the part that carries a frame."""
        return self.residue.to_file(marked_corners(self.residue, self.lock, pattern, frame.message))

    def finding(self, frame: Frame, corners: Places) -> Finding:
        period = PERIODS[frame.message.period_index]
        return Finding(frame, geometry_of(self.frequencies, period), corners)


class FrameReader:
    """Reads frames under one key, and no more of them than keeps a false accept out of reach."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self._frames_left = MOST_FRAMES

    def may_read(self, significance: float) -> bool:
        """Count one more frame, unless it is not worth one of those that are left."""
        least = WORTH_READING if self._frames_left > MOST_FRAMES // 2 else CLEAR
        allowed = significance >= least and self._frames_left > 0
        self._frames_left -= allowed
        return allowed

    def read(self, residue: Patch, lock: Lock) -> Sighting:
        if not self.may_read(lock.significance):
            return Sighting(residue, lock)
        return Sighting(residue, lock, demodulate(residue.spectrum, self.pattern, lock))
