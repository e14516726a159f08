"""How much room a photo's copy needs, judged by its header. Rates are in bytes a pixel.

They lie just over the most that was measured on photographs and drawings, so a smooth picture
needs far less.
"""

import math

import numpy as np

from spreadmark._images import MAX_PIXELS, ImageInput, file_bytes
from spreadmark._images.formats import FORMATS
from spreadmark._images.reading import naming_damage, opened
from spreadmark._sources.pictures import document_in

# By quality. WebP and AVIF stay under JPEG.
_JPEG_RATES = {1: 0.1, 40: 0.2, 75: 0.33, 95: 0.72, 100: 1.3}
_HEIF_RATES = {1: 0.1, 40: 0.33, 60: 0.56, 90: 1.1, 100: 1.4}
# A file's rate becomes so many times itself, plus so much, when it keeps its format.
_GROWTH = {"jpeg": (1.05, 0.04), "webp": (2.7, 0.06), "avif": (5, 0.08), "heif": (1.4, 0.04)}
_GROWTH_OF_SHRUNK_HEIF = 3, 0.06
_LOSSLESS_GROWTH = 1, 0.8
_DOCUMENT_GROWTH = 1
# The share of its raw size that a busy picture takes, with no loss.
_LOSSLESS_SHARE = 0.88
# What each decibel of a stronger mark adds.
_USUAL_PSNR, _LOSSY_RATE_A_DB, _LOSSLESS_RATE_A_DB = 40, 0.025, 0.07


def room_for_copy(
    image: ImageInput,
    *,
    psnr: float | None = None,
    format: str | None = None,
    quality: int | None = None,
    max_side: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> int:
    """Return the bytes to allow for one copy. The arguments are those of `photo.embed`.

    >>> room_for_copy("photo.jpg") < room_for_copy("photo.jpg", format="png")
    True
    """
    data = file_bytes(image)
    if document := document_in(data, max_pixels):
        pixels = sum(math.prod(one.size) for one in document.pictures)
        # Lossless pictures gain the most, but a file that has few bytes a pixel holds none.
        return math.ceil(
            len(data) + min(_DOCUMENT_GROWTH * len(data), _LOSSLESS_GROWTH[1] * pixels)
        )
    file = opened(data, max_pixels, lenient=False)
    with naming_damage(file.name):
        tags = min(len(data), sum(map(len, file.tag_blocks())))
        is_lossless_webp = file.name == "webp" and bool(file.metadata(3).coding.get("lossless"))
    pixels, scale = math.prod(file.size), min(1, (max_side or math.inf) / max(file.size))
    own = (len(data) - tags) / pixels
    detail = own / math.sqrt(scale)  # a picture that is shrunk has more in each pixel
    name = format or (file.name if file.name in FORMATS else "png")
    keeps_coding = name == file.name and quality is None
    decibels = max(0, _USUAL_PSNR - (psnr or _USUAL_PSNR))

    if name not in _GROWTH or (keeps_coding and is_lossless_webp):
        raw = max(3, file.pixel_bits / 8)
        rate = _LOSSLESS_SHARE * raw
        if is_lossless_webp or (file.name == "png" and file.pixel_bits in (24, 32)):
            rate = min(rate, _grown(detail, _LOSSLESS_GROWTH))
        rate += decibels * _LOSSLESS_RATE_A_DB
        if name == file.name:  # it may be all noise, or not compressed
            rate = max(rate, 1.05 * own)
    else:
        rates = _HEIF_RATES if name == "heif" else _JPEG_RATES
        highest = 100 if keeps_coding and name in ("jpeg", "heif") else None
        level = quality or highest or FORMATS[name].default_quality or 100
        rate = float(np.interp(level, list(rates), list(rates.values())))
        if keeps_coding:
            growth = _GROWTH_OF_SHRUNK_HEIF if name == "heif" and scale < 1 else _GROWTH[name]
            rate = max(min(rate, _grown(detail, growth)), 1.1 * own)
        rate += decibels * _LOSSY_RATE_A_DB
    return tags + math.ceil(rate * pixels * scale**2)


def _grown(rate: float, growth: tuple[float, float]) -> float:
    return growth[0] * rate + growth[1]
