"""The copy laid in its original's frame, for a person to compare the two."""

import math

import numpy as np
from PIL import Image

from spreadmark import _images
from spreadmark._caching import cached_property
from spreadmark._images import ImageFile
from spreadmark._images.formats import pillow
from spreadmark._imaging.pyramid import Page
from spreadmark._imaging.resampling import sampled
from spreadmark._imaging.warp import Warp

_LONGEST_SIDE = 1024
_GREY = 128


class AlignedCopy(ImageFile):
    """A JPEG in the shape of the original, grey where the copy has nothing. Drawn on first use.

    Attributes:
        data: The file.
        width: In pixels. The longer side is at most 1024.
        height: In pixels.
    """

    format = "jpeg"

    def __init__(self, copy: Page, warp: Warp, original_size: tuple[int, int]) -> None:
        # Not the page itself, which holds its pixels.
        self._copy, self._frame, self._max_pixels = copy.file, copy.number, copy.max_pixels
        self._warp = warp
        self._shrink = max(1.0, max(original_size) / _LONGEST_SIDE)
        self.width, self.height = (max(1, round(side / self._shrink)) for side in original_size)

    def __repr__(self) -> str:
        return f"AlignedCopy(width={self.width}, height={self.height})"

    @cached_property
    def data(self) -> bytes:
        shown = _images.read_shown(self._copy, max_pixels=self._max_pixels, frame=self._frame)
        image = shown.displayed().convert("RGB")
        centres = ((np.arange(side) + 0.5) * self._shrink for side in (self.width, self.height))
        places = self._warp.undone(np.dstack(np.meshgrid(*centres)).reshape(-1, 2))
        inside = ((places >= self._warp.box[0]) & (places <= self._warp.box[1])).all(axis=1)

        shrink = max(1.0, self._shrink / self._warp.scale)
        size = math.ceil(image.width / shrink), math.ceil(image.height / shrink)
        x, y = (places[inside] * size / image.size).T
        pixels = np.full((self.height * self.width, 3), _GREY, np.uint8)
        for channel, band in enumerate(image.resize(size, reducing_gap=3).split()):
            pixels[inside, channel] = np.rint(sampled(np.asarray(band), x, y)).clip(0, 255)
        aligned = Image.fromarray(pixels.reshape(self.height, self.width, 3))
        return pillow.saved(aligned, "jpeg", quality=88)
