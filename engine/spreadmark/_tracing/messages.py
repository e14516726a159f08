"""Read a leak's frames, whatever messages they hold, with the help of its originals."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from spreadmark._framing import Message
from spreadmark._imaging.maps import corners_of
from spreadmark._marks.geometry import geometry_of
from spreadmark._marks.reading.findings import sightings
from spreadmark._marks.reading.sightings import Finding, FrameReader
from spreadmark._originals.catalogue import ArchiveInput, Catalogue, OriginalInput
from spreadmark._originals.collection import Searcher
from spreadmark._originals.search import OriginalSearch
from spreadmark._progress import Meter
from spreadmark._registration.by_pilots import registrations_by_pilots
from spreadmark._registration.instances import Registration
from spreadmark._registration.pictures import Leak
from spreadmark._sources.pictures import Contents
from spreadmark._tracing.evidence import Evidence
from spreadmark._tracing.informed import likeliest_first

_MOST_FRAMES, _MOST_SIGHTINGS = 8, 6


def read_informed(
    contents: Contents,
    original: OriginalInput | None,
    archive: ArchiveInput | None,
    reader: FrameReader,
    report: Meter,
) -> tuple[list[Finding], list[str | None]]:
    """Return every frame that lies where an original would have it, and the originals' names."""
    catalogue = Catalogue(original, archive, contents.max_pixels)
    catalogue.check()
    originals = catalogue.stored(report.part(0.3))
    findings, shown = list[Finding](), list[str | None]()
    searcher = Searcher(originals, reader.patterns, contents.max_pixels)
    for picture, image, part in contents.each(report):
        leak, search = searcher.search(picture, image, part)
        read, registrations = _read(leak, picture.page, search, reader, part.part(1.0))
        findings += read
        shown += (one.original.name for one in registrations)
        reader.is_complete &= bool(read) or (search.is_complete and catalogue.is_whole)
    reader.is_complete &= not contents.has_more
    return findings, shown


def _read(
    leak: Leak, page: int, search: OriginalSearch, reader: FrameReader, report: Meter
) -> tuple[list[Finding], list[Registration]]:
    findings: list[Finding] = []
    shown: list[Registration] = []

    def read_first_of(registrations: Iterable[Registration]) -> bool:
        for informed in likeliest_first(leak, registrations, reader.patterns):
            for guess in informed.guesses():
                report(0.5)
                if read := [one for each in guess for one in _frames_in(each, page, reader)]:
                    findings.extend(read)
                    shown.append(informed.registration)
                    return True
        return False

    unread = [rivals for rivals in search.instances if not read_first_of(rivals)]
    if unread or search.guesses:
        seen = list(itertools.islice(sightings(leak, reader, report), _MOST_SIGHTINGS))
        read_first_of(registrations_by_pilots(leak, unread, search.guesses, reader.patterns, seen))
    return findings, shown + [rivals[0] for rivals in unread if rivals[0].is_alike]


def _frames_in(evidence: Evidence, page: int, reader: FrameReader) -> Iterator[Finding]:
    """A blend has several, each under the last."""
    if (tile := evidence.tile) is None:
        return
    box, values, read = evidence.place.box, tile.values, set[Message]()
    while len(read) < _MOST_FRAMES and (frame := reader.frame_in(values, evidence.key)):
        if frame.message in read:
            return
        read.add(frame.message)
        corners = corners_of(*np.ptp(box, axis=0)) + box[0]
        geometry = geometry_of(tile.frequencies, frame.message)
        yield Finding(frame, evidence.key, geometry, corners, page)
        values = frame.residual
