"""Name recipients without the original, at each lock that the blind search makes."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from spreadmark._framing import Message
from spreadmark._images import Readable
from spreadmark._imaging.maps import Places
from spreadmark._keys import Key
from spreadmark._marks.format.placement import PERIODS
from spreadmark._marks.reading.demodulate import evidence_at
from spreadmark._marks.reading.findings import sightings
from spreadmark._marks.reading.sightings import FrameReader, Sighting
from spreadmark._progress import Meter
from spreadmark._tracing.lineup import Lineup
from spreadmark._tracing.verdict import Verdict

_MOST_DOUBTFUL = 3
# A mark that covers this much of a file leaves no room for another picture.
_FILLS = 0.75
# A copy is far more often shrunk than enlarged.
_ENLARGING_IS_RARER = 4


def blind_verdicts(
    file: Readable,
    lineups: Mapping[Key, Lineup],
    reader: FrameReader,
    max_pixels: int,
    report: Meter,
) -> Iterator[tuple[Verdict, Key]]:
    """Judge each mark that is seen on each page. Nothing can tell here whether one was planted."""
    read: set[Message] = set()

    def judge(sighting: Sighting) -> tuple[Verdict, Key]:
        frame, lock, key = sighting.frame, sighting.lock, sighting.lock.pattern.key
        is_new = frame is None or frame.message not in read
        read.update([frame.message] if frame else [])
        named = lineups[key].score(evidence_at(lock), likely_periods(lock.period)) if is_new else []
        if named:
            return Verdict(None, True, suspects=tuple(named)), key
        return Verdict("not_listed", True) if sighting.is_sure else Verdict("no_mark"), key

    for page, part in reader.pages(file, max_pixels, report):
        doubtful = 0
        for sighting in sightings(page, reader, part.part(0.6)):
            doubtful += not sighting.is_sure
            if doubtful > _MOST_DOUBTFUL and not sighting.is_sure:
                continue
            yield (judged := judge(sighting))
            if (frame := sighting.frame) and _area(sighting.corners(frame)) < _FILLS * page.pixels:
                others = sightings(page, reader, part.part(1), thorough=True)
                yield from (judge(other) for other in others if other.frame)
            if frame or judged[0].suspects:
                break


def _area(corners: Places) -> float:
    x, y = corners.T
    return abs(float(x @ np.roll(y, 1) - y @ np.roll(x, 1))) / 2


def likely_periods(seen: float) -> list[int]:
    """Order the indices of the periods, given the one that is seen in a copy of unknown scale."""

    def unlikeliness(index: int) -> float:
        shrunk = math.log(PERIODS[index] / seen)
        return max(shrunk, -_ENLARGING_IS_RARER * shrunk)

    return sorted(range(len(PERIODS)), key=unlikeliness)
