"""Code a large JPEG as strips on several cores, which restart markers join and part.

A restart marker tells a decoder to begin afresh, as each strip's encoder did. So the pixels are
those of the picture encoded whole. A camera's file that has such markers is parted too.
"""

import itertools
import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from spreadmark._compute import run_all
from spreadmark._images.containers import MOST_PARTS, segments
from spreadmark._images.formats import pillow
from spreadmark._images.picture import Picture, Rows

Chroma = tuple[Image.Image, Image.Image]
"""Cb and Cr at half size. As the option `chroma`, they colour a grey picture."""

# Enough for NumPy to ask for huge pages, and few enough to share out evenly.
_STRIP_PIXELS = 1_200_000
_TALLEST_UNIT = 16
_BASELINE, _RESTART_INTERVAL, _FIRST_RESTART = 0xC0, 0xDD, 0xD0
_SCANNED_BYTES = 1 << 18
# Colour is interpolated across a strip's edge, so this many rows there are wrong in a lone strip.
_EDGE_ROWS = 8
YCCK = 2
"""As the transform in Adobe's segment: three inks are coded as if they were red, green and blue."""
# To YCbCr, reversed, since Pillow reverses all four channels again.
_TO_YCC = (
    *(-0.299, -0.587, -0.114, 255),
    *(0.168736, 0.331264, -0.5, 127),
    *(-0.5, 0.418688, 0.081312, 127),
)


