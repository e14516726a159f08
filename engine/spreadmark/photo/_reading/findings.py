"""Search each page of a file, and gather what is read into findings."""

from collections.abc import Iterator

from spreadmark._framing import Message
from spreadmark._images import Readable
from spreadmark._progress import Meter
from spreadmark.photo._geometry import geometry_of
from spreadmark.photo._imaging.pyramid import Page, pages_of
from spreadmark.photo._reading.demodulate import frame_in
from spreadmark.photo._reading.search import Search
from spreadmark.photo._reading.sightings import CLEAR, WORTH_READING, Finding, FrameReader, Sighting
from spreadmark.photo._reading.wide_search import WideSearch

# The first pages of an animation or a document get the wide search, and the rest the quick one.
_WIDELY_SEARCHED = 2


def find_marks(
    file: Readable, reader: FrameReader, max_pixels: int, report: Meter, *, all_marks: bool
) -> Iterator[Finding]:
    """Yield the first finding, or with `all_marks` every one. A message may come many times."""
    known: set[Message] = set()
    for page, part in pages_of(file, max_pixels, report):
        for sighting in sightings(page, reader, part, thorough=all_marks):
            frame, lock = sighting.frame, sighting.lock
            while frame:
                corners = sighting.corners(frame).clip(0, page.size)
                geometry = geometry_of(lock.frequencies, frame.message)
                yield Finding(frame, lock.pattern.key, geometry, corners)
                if not all_marks:
                    return
                # A blend of copies has more messages under the first.
                may_hide = frame.message not in known and reader.may_read(CLEAR)
                known.add(frame.message)
                frame = frame_in(frame.residue, lock.pattern.key) if may_hide else None


def sightings(
    page: Page, reader: FrameReader, report: Meter, *, thorough: bool = False
) -> Iterator[Sighting]:
    """Yield every lock that is worth reading. The pilots alone choose them, never a message."""
    search = Search(page, reader)
    wide = WideSearch(search, report, thorough=thorough)
    seen = (wide if page.number < _WIDELY_SEARCHED else search).sightings()
    return (sighting for sighting in seen if sighting.lock.significance >= WORTH_READING)
