"""Name recipients without the original, at each lock that the blind search makes."""

import math

import numpy as np

from spreadmark._framing import Message
from spreadmark._images import Readable
from spreadmark._progress import Meter
from spreadmark.photo._format.placement import PERIODS
from spreadmark.photo._imaging.maps import Places
from spreadmark.photo._imaging.pyramid import Page, pages_of
from spreadmark.photo._reading.demodulate import evidence_at
from spreadmark.photo._reading.findings import sightings
from spreadmark.photo._reading.sightings import FrameReader
from spreadmark.photo._tracing.lineup import Lineup

_MOST_DOUBTFUL = 3
# A mark that covers this much of a file leaves no room for another picture.
_FILLS = 0.75
# A copy is far more often shrunk than enlarged.
_ENLARGING_IS_RARER = 4


def trace_blindly(
    file: Readable, lineup: Lineup, reader: FrameReader, max_pixels: int, report: Meter
) -> tuple[list[Message], bool]:
    """Return the messages of those who are named, and whether there is a mark at all."""
    marked, doubtful = False, 0
    for page, part in pages_of(file, max_pixels, report):
        for sighting in sightings(page, reader, part.part(0.6)):
            marked = marked or sighting.is_sure
            doubtful += not sighting.is_sure
            if doubtful > _MOST_DOUBTFUL and not sighting.is_sure:
                continue
            frame, lock = sighting.frame, sighting.lock
            periods = [frame.message.period_index] if frame else likely_periods(lock.period)
            named = lineup.score(evidence_at(lock), periods)
            if frame and _area(sighting.corners(frame)) < _FILLS * page.pixels:
                named += _in_other_panels(page, lineup, reader, part.part(1), frame.message)
            if named or frame:
                return named, True
    return [], marked


def _in_other_panels(
    page: Page, lineup: Lineup, reader: FrameReader, report: Meter, first: Message
) -> list[Message]:
    """Search the rest of what may be a collage, and score each lock that reads a new message."""
    read, named = {first}, []
    for seen in sightings(page, reader, report, thorough=True):
        if seen.frame and seen.frame.message not in read:
            read.add(seen.frame.message)
            named += lineup.score(evidence_at(seen.lock), [seen.frame.message.period_index])
    return named


def _area(corners: Places) -> float:
    x, y = corners.T
    return abs(float(x @ np.roll(y, 1) - y @ np.roll(x, 1))) / 2


def likely_periods(seen: float) -> list[int]:
    """Order the indices of the periods, given the one that is seen in a copy of unknown scale."""

    def unlikeliness(index: int) -> float:
        shrunk = math.log(PERIODS[index] / seen)
        return max(shrunk, -_ENLARGING_IS_RARER * shrunk)

    return sorted(range(len(PERIODS)), key=unlikeliness)