def encoded(picture: Picture, options: dict[str, Any], rows_of: Rows | None = None) -> bytes:
    """Return the JPEG that Pillow writes with these options, but for restart markers."""
    height, width = picture.samples.shape[:2]
    options, samples_in = dict(options), rows_of or picture.samples.__getitem__
    chroma: Chroma | None = options.pop("chroma", None)
    is_ycck = options.pop("ycck", False)
    rows = _TALLEST_UNIT * max(1, _STRIP_PIXELS // (_TALLEST_UNIT * width))
    # The two-pass modes fit their Huffman tables to the whole picture.
    if height < 2 * rows or options.get("optimize") or options.get("progressive"):
        rows = height

    def encode(top: int) -> bytes:
        strip = picture.with_samples(samples_in(slice(top, top + rows))).to_pillow()
        if chroma:
            # The encoder averages each four equal samples, and so gets the planes back.
            box = 0, top / 2, width / 2, (top + strip.height) / 2
            planes = (plane.resize(strip.size, Image.Resampling.NEAREST, box) for plane in chroma)
            strip = Image.merge("YCbCr", [strip, *planes])
        return _as_ycck(strip, options) if is_ycck else pillow.saved(strip, "jpeg", **options)

    files = run_all(encode, range(0, height, rows))
    return files[0] if len(files) == 1 else _joined(files, height)


def _as_ycck(inks: Image.Image, options: dict[str, Any]) -> bytes:
    """Pillow codes each ink by itself, which takes far more bytes for the same steps."""
    *colours, black = inks.split()
    ycc = Image.merge("RGB", colours).convert("RGB", _TO_YCC)
    file = pillow.saved(Image.merge("CMYK", [*ycc.split(), black]), "jpeg", **options)
    end = next(s.end for s in segments.header(file) if s.marker == segments.APP14)
    return file[: end - 1] + bytes([YCCK]) + file[end:]


@dataclass(frozen=True)
class Strip:
    """Rows of a JPEG that can be decoded without the rest."""

    rows: slice
    """Where they lie in the picture."""
    kept: slice
    """Where they lie in `file`."""
    header: bytes
    intervals: list[memoryview]

    def file(self) -> bytes:
        return _with_restarts(self.header, self.intervals)


def parted(
    data: bytes, header: list[segments.Segment], *, in_colour: bool = False
) -> list[Strip] | None:
    """Part a large JPEG at its restart markers. Return None if it has none, or is not whole.

    Brightness never reaches across a strip's edge. Colour does, so `in_colour` makes them overlap.
    """
    frame = next(s for s in header if s.marker in segments.FRAMES)
    restarts = [int.from_bytes(s.body) for s in header if s.marker == _RESTART_INTERVAL]
    height, width, components = struct.unpack_from(">HHB", frame.body, 1)
    units = restarts[-1] if restarts else 0
    if not units or frame.marker != _BASELINE or header[-1].body[0] != components:
        return None
    across, down = _unit_of(frame)
    units_in_row: int = math.ceil(width / across)

    def intervals_above(row: int) -> int:
        return math.ceil(math.ceil(row / down) * units_in_row / units)

    # A strip has to start where both a row and an interval do.
    rows = down * math.lcm(units, units_in_row) // units_in_row
    rows *= max(1, _STRIP_PIXELS // (rows * width))
    tops = range(0, height - 2 * _EDGE_ROWS, rows)
    if len(tops) < 2 or intervals_above(height) > MOST_PARTS:
        return None
    if not (coded := _intervals(data, header[-1].end, intervals_above(height))):
        return None
    edge = _EDGE_ROWS * in_colour

    def strip(top: int) -> Strip:
        first = top + edge if top else 0
        last = height if top == tops[-1] else top + rows + edge
        bottom = min(height, last + edge)
        sized = bytearray(frame.packed())
        struct.pack_into(">H", sized, 5, bottom - top)
        tables = b"".join([data[:2], *(sized if s is frame else s.packed() for s in header)])
        own = coded[intervals_above(top) : intervals_above(bottom)]
        return Strip(slice(first, last), slice(first - top, last - top), tables, own)

    return list(map(strip, tops))


def _intervals(data: bytes, start: int, count: int) -> list[memoryview] | None:
    """Return the coded data between markers, if these are all there and in order."""
    ends = list(itertools.islice(_places_of_markers(data, start), count))
    if len(ends) < count or [data[end + 1] for end in ends] != _markers(count):
        return None
    view, starts = memoryview(data), [start, *(end + 2 for end in ends)]
    return [view[start:end] for start, end in zip(starts, ends, strict=False)]


def _places_of_markers(data: bytes, start: int) -> Iterator[int]:
    """Find each FF that no zero follows. NumPy does so faster than a regular expression."""
    for first in range(start, len(data) - 1, _SCANNED_BYTES):
        piece = np.frombuffer(data, np.uint8)[first : first + _SCANNED_BYTES + 1]
        places = np.flatnonzero(piece[:-1] == 0xFF)
        yield from (first + places[piece[places + 1] != 0]).tolist()


def _markers(count: int) -> list[int]:
    """Return the marker that follows each of `count` intervals."""
    return [*(_FIRST_RESTART + index % 8 for index in range(count - 1)), segments.END]


def _with_restarts(header: bytes, intervals: list[memoryview]) -> bytes:
    parts: list[bytes | memoryview] = [header]
    for interval, marker in zip(intervals, _markers(len(intervals)), strict=True):
        parts += interval, bytes([0xFF, marker])
    return b"".join(parts)


def _unit_of(frame: segments.Segment) -> tuple[int, int]:
    """Return the width and height of the smallest piece that is coded on its own."""
    sampling = [divmod(both, 16) for both in frame.body[7::3]] if frame.body[5] > 1 else [(1, 1)]
    return 8 * max(1, *(a for a, _ in sampling)), 8 * max(1, *(d for _, d in sampling))


def _joined(files: list[bytes], height: int) -> bytes:
    *tables, scan = segments.header(files[0])
    frame = next(table for table in tables if table.marker in segments.FRAMES)
    rows, width = struct.unpack_from(">HH", frame.body, 1)
    across, down = _unit_of(frame)
    units = rows // down * -(-width // across)

    header = bytearray(files[0][: scan.start])
    struct.pack_into(">H", header, frame.start + 5, height)
    header += struct.pack(">HHH", 0xFFDD, 4, units) + files[0][scan.start : scan.end]
    return _with_restarts(bytes(header), [memoryview(file)[scan.end : -2] for file in files])
