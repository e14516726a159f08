"""Pictures as the model sees them: colour samples, upright, as [channel, row, column]."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spreadmark import _images
from spreadmark._images import ImageFile, ImageInput, Picture, Readable
from spreadmark._reprs import short_repr
from spreadmark._spreading.lanes import Floats
from spreadmark._spreading.supplied import returned
from spreadmark.natural._carrier import WHITE

_DEEP_UNIT = 257
_MANY_PIXELS = 2048


@dataclass(frozen=True)
class Png(ImageFile):
    """A PNG file. It has `save`, `to_pil` and `to_array`, and NumPy takes it as its samples."""

    data: bytes
    width: int
    height: int
    format: str = field(default="png", init=False)
    media_type: str = field(default="image/png", init=False)
    extension: str = field(default="png", init=False)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.to_array(), dtype)

    def __repr__(self) -> str:
        return short_repr(self, "format", "media_type", "extension")


@dataclass(frozen=True)
class Host:
    """A picture as a PNG holds it. Its depth, transparency and metadata pass through unchanged."""

    picture: Picture
    is_grey: bool = False
    """Whether its three channels are taken as one."""

    @classmethod
    def read(cls, image: Readable, max_pixels: int) -> Self:
        return cls(_images.converted(_images.read_picture(image, max_pixels=max_pixels), "png"))

    @property
    def samples(self) -> NDArray[Any]:
        """A view of the colour samples."""
        return _planes(self.picture)[: 1 if self.is_grey else None]

    @property
    def unit(self) -> int:
        """The samples' value of one 8-bit level."""
        return _DEEP_UNIT if self.picture.is_deep else 1

    def grey_if_it_looks_so(self) -> Self:
        """A grey picture may have been saved in RGB. One marked in colour never looks grey.

        WebP leaves a grey picture's channels a level apart, as a mark can only in a few pixels.
        """
        first, *others = _planes(self.picture)
        most = self.unit if first.size >= _MANY_PIXELS else 0
        gaps = (np.maximum(first, other) - np.minimum(first, other) for other in others)
        return replace(self, is_grey=all(gap.max() <= most for gap in gaps))

    def levels(self) -> Floats:
        levels = self.samples.astype(np.float32, order="C")
        return levels / np.float32(self.unit) if self.picture.is_deep else levels

    def with_levels(self, levels: Floats) -> Self:
        """Return the picture with other levels, rounded and clipped. They are used up."""
        np.clip(levels, 0, WHITE, out=levels)
        levels *= self.unit
        picture = self.picture.with_samples(self.picture.samples.copy())
        _planes(picture)[...] = np.rint(levels, out=levels)
        return replace(self, picture=picture)

    def png(self) -> tuple[bytes, int, int]:
        """Return the file, and its width and height as it is displayed."""
        _, height, width = self.samples.shape
        return _images.write_picture(self.picture.with_metadata(coding={})), width, height


def readable(image: ImageInput | Readable, argument: str = "image") -> Readable:
    """Take a picture in any form. Floats that go well past 1 are levels, and clip at 0 and 255."""
    if isinstance(image, np.ndarray) and image.dtype.kind == "f" and image.size:
        low, high = image.min(), image.max()
        if low >= -WHITE and 2 < high <= 2 * WHITE:
            levels = image.astype(np.float32).clip(0, WHITE)
            whole = levels.astype(np.uint8)
            is_whole = np.array_equal(whole, levels)
            image = whole if is_whole else np.rint(levels * _DEEP_UNIT).astype(np.uint16)
    return _images.readable(image, argument)


def _planes(picture: Picture) -> NDArray[Any]:
    colours = picture.samples[..., : picture.colours]
    return _images.upright(colours, picture.orientation).transpose(2, 0, 1)


def dot(first: Floats, second: Floats) -> float:
    """Return the sum of products, taken by rows, which float32 can hold."""
    return float(np.vecdot(first, second).sum(dtype=np.float64))


def psnr_between(first: Floats, second: Floats) -> float:
    difference = first - second
    error = dot(difference, difference) / first.size
    return 10 * math.log10(WHITE**2 / error) if error else math.inf


def to_user(levels: Floats) -> Floats:
    """Return a copy as users hold a picture: [height, width], or [height, width, 3]."""
    return (levels[0] if len(levels) == 1 else levels.transpose(1, 2, 0)).copy()


def from_user(name: str, picture: Any, shape: tuple[int, ...]) -> Floats:
    """Undo `to_user` for what the user's function `name` returned."""
    wanted = shape[1:] if shape[0] == 1 else (*shape[1:], shape[0])
    return np.ascontiguousarray(np.atleast_3d(returned(name, picture, wanted)).transpose(2, 0, 1))
