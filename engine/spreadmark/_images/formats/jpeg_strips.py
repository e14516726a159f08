"""Encode a large JPEG as strips on several cores, and join them with restart markers.

A restart marker tells a decoder to begin afresh, as each strip's encoder did. So the pixels are
those of the picture encoded whole.
"""

import itertools
import struct
from typing import Any

from PIL import Image

from spreadmark._compute import run_all
from spreadmark._images.containers import segments
from spreadmark._images.formats import pillow
from spreadmark._images.picture import Picture

Chroma = tuple[Image.Image, Image.Image]
"""Cb and Cr at half size. As the option `chroma`, they colour a grey picture."""

_STRIP_PIXELS = 1_600_000
_TALLEST_UNIT = 16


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


def _joined(files: list[bytes], height: int) -> bytes:
    *tables, scan = segments.header(files[0])
    frame = next(table for table in tables if table.marker in segments.FRAMES)
    rows, width, components = struct.unpack_from(">HHB", frame.body, 1)
    across, down = divmod(frame.body[7], 16) if components > 1 else (1, 1)
    units = rows // (8 * down) * -(-width // (8 * across))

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
