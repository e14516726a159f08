"""Search each frame of a file, and gather what is read into one finding for each message."""

from collections.abc import Iterator

from spreadmark import _images
from spreadmark._progress import Meter
from spreadmark.photo._luma import LumaSource
from spreadmark.photo._pattern import Pattern
from spreadmark.photo._reading.demodulate import frame_in
from spreadmark.photo._reading.search import Search
from spreadmark.photo._reading.sightings import CLEAR, WORTH_READING, Finding, FrameReader, Sighting
from spreadmark.photo._reading.wide_search import WideSearch

# Of an animation or a document, the first frames get the wide search and the rest the quick one.
_WIDELY_SEARCHED = 2


def find_marks(
    data: bytes, pattern: Pattern, max_pixels: int, report: Meter, *, all_marks: bool
) -> list[Finding]:
    """Return the first finding, or with `all_marks` every one. A message may come many times."""
    reader = FrameReader(pattern)
    findings: list[Finding] = []
    for source, sighting in sightings(data, reader, max_pixels, report, thorough=all_marks):
        frame = sighting.frame
        while frame:
            is_new = all(frame.message != other.frame.message for other in findings)
            corners = sighting.marked_corners(pattern, frame).clip(0, source.size)
            findings.append(sighting.finding(frame, corners))
            if not all_marks:
                return findings
            # A blend of copies has more messages under the first.
            frame = frame_in(frame.residue, pattern) if is_new and reader.may_read(CLEAR) else None
    return findings


def sightings(
    data: bytes, reader: FrameReader, max_pixels: int, report: Meter, *, thorough: bool = False
) -> Iterator[tuple[LumaSource, Sighting]]:
    """Yield every lock that is worth reading. The pilots alone choose them, never a message."""
    frames, frame = 1, 0
    while frame < frames:
        part = report.part(0.9 + 0.1 * frame / frames)
        part(0.0)
        search = Search(LumaSource(data, max_pixels, frame), reader)
        wide = WideSearch(search, part, thorough=thorough)
        seen = (wide if frame < _WIDELY_SEARCHED else search).sightings()
        for sighting in seen:
            if sighting.lock.significance >= WORTH_READING:
                yield search.source, sighting
        frames, frame = _images.frame_count(data, max_pixels=max_pixels), frame + 1
