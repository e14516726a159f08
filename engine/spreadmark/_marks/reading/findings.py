"""Search each page of a file, and gather what is read into findings."""

from collections.abc import Iterator, Sequence

from spreadmark._framing import Message
from spreadmark._imaging.pyramid import Page, Pyramid
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.geometry import geometry_of
from spreadmark._marks.reading.outlines.backdrop import is_page
from spreadmark._marks.reading.search import Search
from spreadmark._marks.reading.sightings import WORTH_READING, Finding, FrameReader, Sighting
from spreadmark._marks.reading.wide_search import WideSearch
from spreadmark._progress import Meter
from spreadmark._sources.pictures import Contents

# Chance reaches 17 in one view of ten, and each unit more is e times rarer.
_NO_ACCIDENT = 32.0


def find_marks(
    contents: Contents, reader: FrameReader, report: Meter, *, all_marks: bool
) -> Iterator[Finding]:
    """Yield the first finding, or with `all_marks` every one. A message may come many times."""
    known: set[Message] = set()
    for picture, image, part in contents.each(report):
        page = Page(image, contents.max_pixels, picture.frame)
        for sighting in sightings(page, reader, part, thorough=all_marks):
            frame, key = sighting.frame, sighting.key
            while frame:
                corners = sighting.corners.clip(0, page.size)
                geometry = geometry_of(sighting.lock.frequencies, frame.message)
                yield Finding(frame, key, geometry, corners, picture.page)
                if not all_marks:
                    return
                # A blend of copies has more messages under the first.
                if frame.message in known:
                    break
                known.add(frame.message)
                frame = reader.frame_in(frame.residual, key)
    reader.is_complete &= not contents.has_more


def has_mark(page: Pyramid, patterns: Sequence[Pattern]) -> bool:
    """Say whether a picture has any key's mark, whether or not that can be read.

    Every marking asks, so only what lies on a plain backdrop gets the slow search of a page.
    """
    search = Search(page, reader := FrameReader(patterns), is_brief=True)
    is_on_page = is_page(search.overview.plane)
    seen = sightings(page, reader, Meter(None)) if is_on_page else search.sightings()
    return any(one.frame or one.lock.significance >= _NO_ACCIDENT for one in seen)


def sightings(
    page: Pyramid, reader: FrameReader, report: Meter, *, thorough: bool = False
) -> Iterator[Sighting]:
    """Yield every lock that is worth reading. The pilots alone choose them, never a message."""
    seen = WideSearch(Search(page, reader), report, thorough=thorough).sightings()
    return (sighting for sighting in seen if sighting.lock.significance >= WORTH_READING)
