"""Estimate from a file's header how long its codec and its metadata will take."""

import math

from spreadmark._images.formats import FORMATS
from spreadmark._images.formats.memory import Readable
from spreadmark._images.formats.source import Source
from spreadmark._images.reading import frame_count, naming_damage, opened
from spreadmark._images.tags import photoshop, rdf, xmp

# CPU seconds for a megapixel of a photograph, to decode and to encode: see benchmarks/files.py.
SECONDS = {
    "jpeg": (0.006, 0.006),
    "png": (0.04, 0.11),
    "webp": (0.03, 0.18),
    "tiff": (0.03, 0.14),
    "avif": (0.04, 0.8),
    "heif": (0.07, 0.23),
    "jpeg2000": (0.08, 0.14),
    "gif": (0.015, 0.11),
    "bmp": (0.005, 0.005),
}
# Finding the strength for a lossy format sends a sample of the picture through its codec.
_SAMPLE_MEGAPIXELS, _SAMPLE_ROUNDS = 0.6, 4
# A row costs as much as this many pixels, however few it has.
_NARROWEST = 8
# Metadata is searched for copies several times over, and XMP may be parsed into a tree.
_SECONDS_PER_TAG_BYTE, _SECONDS_PER_SUSPECT_BYTE = 3e-8, 1.5e-7
_SECONDS_PER_NODE, _SECONDS_PER_RESOURCE = 5e-5, 2e-5


def file_seconds(
    image: Readable,
    reads: float,
    writes: float,
    format: str | None,
    max_pixels: int,
    *,
    all_frames: bool,
) -> float:
    """Return `spreadmark.coding_seconds` of an image file."""
    file = opened(image, max_pixels, lenient=True)
    frames = frame_count(image, max_pixels=max_pixels) if all_frames else 1
    name = format or file.name
    with naming_damage(file.name):
        is_converted = name != file.name
        tags = sum(_tag_seconds(block, is_converted=is_converted) for block in file.tag_blocks())
        reading = _decoding_seconds(file)
        if file.replays:
            reading = frames * (reading + (frames - 1) / 2 * _pixel_seconds(file))
        else:
            later = (opened(image, max_pixels, lenient=True, frame=n) for n in range(1, frames))
            reading += sum(map(_decoding_seconds, later))
    megapixels = math.prod(file.size) * file.weight / 1e6
    written = writes * megapixels
    if writes and FORMATS.get(name, FORMATS["png"]).default_quality:
        written += _SAMPLE_ROUNDS * min(megapixels, _SAMPLE_MEGAPIXELS)
    return reads * (reading + tags) + written * sum(SECONDS.get(name, SECONDS["png"]))


def _decoding_seconds(file: Source) -> float:
    return _pixel_seconds(file) + file.extra_seconds()


def _pixel_seconds(file: Source) -> float:
    pixels = max(file.decoded_pixels(), _NARROWEST * file.size[1]) * file.weight
    return pixels / 1e6 * SECONDS.get(file.name, SECONDS["png"])[0]


def _tag_seconds(block: bytes, *, is_converted: bool) -> float:
    is_suspect = xmp.may_change(block)
    seconds = len(block) * (_SECONDS_PER_SUSPECT_BYTE if is_suspect else _SECONDS_PER_TAG_BYTE)
    if (is_suspect or is_converted) and b"xmlns" in block:
        seconds += min(rdf.node_count(block), rdf.MOST_NODES) * _SECONDS_PER_NODE
    return seconds + photoshop.part_count(block) * _SECONDS_PER_RESOURCE
