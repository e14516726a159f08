"""Code a large JPEG as strips on several cores. Restart markers join them.

A restart marker tells a decoder to begin afresh, as each strip's encoder did. So the pixels are
those of the picture encoded whole.
"""

import itertools
import struct
from typing import Any

import numpy as np
from PIL import Image

from spreadmark._compute import run_all
from spreadmark._images.containers import segments
from spreadmark._images.formats import pillow
from spreadmark._images.picture import Picture

Chroma = tuple[Image.Image, Image.Image]
"""Cb and Cr at half size. As the option `chroma`, they colour a grey picture."""

_STRIP_PIXELS = 1_600_000
_TALLEST_UNIT = 16
_BASELINE, _RESTART_INTERVAL, _FIRST_RESTART = 0xC0, 0xDD, 0xD0


def encoded(picture: Picture, options: dict[str, Any]) -> bytes:
    """Return the JPEG that Pillow writes with these options, but for restart markers."""
    height, width = picture.samples.shape[:2]
    options = dict(options)
    chroma: Chroma | None = options.pop("chroma", None)
    rows = _TALLEST_UNIT * max(1, _STRIP_PIXELS // (_TALLEST_UNIT * width))
    # The two-pass modes fit their Huffman tables to the whole picture.
    if height < 2 * rows or options.get("optimize") or options.get("progressive"):
        rows = height

    def encode(top: int) -> bytes:
        strip = picture.with_samples(picture.samples[top : top + rows]).to_pillow()
        if chroma:
            # The encoder averages each four equal samples, and so gets the planes back.
            box = 0, top / 2, width / 2, (top + strip.height) / 2
            planes = (plane.resize(strip.size, Image.Resampling.NEAREST, box) for plane in chroma)
            strip = Image.merge("YCbCr", [strip, *planes])
        return pillow.saved(strip, "jpeg", **options)

    files = run_all(encode, range(0, height, rows))
    return files[0] if len(files) == 1 else _joined(files, height)


def parted(data: bytes, header: list[segments.Segment]) -> list[bytes] | None:
    """Return a file for each strip of a JPEG that is whole and made of large strips, else None."""
    frame = next(s for s in header if s.marker in segments.FRAMES)
    interval = next((s for s in header if s.marker == _RESTART_INTERVAL), None)
    height, width, components = struct.unpack_from(">HHB", frame.body, 1)
    if interval is None or frame.marker != _BASELINE or header[-1].body[0] != components:
        return None
    across, down = _unit_of(frame)
    unit_rows, spare = divmod(int.from_bytes(interval.body), -(-width // across))
    rows = unit_rows * down
    if spare or rows * width < _STRIP_PIXELS / 4:
        return None

    coded = np.frombuffer(data, np.uint8, offset=header[-1].end)
    ends = np.flatnonzero(coded[:-1] == 0xFF)
    ends = ends[coded[ends + 1] != 0][: -(-height // rows)]
    tops = range(0, height, rows)
    expected = [_FIRST_RESTART + strip % 8 for strip in range(len(tops) - 1)]
    if coded[ends + 1].tolist() != [*expected, segments.END]:
        return None

    def file(top: int, start: int, end: int) -> bytes:
        sized = bytearray(frame.packed())
        struct.pack_into(">H", sized, 5, min(rows, height - top))
        tables = (sized if s is frame else s.packed() for s in header)
        return b"".join([data[:2], *tables, coded[start:end].data, bytes([0xFF, segments.END])])

    return list(map(file, tops, [0, *(ends + 2).tolist()], ends.tolist()))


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
    parts: list[bytes | bytearray | memoryview] = [
        header,
        struct.pack(">HHH", 0xFFDD, 4, units),
        files[0][scan.start : scan.end],
    ]
    for file, marker in zip(files, itertools.cycle(range(0xD0, 0xD8))):
        parts += memoryview(file)[scan.end : -2], bytes([0xFF, marker])
    return b"".join([*parts[:-1], files[-1][-2:]])
