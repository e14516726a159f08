"""Read a copy's frames with the help of its original."""

from dataclasses import dataclass

from spreadmark._framing import Message
from spreadmark._progress import Meter
from spreadmark.photo._geometry import geometry_of
from spreadmark.photo._homography import corners_of
from spreadmark.photo._pattern import PERIODS, Pattern
from spreadmark.photo._reading.demodulate import frame_in
from spreadmark.photo._reading.sightings import Finding
from spreadmark.photo._tracing.examination import Hearing, examine
from spreadmark.photo._tracing.pictures import read_original

# Of each of at most six hearings, which with the blind search keeps false accepts below 2^-32.
_MOST_FRAMES = 8


@dataclass(frozen=True)
class Informed:
    same_picture: bool
    findings: tuple[Finding, ...]


def read_informed(
    copy: bytes, original: bytes, pattern: Pattern, max_pixels: int, report: Meter
) -> Informed:
    """Return every frame that lies where the original would have it, as a blend has several."""
    findings: dict[Message, Finding] = {}

    def recognise(hearing: Hearing) -> list[Message]:
        evidence = hearing.fold.evidence
        messages: list[Message] = []
        while len(messages) < _MOST_FRAMES:
            frame = frame_in(evidence, pattern)
            if frame is None or frame.message in messages:
                break
            messages.append(frame.message)
            evidence, (first, last) = frame.residue, hearing.warp.box
            frequencies = hearing.warp.linear.T / hearing.register.period
            geometry = geometry_of(frequencies, PERIODS[frame.message.period_index])
            findings[frame.message] = Finding(frame, geometry, corners_of(*last - first) + first)
        return messages

    reference = read_original(original, max_pixels)
    verdict, _ = examine(copy, reference, pattern, max_pixels, report, recognise)
    return Informed(verdict.same_picture, tuple(findings.values()))
