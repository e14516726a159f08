"""A sighting is a lock worth reading. It becomes a finding when a frame's tag fits there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._caching import cached_property
from spreadmark._imaging.maps import Places
from spreadmark._keys import Key
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.geometry import Geometry
from spreadmark._marks.reading.demodulate import Frame, evidence_at, frame_in
from spreadmark._marks.reading.extent import Extent
from spreadmark._marks.reading.lock import Lock

# A wrong tag of 48 bits fits by a chance of 2^-48, so this many keep false accepts below 2^-32.
MOST_TAGS = 65_000
# A frame checks at most this many, or the fewer if the decoder's short list reads it.
_TAGS, _QUICK_TAGS = 340, 20
# The wide search costs twice the quick one, so only this many pages of a file get it.
_WIDE_PAGES = 4
# Chance alone gives one lock a significance of about 12, and the best of a view's 17 in one view
# of ten. Faint locks may use up only half of the tags, so that a clear one is always read.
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
    page: int


@dataclass(frozen=True)
class Sighting:
    """A lock, and the frame there if one was read."""

    lock: Lock
    frame: Frame | None = None

    @property
    def key(self) -> Key:
        return self.lock.pattern.key

    @property
    def is_sure(self) -> bool:
        return self.frame is not None or self.lock.significance >= _SURE

    @property
    def is_well_read(self) -> bool:
        """A strong mark can be read, barely, through a warp that is not quite the true one."""
        is_sharp = self.lock.significance >= _SHARP
        return is_sharp and self.frame is not None and self.frame.margin_db >= _AMPLE_MARGIN_DB

    @cached_property
    def extent(self) -> Extent:
        return Extent(self.lock, self.frame.message if self.frame else None)

    @property
    def corners(self) -> Places:
        """Of the part of the page that carries the frame, or else the pilots."""
        return self.lock.patch.to_picture(self.extent.corners)


class FrameReader:
    """Reads one file's frames under some keys, within budgets that all its pages and keys share."""

    def __init__(self, patterns: Sequence[Pattern]) -> None:
        self.patterns = patterns
        self.is_complete = True
        """False once a budget has left some of the file unread."""
        self._tags_left = MOST_TAGS
        self._wide_pages: set[int] = set()

    def may_search_widely(self, page: int) -> bool:
        if len(self._wide_pages) < _WIDE_PAGES:
            self._wide_pages.add(page)
        return self._allows(page in self._wide_pages)

    def frame_in(self, evidence: NDArray[np.float64], key: Key, spare: int = 0) -> Frame | None:
        """Return the frame behind evidence, if trying would leave `spare` tags."""
        if not self._allows(self._tags_left - _TAGS >= spare):
            return None
        easy = frame_in(evidence, key, quick=True)
        self._tags_left -= _QUICK_TAGS if easy else _TAGS
        return easy or frame_in(evidence, key)

    def read(self, lock: Lock) -> Sighting:
        if lock.significance < WORTH_READING:
            return Sighting(lock)
        spare = 0 if lock.significance >= CLEAR else MOST_TAGS // 2
        return Sighting(lock, self.frame_in(evidence_at(lock), lock.pattern.key, spare))

    def _allows(self, is_within_budget: bool) -> bool:
        self.is_complete &= is_within_budget
        return is_within_budget
