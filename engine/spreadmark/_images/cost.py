"""Estimate from a file's header how long its codec will take."""

from spreadmark._images.reading import MAX_PIXELS, opened

# CPU seconds for a megapixel of a photograph, to decode and to encode.
_SECONDS = {
    "jpeg": (0.01, 0.01),
    "png": (0.04, 0.12),
    "webp": (0.03, 0.2),
    "tiff": (0.03, 0.12),
    "avif": (0.05, 0.4),
    "heif": (0.1, 0.5),
    "bmp": (0.01, 0.01),
}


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
    return width * height / 1e6 * (reads * source[0] + writes * sum(target))
