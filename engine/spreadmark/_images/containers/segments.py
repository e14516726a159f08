"""The segments of a JPEG file (ITU-T T.81, annex B)."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from spreadmark._images.containers import listed

START, END, SCAN, COMMENT = 0xD8, 0xD9, 0xDA, 0xFE
APP0, APP1, APP2, APP11, APP13, APP14 = 0xE0, 0xE1, 0xE2, 0xEB, 0xED, 0xEE
FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
CUT = 0
"""Stands for the marker of a segment that the file's end cuts through."""

MOST_BYTES = 65533
MOST_SEGMENTS = 1 << 14
"""Enough for a gigabyte of metadata."""

# Coded data has no such pair: it follows each FF with a zero or a restart marker.
_MARKER = re.compile(rb"\xff[^\x00\x01\xff\xd0-\xd7]")


class Segment(NamedTuple):
    marker: int
    body: bytes
    start: int = 0
    end: int = 0

    @property
    def is_descriptive(self) -> bool:
        return self.marker == COMMENT or APP0 <= self.marker <= APP0 + 15

    def packed(self) -> bytes:
        return struct.pack(">BBH", 0xFF, self.marker, len(self.body) + 2) + self.body


def segments(data: bytes, start: int = 0) -> Iterator[Segment]:
    """Yield the segments of the JPEG at `start`, up to its end or the start of another."""
    position = start + 2
    while match := _MARKER.search(data, position):
        start, position = match.span()
        marker = data[start + 1]
        if marker in (START, END):
            yield Segment(marker, b"", start, position)
            return
        end = position + max(2, int.from_bytes(data[position : position + 2]))
        if end > len(data):
            yield Segment(CUT, b"", start, len(data))
            return
        yield Segment(marker, data[position + 2 : end], start, end)
        position = end


def header(data: bytes) -> list[Segment]:
    """Return the segments up to the first scan's, which is the last."""
    return listed(_to_first_scan(data), MOST_SEGMENTS)


def _to_first_scan(data: bytes) -> Iterator[Segment]:
    for segment in segments(data):
        yield segment
        if segment.marker == SCAN:
            return


def bodies(found: list[Segment], marker: int, prefix: bytes) -> list[bytes]:
    """Return what follows `prefix` in each segment that starts with it."""
    return [
        s.body[len(prefix) :] for s in found if s.marker == marker and s.body.startswith(prefix)
    ]


def pieces(data: bytes, overhead: int) -> list[bytes]:
    """Cut `data` to fit segments that spend `overhead` bytes on their own prefix."""
    step = MOST_BYTES - overhead
    return [data[start : start + step] for start in range(0, len(data), step)]
