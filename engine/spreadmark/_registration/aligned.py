"""The leak laid in its original's frame, for a person to compare the two."""

import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark import _images
from spreadmark._caching import cached_property
from spreadmark._images import ImageFile
from spreadmark._images.formats import pillow
from spreadmark._imaging.maps import Places, grid
from spreadmark._imaging.resampling import sampled
from spreadmark._imaging.warp import Warp
from spreadmark._sources.pictures import SourcePicture

LONGEST_SIDE = 1024
GREY = 128


class AlignedCopy(ImageFile):
    """A JPEG in the shape of the original, grey where the leak has nothing. Drawn on first use.

    Attributes:
        data: The file.
        width: In pixels. The longer side is at most 1024.
        height: In pixels.
    """

    format = "jpeg"

    def __init__(
        self, picture: SourcePicture, max_pixels: int, warp: Warp, original_size: tuple[int, int]
    ) -> None:
        self._picture, self._max_pixels = picture, max_pixels
        self._warp, self._original_size = warp, original_size
        self._shrink = max(1.0, max(original_size) / LONGEST_SIDE)
        self.width, self.height = _shrunk(original_size, self._shrink)

    def __repr__(self) -> str:
        return f"AlignedCopy(width={self.width}, height={self.height})"

    @cached_property
    def data(self) -> bytes:
        image = displayed(self._picture, self._max_pixels)
        return as_jpeg(lined_up(image, self._warp, self._original_size, self._shrink)[0])


def displayed(picture: SourcePicture, max_pixels: int) -> Image.Image:
    shown = _images.read_shown(picture.image(), max_pixels=max_pixels, frame=picture.frame)
    return shown.displayed().convert("RGB")


def lined_up(
    leak: Image.Image, warp: Warp, original_size: tuple[int, int], shrink: float
) -> tuple[NDArray[np.uint8], Places]:
    """Return a leak in its original's frame, `shrink` times smaller, and each pixel's source."""
    width, height = _shrunk(original_size, shrink)
    places = warp.undone((grid(width, height).reshape(-1, 2) + 0.5) * shrink)
    inside = ((places >= warp.box[0]) & (places <= warp.box[1])).all(axis=1)

    finer = max(1.0, shrink / warp.scale)
    size = math.ceil(leak.width / finer), math.ceil(leak.height / finer)
    x, y = (places[inside] * size / leak.size).T
    pixels = np.full((height * width, 3), GREY, np.uint8)
    for channel, band in enumerate(leak.resize(size, reducing_gap=3).split()):
        pixels[inside, channel] = np.rint(sampled(np.asarray(band), x, y)).clip(0, 255)
    return pixels.reshape(height, width, 3), np.nan_to_num(places).reshape(height, width, 2)


def as_jpeg(pixels: NDArray[np.uint8]) -> bytes:
    return pillow.saved(Image.fromarray(pixels), "jpeg", quality=88)


def _shrunk(size: tuple[int, int], shrink: float) -> tuple[int, int]:
    return max(1, round(size[0] / shrink)), max(1, round(size[1] / shrink))
