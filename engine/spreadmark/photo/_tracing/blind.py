"""Name recipients without the original, at each lock that the blind search makes."""

import math

import numpy as np

from spreadmark._framing import Message
from spreadmark._progress import Meter
from spreadmark.photo._homography import Places
from spreadmark.photo._pattern import PERIODS, Pattern
from spreadmark.photo._reading.demodulate import evidence_at
from spreadmark.photo._reading.findings import sightings
from spreadmark.photo._reading.sightings import FrameReader
from spreadmark.photo._tracing.examination import is_sure
from spreadmark.photo._tracing.lineup import Lineup

_MOST_DOUBTFUL = 3
# A mark that covers this much of a file leaves no room for another picture.
_FILLS = 0.75
# A copy is far more often shrunk than enlarged.
_ENLARGING_IS_RARER = 4


def trace_blindly(
    data: bytes, lineup: Lineup, pattern: Pattern, max_pixels: int, report: Meter
) -> tuple[list[Message], bool]:
    """Return the messages of those who are named, and whether there is a mark at all."""
    marked, doubtful = False, 0
    for source, sighting in sightings(data, FrameReader(pattern), max_pixels, report.part(0.6)):
        marked = marked or is_sure(sighting)
        doubtful += not is_sure(sighting)
        if doubtful > _MOST_DOUBTFUL and not is_sure(sighting):
            continue
        frame = sighting.frame
        periods = [frame.message.period_index] if frame else likely_periods(sighting.period)
        named = lineup.score(evidence_at(sighting.spectrum, pattern, sighting.lock), periods)
        if frame and _area(sighting.marked_corners(pattern, frame)) < _FILLS * source.pixels:
            named += _in_other_panels(data, lineup, pattern, max_pixels, report, frame.message)
        if named or frame:
            return named, True
    return [], marked


def _in_other_panels(
    data: bytes, lineup: Lineup, pattern: Pattern, max_pixels: int, report: Meter, first: Message
) -> list[Message]:
    """Search the rest of what may be a collage, and score each lock that reads a new message."""
    read, named = {first}, []
    for _, seen in sightings(data, FrameReader(pattern), max_pixels, report.part(1), thorough=True):
        if seen.frame and seen.frame.message not in read:
            read.add(seen.frame.message)
            evidence = evidence_at(seen.spectrum, pattern, seen.lock)
            named += lineup.score(evidence, [seen.frame.message.period_index])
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
