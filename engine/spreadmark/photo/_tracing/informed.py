"""Read a copy's frames with the help of its original."""

from dataclasses import dataclass

from spreadmark._framing import Message
from spreadmark._images import Readable
from spreadmark._progress import Meter
from spreadmark.photo._aligning.pictures import read_original
from spreadmark.photo._geometry import geometry_of
from spreadmark.photo._imaging.maps import corners_of
from spreadmark.photo._reading.demodulate import frame_in
from spreadmark.photo._reading.sightings import Finding, FrameReader
from spreadmark.photo._tracing.examination import Hearing, examine

# Of each of at most six hearings, which with the blind search keeps false accepts below 2^-32.
_MOST_FRAMES = 8


@dataclass(frozen=True)
class Informed:
    same_picture: bool
    findings: tuple[Finding, ...]


def read_informed(
    copy: Readable, original: Readable, reader: FrameReader, max_pixels: int, report: Meter
) -> Informed:
    """Return every frame that lies where the original would have it, as a blend has several."""
    findings: dict[Message, Finding] = {}

    def recognise(hearing: Hearing) -> list[Message]:
        evidence, key = hearing.fold.evidence, hearing.fold.pattern.key
        messages: list[Message] = []
        while len(messages) < _MOST_FRAMES:
            frame = frame_in(evidence, key)
            if frame is None or frame.message in messages:
                break
            messages.append(frame.message)
            evidence, (first, last) = frame.residue, hearing.warp.box
            frequencies = hearing.warp.linear.T / hearing.placement.period
            geometry = geometry_of(frequencies, frame.message)
            findings[frame.message] = Finding(
                frame, key, geometry, corners_of(*last - first) + first
            )
        return messages

    examination = examine(copy, read_original(original, max_pixels), reader, max_pixels, report)
    verdict = examination and examination.verdict(reader.patterns[0], recognise)
    return Informed(bool(verdict and verdict.same_picture), tuple(findings.values()))
