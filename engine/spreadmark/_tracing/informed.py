"""Read a copy's frames with the help of its original."""

import numpy as np

from spreadmark._framing import Message
from spreadmark._images import Readable
from spreadmark._imaging.maps import corners_of
from spreadmark._marks.format.tile import codeword
from spreadmark._marks.geometry import geometry_of
from spreadmark._marks.reading.sightings import Finding, FrameReader
from spreadmark._progress import Meter
from spreadmark._registration.pictures import read_original
from spreadmark._tracing.examination import verdicts
from spreadmark._tracing.hearing import Hearing
from spreadmark._tracing.lineup import Match, Suspect

_MOST_FRAMES = 8
# A layer that scores this much confirms the message that is read with it.
_CONFIRMS = 6.0


def read_informed(
    file: Readable, original: Readable, reader: FrameReader, max_pixels: int, report: Meter
) -> tuple[list[Finding], bool]:
    """Return every frame that lies where the original would have it, and `same_picture`."""
    findings: list[Finding] = []

    def recognise(hearing: Hearing) -> list[Suspect]:
        evidence, key, warp = hearing.tile.evidence, hearing.pattern.key, hearing.residue.warp
        read: dict[Message, Suspect] = {}
        # A blend has several.
        while len(read) < _MOST_FRAMES and (frame := reader.frame_in(evidence, key)):
            if (message := frame.message) in read:
                break
            tile = float(evidence @ codeword(message, key) / np.linalg.norm(evidence))
            layer = (
                hearing.layer.scores([message.data], thorough=True).item()
                if message.has_layer
                else 0
            )
            read[message] = Suspect(message, Match("", tile, 0, layer > _CONFIRMS), tile, layer)
            geometry = geometry_of(warp.linear.T / hearing.placement.period, message)
            corners = corners_of(*np.ptp(warp.box, axis=0)) + warp.box[0]
            findings.append(Finding(frame, key, geometry, corners))
            evidence = frame.residue
        return list(read.values())

    reference = read_original(original, max_pixels)
    judged = [one for one, _, _ in verdicts(file, reference, reader, recognise, max_pixels, report)]
    return findings, any(verdict.same_picture for verdict in judged)
