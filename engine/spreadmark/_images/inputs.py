"""Turn a picture, in whatever form a program holds it, into the bytes of a file."""

import os
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._images.picture import Layout, Picture
from spreadmark._images.reading import from_pillow
from spreadmark._images.writing import converted, write_picture
from spreadmark.errors import InvalidValueError

ImageInput: TypeAlias = (
    bytes | bytearray | memoryview | str | os.PathLike[str] | IO[bytes] | Image.Image | NDArray[Any]
)
"""A file's bytes, its path, an open binary file, a PIL image or a NumPy array."""

_LAYOUTS: dict[int, Layout] = {1: "L", 2: "LA", 3: "RGBX", 4: "RGBA"}
_LONGEST_PATH_SHOWN = 200


def file_bytes(image: ImageInput, argument: str = "image") -> bytes:
    """Return an image file's bytes. Errors call the picture `argument`.

    A PIL image or an array becomes a PNG, or a TIFF if it is CMYK, so that nothing is lost.
    """
    if isinstance(image, bytes):
        return image
    if isinstance(image, bytearray | memoryview):
        return bytes(image)
    if isinstance(image, str | os.PathLike):
        return _read_path(os.fsdecode(image), argument)
    if isinstance(image, Image.Image):
        _require_pixels(image.width * image.height, argument)
        return _lossless(from_pillow(image))
    if isinstance(image, np.ndarray):
        return _lossless(_from_array(image, argument))
    if hasattr(image, "read"):
        return _read_file(image, argument)
    raise InvalidValueError(
        f"{argument} must be an image file's bytes, a path, an open binary file, a PIL image or a "
        f"NumPy array, not {type(image).__name__}."
    )


def _read_path(path: str, argument: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "It is not a path"
        if path.startswith(("http://", "https://", "data:")):
            cause = "It is a URL, so fetch it and pass the bytes"
        raise InvalidValueError(
            f"{argument} {path[:_LONGEST_PATH_SHOWN]!r} cannot be read. {cause}.", "unreadable_file"
        ) from error


def _read_file(file: IO[bytes], argument: str) -> bytes:
    """Read a whole file wherever it stands, as Pillow does, or the rest of a stream."""
    advice = f"{argument} must be a file that is open for reading in binary mode ('rb')."
    try:
        if hasattr(file, "seekable") and file.seekable():
            file.seek(0)
        data: object = file.read()
    except (OSError, ValueError) as error:
        raise InvalidValueError(f"{advice} Reading it failed: {error}.") from error
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InvalidValueError(advice)
    return bytes(data)


def _require_pixels(count: int, argument: str) -> None:
    if not count:
        raise InvalidValueError(f"{argument} has no pixels.")


def _from_array(array: NDArray[Any], argument: str) -> Picture:
    samples = np.asarray(array[..., None] if array.ndim == 2 else array)
    if samples.ndim != 3 or samples.shape[2] not in _LAYOUTS:
        raise InvalidValueError(
            f"{argument} must have the shape (height, width) or (height, width, channels), with "
            f"1 to 4 channels: grey, grey and alpha, RGB or RGBA. It has {array.shape}."
        )
    _require_pixels(samples.size, argument)
    layout, samples = _LAYOUTS[samples.shape[2]], _levels(samples, argument)
    return Picture(samples[..., [0, 1, 2, 2]] if layout == "RGBX" else samples, layout)


def _levels(samples: NDArray[Any], argument: str) -> NDArray[Any]:
    kind = samples.dtype.kind
    if kind == "u" and samples.itemsize <= 2:
        return samples.astype(f"u{samples.itemsize}", copy=False)
    if kind == "b":
        return samples * np.uint8(255)
    found = f"It holds {samples.dtype}"
    if kind in "iuf":
        low, high = samples.min(), samples.max()
        if kind == "f" and 0 <= low <= high <= 1:
            return np.asarray(np.rint(samples * np.float32(65535)), np.uint16)
        if kind != "f" and 0 <= low <= high <= 255:
            return samples.astype(np.uint8)
        found += f" from {low:g} to {high:g}"
    raise InvalidValueError(
        f"{argument} must hold uint8, uint16, other integers from 0 to 255, or floats from 0 to 1. "
        f"{found}."
    )


def _lossless(picture: Picture) -> bytes:
    return write_picture(converted(picture, "tiff" if picture.layout == "CMYK" else "png"))
