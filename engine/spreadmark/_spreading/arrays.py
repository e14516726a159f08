"""Arrays, and the files that hold one: read without pickle, and checked before memory is spent."""

import io
import math
import re
from typing import Any, TypeAlias

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from PIL import Image

from spreadmark import _checks
from spreadmark._images import MAX_PIXELS, ImageInput, file_bytes, image_size
from spreadmark.errors import InvalidValueError, TooLargeError, UnsupportedImageError

Source: TypeAlias = ImageInput
"""An image or a signal: a file's bytes or path, an open file, a PIL image or an array."""

_LONGEST_HEADER = 1 << 14  # of an .npy file. NumPy refuses one of over 10,000 bytes


def loaded(source: Source, argument: str) -> NDArray[Any] | bytes:
    """Return an array [height, width] as it is, and any other picture as the bytes of a file."""
    if isinstance(source, Image.Image):
        return np.asarray(source) if source.mode == "F" else file_bytes(source, argument)
    if not isinstance(source, list | tuple) and not hasattr(source, "__array__"):
        return file_bytes(source, argument)
    try:
        array = np.asarray(source)
    except ValueError:
        raise InvalidValueError(f"The rows of {argument} must all have one length.") from None
    coloured = array.ndim == 3 and 2 <= array.shape[2] <= 4 and array.dtype.kind in "iu"
    return file_bytes(array, argument) if coloured else array


def as_array(source: Source, max_pixels: int, argument: str = "image") -> NDArray[Any] | bytes:
    """Return an array, or a file that holds one, as a checked array. Other files pass through."""
    _checks.integer("max_pixels", max_pixels, 0, 2**63)
    data = loaded(source, argument)
    if not isinstance(data, bytes):
        return checked_array(data, max_pixels)
    return _read_npy(data, max_pixels) if data.startswith(npy.MAGIC_PREFIX) else data


def pixel_count(source: Source, *, max_pixels: int = MAX_PIXELS) -> int:
    """Return how many pixels an image, a plane or a signal has, reading only a file's header.

    >>> pixel_count(np.zeros((48, 64)))
    3072
    """
    height, width = source_shape(loaded(source, "source"), max_pixels)
    return height * width


def source_shape(source: Source, max_pixels: int) -> tuple[int, int]:
    """Return the height and width from the header alone. EXIF may yet swap the two."""
    source = as_array(source, max_pixels)
    if isinstance(source, bytes):
        return image_size(source, max_pixels=max_pixels)[::-1]
    return source.shape[0], source.shape[1]


def _read_npy(data: bytes, max_pixels: int) -> NDArray[Any]:
    """Return the file's array as a view of `data`, which takes no time."""
    # NumPy warns of the 12L that Python 2 wrote, and silencing it would touch the host's filters.
    header = data[:_LONGEST_HEADER]
    start = header.find(b"{", len(npy.MAGIC_PREFIX) + 4)
    stream = io.BytesIO(header[:start] + re.sub(rb"(?<=\d)L", b" ", header[start:]))
    try:
        version = npy.read_magic(stream)
        read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
    except Exception as error:  # the header is parsed as Python, which can fail in many ways
        raise UnsupportedImageError("The .npy file's header is damaged.") from error
    if dtype.hasobject:
        raise UnsupportedImageError(
            "The .npy file holds pickled objects, which are never loaded. Save a float32 array."
        )
    _check_form(shape, dtype, max_pixels)
    if len(data) - stream.tell() < math.prod(shape) * dtype.itemsize:
        raise UnsupportedImageError("The .npy file is cut short. Send the whole file.")
    values = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
    return values.reshape(shape[:2], order="F" if fortran_order else "C")


def checked_array(array: NDArray[Any], max_pixels: int) -> NDArray[Any]:
    """Return an array of real numbers as [height, width]."""
    array = np.asarray(array)
    _check_form(array.shape, array.dtype, max_pixels)
    return array.reshape(array.shape[:2])


def check_pixels(width: int, height: int, max_pixels: int) -> None:
    if width * height > _checks.integer("max_pixels", max_pixels, 0, 2**63):
        raise TooLargeError(
            f"An image of {width} x {height} pixels is over the limit of {max_pixels:,} pixels."
        )


def size_mismatch(
    original: tuple[int, ...], marked: tuple[int, ...], name: str = "signal"
) -> InvalidValueError:
    return InvalidValueError(
        f"The original is {original[1]} x {original[0]} pixels, but the {name} is {marked[1]} x "
        f"{marked[0]}. Send the image that was marked, at its own size.",
        "size_mismatch",
    )


def _check_form(shape: tuple[int, ...], dtype: np.dtype[Any], max_pixels: int) -> None:
    if dtype.kind not in "biuf":
        raise InvalidValueError(f"The array must hold real numbers, not {dtype.name}.")
    if len(shape) < 2 or shape[2:] not in ((), (1,)) or min(shape) < 1:
        raise InvalidValueError(
            f"The array must be height x width with at least one pixel, not of shape {shape}. "
            "A colour picture must hold whole levels, such as uint8."
        )
    check_pixels(shape[1], shape[0], max_pixels)
