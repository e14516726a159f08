"""Everyday copies of a marked picture: which of them might erase its mark, and whether they do."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from PIL import Image

from spreadmark import _images
from spreadmark._framing import Message
from spreadmark._images import Picture, Readable
from spreadmark._images.formats import pillow
from spreadmark._imaging.pyramid import Page
from spreadmark._marks.format.drawing import energy_per_bit
from spreadmark._marks.format.tile import Pattern, protected_bits
from spreadmark._marks.marking.canvas import Canvas
from spreadmark._marks.reading.search import find_frame

Edit = Literal["webp", "jpeg", "levels", "shrunk"]
EDITS: tuple[Edit, ...] = "webp", "jpeg", "levels", "shrunk"
"""The last is a WebP at the size that a site shows."""
FRAIL_MARGIN_DB = 0.5
"""A copy with less counts as lost, since it might be if another program had made it."""

# What a site or a chat does to a picture by default.
_QUALITY = 75
# A mild clean-up makes this share of the levels black, and as many white.
_CLIPPED = 0.05
_CLEAN_UP = np.rint(255 * np.interp(np.arange(256) / 255, (_CLIPPED, 1 - _CLIPPED), (0, 1)))
# Of a larger picture only some rows and columns are tried, which is only harder on the mark.
_MOST_PIXELS = 4096 * 4096

# Up to this period, about 5 MP, a codec can erase the mark from any flat picture or page.
_LONGEST_FRAIL_PERIOD = 409
# Elsewhere the mark is safe if one tile has this much squared error for each bit. A smooth picture
# needs more, since a codec spends nothing on its blocks.
_SAFE_ENERGY, _SAFE_ENERGY_IF_SMOOTH = 55.0, 180.0
# A subject with less of the picture than this, or fewer pixels, has to prove that it can do.
_AMPLE_SUBJECT, _AMPLE_SUBJECT_PIXELS = 0.2, 300_000
# A photograph, even a dark one, has more of its samples than this between the clipped levels.
_AMPLE_MIDTONES = 0.4
# The forecast was fitted about this period, and to a mark of so many bits, pilots included.
_FITTED_PERIOD, _FITTED_BITS = 200, 1 / energy_per_bit(Message(bytes(16), False))
# No copy was lost whose margin was forecast to be above this.
_SAFE_FORECAST_DB = 1.8


def is_forecast_lost(canvas: Canvas, error: float, side: int) -> bool:
    """Say, with no trial, whether a photograph's WebP at a longest `side` may lose its mark.

    WebP erases a mark where there is no texture, and much texture drowns it. The constants were
    fitted to 91 such copies, and the margin is typically off by 0.8 dB.
    """
    if (shrink := max(canvas.medium.picture.size) / side) <= 1:
        return False
    texture, power = canvas.texture, canvas.powers(error)
    period = canvas.period / shrink / _FITTED_PERIOD
    kept = (texture + 0.115) / (texture + 1.69 / period**3) / np.sqrt(texture + 6.14)
    tiles = math.prod(canvas.medium.picture.size) / canvas.period**2
    energy = float(np.mean(power * kept)) * tiles * period**1.59 * energy_per_bit(canvas.stand_in)
    return 13 * math.log10(energy * _FITTED_BITS + 1e-9) + 4.96 < _SAFE_FORECAST_DB


def threats(canvas: Canvas, error: float) -> tuple[Edit, ...]:
    """Return the edits that are worth trying on a mark. An ordinary photograph has none."""
    period, ample = canvas.period, _AMPLE_SUBJECT_PIXELS / math.prod(canvas.medium.picture.size)
    energy = error * period**2 / protected_bits(canvas.stand_in)
    fears_codecs = (
        canvas.kind.is_drawn
        or ((canvas.kind.is_flat or canvas.kind.is_print) and period <= _LONGEST_FRAIL_PERIOD)
        or energy < (_SAFE_ENERGY_IF_SMOOTH if canvas.kind.is_smooth else _SAFE_ENERGY)
        or canvas.coverage < min(1, max(_AMPLE_SUBJECT, ample))
    )
    fears_levels = canvas.share_between(_CLIPPED, 1 - _CLIPPED) < _AMPLE_MIDTONES
    return tuple(edit for edit in EDITS if (fears_levels if edit == "levels" else fears_codecs))


class EverydayCopies:
    """Of one marked picture. Transparency is kept or dropped as a codec does, and flattened too."""

    def __init__(self, marked: Picture, pattern: Pattern, side: int) -> None:
        self._images, self._pattern, self._side = _as_shown(marked), pattern, side

    def margin_after(self, edit: Edit, wanted: float) -> float:
        """Return the least margin of an edit's copies, or the first that is less than `wanted`.

        It is minus infinity for a copy that is not read.
        """
        least = math.inf
        for copy in self._copies(edit):
            frame = find_frame(Page(copy, _images.MAX_PIXELS), self._pattern)
            least = min(least, frame.margin_db if frame else -math.inf)
            if least < wanted:
                break
        return least

    def _copies(self, edit: Edit) -> Iterator[Readable]:
        for image in self._images:
            if edit == "levels":
                if image.mode != "RGBA":
                    yield _images.readable(image.point(_CLEAN_UP.tolist() * len(image.mode)))
            elif edit == "shrunk":
                if max(image.size) > self._side:
                    size = _images.shrunk_size(*image.size, self._side)
                    small = image.resize(size, Image.Resampling.LANCZOS, reducing_gap=2)
                    yield pillow.saved(small, "webp", quality=_QUALITY)
            elif max(image.size) <= _images.FORMATS[edit].longest_side:
                drops_alpha = edit == "jpeg" and image.mode == "RGBA"
                yield pillow.saved(
                    image.convert("RGB") if drops_alpha else image, edit, quality=_QUALITY
                )


def _as_shown(marked: Picture) -> list[Image.Image]:
    """Return a picture on white, and if it has transparency, on black and as it is."""
    # Averaging instead would turn a halftone into greys, which a clean-up spares.
    step = math.ceil(math.sqrt(math.prod(marked.size) / _MOST_PIXELS))
    picture = marked.to_screen_colours()
    picture = picture.with_samples(picture.samples[::step, ::step]).to_8_bits().to_upright()
    if not picture.has_alpha or picture.samples[..., -1].min() == 255:
        return [picture.displayed()]
    image, on_black = picture.to_pillow().convert("RGBA"), Image.new("RGB", picture.size)
    on_black.paste(image, mask=image)
    return [picture.displayed(), on_black, image]
