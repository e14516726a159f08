"""A sighting is a lock worth reading. It becomes a finding when a frame's tag fits there."""

from collections.abc import Sequence
from dataclasses import dataclass

from spreadmark._keys import Key
from spreadmark.photo._format.tile import Pattern
from spreadmark.photo._geometry import Geometry
from spreadmark.photo._imaging.maps import Places
from spreadmark.photo._reading.demodulate import Frame, evidence_at, frame_in
from spreadmark.photo._reading.extent import marked_corners
from spreadmark.photo._reading.lock import Lock

# Each frame checks at most 306 tags of 48 bits, so this many keep false accepts below 2^-33.
MOST_FRAMES = 96
# Chance alone gives one lock a significance of about 12, and the best of a view's 17 in one view
# of ten. Faint locks may use up only half of the frames, so that a clear one is always read.
WORTH_READING, CLEAR = 17.0, 24.0
_SHARP, _AMPLE_MARGIN_DB = 50.0, 8.0
# A lock this significant is a mark, whether or not its frame reads.
_SURE = 34.0


@dataclass(frozen=True)
class Finding:
    """A frame, and where it was found."""

    frame: Frame
    key: Key
    geometry: Geometry
    corners: Places
    """Of the part of the page, as displayed, that carries it."""


@dataclass(frozen=True)
class Sighting:
    """A lock, and the frame there if one was read."""

    lock: Lock
    frame: Frame | None = None

    @property
    def is_sure(self) -> bool:
        return self.frame is not None or self.lock.significance >= _SURE

    @property
    def is_well_read(self) -> bool:
        """A strong mark can be read, barely, through a warp that is not quite the true one."""
        is_sharp = self.lock.significance >= _SHARP
        return is_sharp and self.frame is not None and self.frame.margin_db >= _AMPLE_MARGIN_DB

    def corners(self, frame: Frame) -> Places:
        """Return the corners of the part of the page that carries a frame."""
        return self.lock.patch.to_picture(marked_corners(self.lock, frame.message))


class FrameReader:
    """Reads frames under some keys, and no more in all than keeps a false accept out of reach."""

    def __init__(self, patterns: Sequence[Pattern]) -> None:
        self.patterns = patterns
        self.is_complete = True
        """False once a budget has left some of the file unread."""
        self._frames_left = MOST_FRAMES

    def may_read(self, significance: float) -> bool:
        """Count one more frame, unless it is not worth one of those that are left."""
        least = WORTH_READING if self._frames_left > MOST_FRAMES // 2 else CLEAR
        allowed = significance >= least and self._frames_left > 0
        self._frames_left -= allowed
        self.is_complete &= allowed or significance < CLEAR
        return allowed

    def read(self, lock: Lock) -> Sighting:
        if not self.may_read(lock.significance):
            return Sighting(lock)
        return Sighting(lock, frame_in(evidence_at(lock), lock.pattern.key))
