"""Estimate from a file's header how long its codec will take."""

from spreadmark._images.formats import FORMATS
from spreadmark._images.reading import MAX_PIXELS, opened

# CPU seconds for a megapixel of a photograph, to decode and to encode: see benchmarks/files.py.
_SECONDS = {
    "jpeg": (0.006, 0.006),
    "png": (0.04, 0.11),
    "webp": (0.03, 0.18),
    "tiff": (0.03, 0.14),
    "avif": (0.04, 0.8),
    "heif": (0.07, 0.23),
    "bmp": (0.005, 0.005),
}
# Finding the strength for a lossy format sends a sample of the picture through its codec.
_SAMPLE_MEGAPIXELS, _SAMPLE_ROUNDS = 0.6, 4


def coding_seconds(
    data: bytes,
    *,
    reads: float = 1,
    writes: float = 0,
    format: str | None = None,
    max_pixels: int = MAX_PIXELS,
) -> float:
    """Return the CPU seconds to decode a file `reads` times, and to write it `writes` times.

    It is written in `format`, or else its own, and each write is decoded again to check it.
    """
    file = opened(data, max_pixels, lenient=True)
    name, (width, height) = file.name, file.size
    source = _SECONDS.get(name, _SECONDS["png"])
    target = _SECONDS.get(format or name, _SECONDS["png"])
    megapixels = width * height / 1e6
    written = writes * megapixels
    if writes and FORMATS.get(format or name, FORMATS["png"]).default_quality:
        written += _SAMPLE_ROUNDS * min(megapixels, _SAMPLE_MEGAPIXELS)
    return reads * megapixels * source[0] + written * sum(target)
