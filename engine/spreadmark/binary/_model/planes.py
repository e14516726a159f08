"""Planes: the model's binary images, +1 for white and -1 for black."""

import sys
from collections.abc import Iterator
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark import _checks
from spreadmark._images import MAX_PIXELS, file_bytes, read_plane
from spreadmark._images.formats import pillow
from spreadmark._spreading.arrays import Source, as_array
from spreadmark._spreading.bits import to_signs
from spreadmark.errors import InvalidValueError

PlaneMethod = Literal["parity", "lsb", "threshold"]
Channel = Literal["luma", "red", "green", "blue"]

Plane: TypeAlias = NDArray[np.int8]

_WHITE_LEVELS = {
    "parity": np.array([level.bit_count() % 2 for level in range(256)], np.bool_),
    "lsb": np.arange(256) % 2 == 1,
    "threshold": np.arange(256) >= 128,
}


def binarize(
    image: Source,
    *,
    method: PlaneMethod = "parity",
    channel: Channel = "luma",
    max_pixels: int = MAX_PIXELS,
) -> Plane:
    """Return one bit of each pixel's 8-bit level as a plane, int8[height, width] of ±1.

    The paper's Fig. 1 shows such parity images.

    Args:
        image: A file's bytes or path, an open file, a PIL image, or an array of whole levels.
        method: `parity` is the XOR of the level's bits, `lsb` its lowest, `threshold` its highest.
        channel: `luma`, `red`, `green` or `blue`.
        max_pixels: A larger image is refused.

    >>> binarize(np.array([[0, 1, 2, 3]], np.uint8))
    array([[-1,  1,  1, -1]], dtype=int8)
    """
    check_binarizing(method, channel)
    return to_signs(_WHITE_LEVELS[method][_levels(image, channel, max_pixels)])


def write_plane(plane: Source) -> bytes:
    """Return a plane as the bytes of a 1-bit PNG file.

    Args:
        plane: An array, white where it is positive, or a two-level picture in any other form.

    >>> write_plane(sample(seed=1))[:4]
    b'\\x89PNG'
    """
    values = as_array(plane, sys.maxsize, "plane")
    if isinstance(values, bytes):
        values = as_plane(values, "threshold", "luma", MAX_PIXELS)
    return pillow.saved(Image.fromarray(values > 0), "png")


def as_plane(image: Source, method: PlaneMethod, channel: Channel, max_pixels: int) -> Plane:
    """Take a two-level image as it is, with the brighter level white, and binarize any other."""
    check_binarizing(method, channel)
    levels = _levels(image, channel, max_pixels)
    plane = _of_two_levels(levels)
    return to_signs(_WHITE_LEVELS[method][levels]) if plane is None else plane


def every_plane(image: Source, max_pixels: int) -> Iterator[Plane]:
    """Yield what `binarize` and `as_plane` can make of an image, by any method and channel."""
    last = None
    for channel in get_args(Channel):
        levels = _levels(image, channel, max_pixels)
        if last is not None and np.array_equal(levels, last):
            continue
        last = levels
        if (plane := _of_two_levels(levels)) is not None:
            yield plane
        yield from (to_signs(white[levels]) for white in _WHITE_LEVELS.values())


def _of_two_levels(levels: NDArray[np.uint8]) -> Plane | None:
    dark, bright = levels.min(), levels.max()
    white = levels == bright
    if dark == bright and bright in (0, 255):
        return to_signs(levels > 0)
    if dark < bright and (white | (levels == dark)).all():
        return to_signs(white)
    return None


def check_binarizing(method: PlaneMethod, channel: Channel) -> None:
    _checks.choice("method", method, PlaneMethod)
    _checks.choice("channel", channel, Channel)


def _levels(image: Source, channel: Channel, max_pixels: int) -> NDArray[np.uint8]:
    image = as_array(image, max_pixels)
    if isinstance(image, bytes):
        return read_plane(image, channel, max_pixels=max_pixels)
    if image.dtype == np.uint8:
        return image
    white = image == 1
    if (white | (image == -1)).all() or (white | (image == 0)).all():
        return np.where(white, np.uint8(255), np.uint8(0))
    if image.dtype.kind in "iu" and image.min() >= 0 and image.max() <= 255:
        return image.astype(np.uint8)
    if image.dtype == np.uint16:
        return read_plane(file_bytes(image), channel, max_pixels=max_pixels)
    raise InvalidValueError(
        "An image given as an array must hold whole levels from 0 to 255, or only -1 and +1."
    )
