"""NumPy's .npy files, read without pickle and checked from the header before memory is spent."""

import io
import math
import warnings
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from spreadmark.errors import InvalidValueError, TooLargeError, UnsupportedImageError


def is_npy(data: bytes) -> bool:
    return data.startswith(npy.MAGIC_PREFIX)


def read_npy(data: bytes, max_pixels: int) -> NDArray[Any]:
    """Return the file's array as a view of `data`, which takes no time."""
    stream = io.BytesIO(data)
    try:
        version = npy.read_magic(stream)
        read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):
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
    if width * height > max_pixels:
        raise TooLargeError(
            f"An image of {width} x {height} pixels is over the limit of {max_pixels:,} pixels."
        )


def _check_form(shape: tuple[int, ...], dtype: np.dtype[Any], max_pixels: int) -> None:
    if dtype.kind not in "biuf":
        raise InvalidValueError(f"The array must hold real numbers, not {dtype.name}.")
    if len(shape) < 2 or shape[2:] not in ((), (1,)) or min(shape) < 1:
        raise InvalidValueError(
            f"The array must be height x width with at least one pixel, not of shape {shape}."
        )
    check_pixels(shape[1], shape[0], max_pixels)
