"""Planes and signals as pictures: in a notebook, as a PIL image, or in a file."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._images import MAX_PIXELS
from spreadmark._images.formats import pillow
from spreadmark._spreading.arrays import Source
from spreadmark.binary._model.planes import write_plane
from spreadmark.binary._model.signals import checked_path, format_named, read_signal, write_signal
from spreadmark.errors import InvalidValueError

_NOTEBOOK_SIDE = 1024


def to_pil(image: Source, *, max_pixels: int = MAX_PIXELS) -> Image.Image:
    """Return a plane in black and white, or a signal in the 8-bit greys 128 + 16·x.

    Args:
        image: A plane or a signal, as `sample`, `binarize` and `attack` return them, or its file.
        max_pixels: A larger image is refused.

    >>> to_pil(sample(prior="ising", seed=1)).mode
    '1'
    """
    values = read_signal(image, max_pixels=max_pixels)
    if (np.abs(values) == 1).all():
        return Image.fromarray(values > 0)
    return Image.fromarray(np.rint(128 + 16 * values).clip(0, 255).astype(np.uint8))


class Shown:
    """A result that holds a plane or a signal."""

    def _shown(self) -> NDArray[Any] | None:
        raise NotImplementedError

    def to_array(self) -> NDArray[Any]:
        """Return the signal as float32, or the plane as int8 of ±1, [height, width]."""
        if (array := self._shown()) is None:
            raise InvalidValueError("There is no restored image. Decode with include_image=True.")
        return array

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        """Let NumPy, and so every function here, take the result in place of its array."""
        array = self.to_array()
        return array.astype(dtype or array.dtype, copy=bool(copy))

    def to_pil(self) -> Image.Image:
        """Return the picture, as `binary.to_pil` does."""
        array = self.to_array()
        return to_pil(array, max_pixels=array.size)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the file that the suffix of `path` names, .png, .tiff or .npy, and return the path.

        >>> embed(sample(seed=1), key="secret", text="hello").save("signal.npy")
        PosixPath('signal.npy')
        """
        array, path = self.to_array(), checked_path(path)
        format = format_named(path) or "png"
        if format == "png" and array.dtype == np.int8:
            path.write_bytes(write_plane(array))
            return path
        return write_signal(array, format).save(path)

    def _repr_png_(self) -> bytes | None:
        if self._shown() is None:
            return None
        image = self.to_pil().convert("L")
        image.thumbnail((_NOTEBOOK_SIDE, _NOTEBOOK_SIDE))
        return pillow.saved(image, "png")
