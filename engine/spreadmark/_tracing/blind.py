"""Evidence from the key alone: the tile wherever it is found, and the layer of a whole picture."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from spreadmark._caching import cached_property
from spreadmark._imaging.maps import box_around, corners_of
from spreadmark._imaging.patch import Patch
from spreadmark._marks.format.layer import composition
from spreadmark._marks.format.placement import PERIODS, TILES_ACROSS
from spreadmark._marks.reading.demodulate import evidence_at
from spreadmark._marks.reading.findings import sightings
from spreadmark._marks.reading.host import cancel_host
from spreadmark._marks.reading.sightings import FrameReader, Sighting
from spreadmark._marks.reading.views import first_view
from spreadmark._progress import Meter
from spreadmark._registration.areas import area_of
from spreadmark._registration.pictures import Leak
from spreadmark._tracing.evidence import Evidence, Place, Tile
from spreadmark._tracing.fine import without_original
from spreadmark._tracing.layers import Projection, Projections, cosines_of
from spreadmark._tracing.outlines import WHOLE_TILES_ACROSS, Outlines, as_trimmed

_MOST_DOUBTFUL = 3
_BETTER_DB = 1.0
# A copy is far more often shrunk than enlarged.
_ENLARGING_IS_RARER = 4
# The variance that an everyday JPEG adds, in grey levels.
_NOISE_FLOOR = 2.0
# The priors of the whole file as the marked picture, and of the likeliest outlines within it.
_IF_WHOLE, _IF_OUTLINED = 0.85, (0.6, 0.25, 0.15)


class Survey:
    """All that the keys alone see in one picture of a leak. No list and no original has a say."""

    def __init__(self, leak: Leak, reader: FrameReader, report: Meter) -> None:
        self._leak, self._reader = leak, reader
        self.sightings = list(self._search(report))

    def evidence(self) -> Iterator[Evidence]:
        """Yield that of each mark that was seen, and last that of a layer with no tile."""
        leak = self._leak
        for sighting in self.sightings:
            lock, is_sure = sighting.lock, sighting.is_sure
            box = box_around(sighting.corners).clip(0, leak.size)
            tile = Tile(evidence_at(lock), likely_periods(lock.period), lock.frequencies, is_sure)
            place = Place(box, area_of(leak, box), whole_pixels=(TILES_ACROSS * lock.period) ** 2)
            yield Evidence(sighting.key, place, tile, self._projections(sighting))
        box = corners_of(*leak.size)[::2]
        projections = [(_IF_WHOLE, lambda: self._whole), (1 - _IF_WHOLE, lambda: self._trimmed)]
        for pattern in self._reader.patterns:
            yield Evidence(pattern.key, Place(box, area_of(leak, box)), None, projections)

    def _search(self, report: Meter) -> Iterator[Sighting]:
        """Once one mark is found, any part of the picture may hold another."""
        doubtful, is_marked, read = 0, False, list[Sighting]()
        for sighting in sightings(self._leak, self._reader, report.part(0.5)):
            doubtful += not sighting.is_sure
            is_marked |= sighting.is_sure
            if sighting.is_sure or doubtful <= _MOST_DOUBTFUL:
                yield sighting
            if sighting.frame:
                read.append(sighting)
                break
        if is_marked:
            for sighting in sightings(self._leak, self._reader, report.part(1), thorough=True):
                if sighting.frame and not any(_repeats(sighting, one) for one in read):
                    read.append(sighting)
                    yield sighting

    def _projections(self, sighting: Sighting) -> Projections:
        least, most = WHOLE_TILES_ACROSS
        is_small = sighting.frame is not None and sighting.frame.message.period_index == 0
        may_fill = is_small or least < math.sqrt(self._leak.pixels) / sighting.lock.period < most
        whole = [(_IF_WHOLE, lambda: self._whole)] if may_fill else []
        outlines, left = Outlines(self._leak, sighting), 1 - _IF_WHOLE * may_fill
        return whole + [
            (left * prior, functools.partial(outlines.projection, rank))
            for rank, prior in enumerate(_IF_OUTLINED if sighting.is_sure else ())
        ]

    @cached_property
    def _whole(self) -> Projection:
        patch = first_view(self._leak).patch(self._leak)
        return as_whole(self._leak, patch.holding(cancel_host(patch.plane, _NOISE_FLOOR)))

    @cached_property
    def _trimmed(self) -> Projection | None:
        return as_trimmed(self._leak)


def _repeats(sighting: Sighting, earlier: Sighting) -> bool:
    """A message may be seen again in another picture, or through a better lock."""
    ours, theirs = sighting.frame, earlier.frame
    if not (ours and theirs) or ours.message != theirs.message:
        return False
    (first, last), middle = box_around(earlier.corners), sighting.corners.mean(axis=0)
    is_there = bool(((middle > first) & (middle < last)).all())
    return is_there and ours.margin_db < theirs.margin_db + _BETTER_DB


def as_whole(leak: Leak, weighted: Patch) -> Projection:
    """Take a leak for the whole of the marked picture. `weighted` is without its host."""
    period = math.sqrt(leak.pixels) / TILES_ACROSS
    cosines = cosines_of(weighted, leak.size, period, 1)
    fine, box = functools.partial(without_original, leak), corners_of(*leak.size)[::2]
    return Projection(
        cosines, composition(leak.draft), fine=functools.cache(fine), may_be_turned=True, box=box
    )


def likely_periods(seen: float) -> list[int]:
    """Order the indices of the periods, given the one that is seen in a copy of unknown scale."""
    shrunk = np.log(np.divide(PERIODS, seen))
    return [int(n) for n in np.maximum(shrunk, -_ENLARGING_IS_RARER * shrunk).argsort()]
