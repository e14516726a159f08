"""Planes: the model's binary images, +1 for white and -1 for black."""

import io
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark import _checks
from spreadmark._images import MAX_PIXELS, read_plane
from spreadmark.binary._model.arrays import Source, as_array, checked_array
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

    `parity` is the XOR of the level's bits, `lsb` its lowest bit, and `threshold` its highest.
    An array must hold uint8 levels.
    """
    check_binarizing(method, channel)
    return to_plane(_WHITE_LEVELS[method][_levels(image, channel, max_pixels)])


def write_plane(plane: Plane) -> bytes:
    """Return a plane as a 1-bit PNG file."""
    file = io.BytesIO()
    Image.fromarray(checked_array(plane, np.size(plane)) > 0).save(file, "PNG")
    return file.getvalue()


def as_plane(image: Source, method: PlaneMethod, channel: Channel, max_pixels: int) -> Plane:
    """Take a two-level image as it is, with the brighter level white, and binarize any other."""
    check_binarizing(method, channel)
    levels = _levels(image, channel, max_pixels)
    dark, bright = levels.min(), levels.max()
    white = levels == bright
    if dark == bright and bright in (0, 255):
        return to_plane(levels > 0)
    if dark < bright and (white | (levels == dark)).all():
        return to_plane(white)
    return to_plane(_WHITE_LEVELS[method][levels])


def to_plane(white: NDArray[np.bool_]) -> Plane:
    return np.ascontiguousarray(white.view(np.int8) * np.int8(2) - np.int8(1))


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
    raise InvalidValueError(
        "An image given as an array must hold whole levels from 0 to 255, or only -1 and +1."
    )
