"""Read a leak's frames, whatever messages they hold, with the help of its originals."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from spreadmark._framing import Message
from spreadmark._images import Readable
from spreadmark._imaging.maps import corners_of
from spreadmark._marks.geometry import geometry_of
from spreadmark._marks.reading.findings import sightings
from spreadmark._marks.reading.sightings import Finding, FrameReader
from spreadmark._originals.catalogue import ArchiveInput, Catalogue, OriginalInput
from spreadmark._originals.collection import searches
from spreadmark._originals.search import OriginalSearch
from spreadmark._progress import Meter
from spreadmark._registration.by_pilots import registrations_by_pilots
from spreadmark._registration.instances import Registration
from spreadmark._registration.pictures import Leak
from spreadmark._sources.pictures import contents_of
from spreadmark._tracing.evidence import Evidence
from spreadmark._tracing.informed import likeliest_first

_MOST_FRAMES, _MOST_SIGHTINGS = 8, 6


def read_informed(
    file: Readable,
    original: OriginalInput | None,
    archive: ArchiveInput | None,
    reader: FrameReader,
    max_pixels: int,
    report: Meter,
) -> tuple[list[Finding], list[Registration]]:
    """Return every frame that lies where an original would have it, and the originals shown."""
    contents, catalogue = contents_of(file, max_pixels), Catalogue(original, archive, max_pixels)
    catalogue.check()
    originals = catalogue.stored(report.part(0.3))
    findings, shown = list[Finding](), list[Registration]()
    registered = searches(contents.pictures, originals, reader.patterns, max_pixels, report)
    for _, leak, search, part in registered:
        read, registrations = _read(leak, search, reader, part)
        findings, shown = findings + read, shown + registrations
        reader.is_complete &= bool(read) or (search.is_complete and catalogue.is_whole)
    reader.is_complete &= not contents.has_more
    return findings, shown


def _read(
    leak: Leak, search: OriginalSearch, reader: FrameReader, report: Meter
) -> tuple[list[Finding], list[Registration]]:
    findings: list[Finding] = []
    shown: list[Registration] = []

    def read_first_of(registrations: Iterable[Registration]) -> bool:
        for informed in likeliest_first(leak, registrations, reader.patterns):
            for guess in informed.guesses():
                report(0.5)
                if read := [finding for each in guess for finding in _frames_in(each, reader)]:
                    findings.extend(read)
                    shown.append(informed.registration)
                    return True
        return False

    unread = [rivals for rivals in search.instances if not read_first_of(rivals)]
    if unread or search.guesses:
        seen = list(itertools.islice(sightings(leak, reader, report), _MOST_SIGHTINGS))
        read_first_of(registrations_by_pilots(leak, unread, search.guesses, reader.patterns, seen))
    return findings, shown + [rivals[0] for rivals in unread if rivals[0].is_alike]


def _frames_in(evidence: Evidence, reader: FrameReader) -> Iterator[Finding]:
    """A blend has several, each under the last."""
    if (tile := evidence.tile) is None:
        return
    box, values, read = evidence.place.box, tile.values, set[Message]()
    while len(read) < _MOST_FRAMES and (frame := reader.frame_in(values, evidence.key)):
        if frame.message in read:
            return
        read.add(frame.message)
        corners = corners_of(*np.ptp(box, axis=0)) + box[0]
        yield Finding(frame, evidence.key, geometry_of(tile.frequencies, frame.message), corners)
        values = frame.residual
