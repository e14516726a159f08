"""Signals: real-valued images, their files, and the Gaussian channel."""

import io
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark import _checks
from spreadmark._images import MAX_PIXELS, read_floats, read_picture, upright
from spreadmark._reprs import short_repr
from spreadmark._spreading.arrays import Source, as_array, loaded
from spreadmark._spreading.lanes import Floats
from spreadmark.errors import InvalidValueError

SignalFormat = Literal["png", "tiff", "npy"]

_MEDIA_TYPES = {"png": "image/png", "tiff": "image/tiff", "npy": "application/octet-stream"}
_SUFFIXES: dict[str, SignalFormat] = {".png": "png", ".tif": "tiff", ".tiff": "tiff", ".npy": "npy"}
_SPAN = 16  # the levels of an integer file cover the values from -8 to 8
_LARGEST = 1e6
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


@dataclass(frozen=True)
class SignalFile:
    """A signal's file. `clipped` counts the pixels that lay beyond a PNG's range of ±8."""

    data: bytes
    format: SignalFormat
    media_type: str
    extension: str
    clipped: int
    width: int
    height: int

    def __repr__(self) -> str:
        return short_repr(self, "media_type", "extension")

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the file to `path`, whose suffix may not name another format, and return it."""
        path = checked_path(path)
        if format_named(path) not in (None, self.format):
            raise InvalidValueError(
                f"The file is {self.format.upper()}, which the name {path.name!r} would hide.",
                "wrong_suffix",
            )
        path.write_bytes(self.data)
        return path


def checked_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InvalidValueError(f"path must be a str or a Path, not {type(path).__name__}.")
    return Path(path)


def format_named(path: Path) -> SignalFormat | None:
    """Return the format that a path's suffix asks for, or None if it has no suffix."""
    if path.suffix and path.suffix.lower() not in _SUFFIXES:
        raise InvalidValueError(
            f"A plane or a signal is saved as .png, .tiff or .npy, not {path.suffix!r}.",
            "wrong_suffix",
        )
    return _SUFFIXES.get(path.suffix.lower())


def read_signal(data: Source, *, max_pixels: int = MAX_PIXELS) -> Floats:
    """Return the signal in a file, as float32[height, width].

    Floating-point files hold the values themselves. A 16-bit level is 32768 + 4096·x and an
    8-bit level is 128 + 16·x. An image of pure black and white is a plane of ±1.

    Args:
        data: A PNG, TIFF or .npy file's bytes or path, an open file, a PIL image or an array.
        max_pixels: A larger image is refused.

    >>> read_signal(np.array([[112, 128, 136]], np.uint8))
    array([[-1. ,  0. ,  0.5]], dtype=float32)
    """
    values = as_array(data, max_pixels, "data")
    if isinstance(values, bytes):
        values = _read_image(values, max_pixels)
    if values.dtype.kind in "bu" and values.itemsize <= 2:
        return _from_levels(values)
    if not -_LARGEST <= float(values.min()) <= float(values.max()) <= _LARGEST:
        raise InvalidValueError(
            f"The signal holds NaN, infinity or values beyond ±{_LARGEST:,.0f}. "
            "Every pixel must be a finite number of ordinary size."
        )
    return np.require(values, np.float32, ["C", "A", "E"])


def write_signal(signal: Source, format: SignalFormat = "png") -> SignalFile:
    """Return a signal as a 16-bit grey PNG, a float32 TIFF or a float32 .npy file.

    Args:
        signal: An array, or a signal in any form that `read_signal` takes.
        format: `png`, `tiff` or `npy`. Only a PNG rounds, to steps of 1/4096.

    >>> write_signal(sample(seed=1), "npy").save("signal.npy")
    PosixPath('signal.npy')
    """
    _checks.choice("format", format, SignalFormat)
    source = loaded(signal, "signal")
    values = read_signal(
        source, max_pixels=MAX_PIXELS if isinstance(source, bytes) else sys.maxsize
    )
    file, clipped = io.BytesIO(), 0
    if format == "png":
        levels = values * np.float32(65536 / _SPAN)
        np.rint(levels, out=levels)
        levels += 32768
        clipped = int(np.count_nonzero(levels < 0) + np.count_nonzero(levels > 65535))
        image = Image.fromarray(np.clip(levels, 0, 65535, out=levels).astype(np.uint16))
        image.save(file, "PNG", compress_level=1)  # a signal is noise, which no effort shrinks
    elif format == "tiff":
        Image.fromarray(values).save(file, "TIFF")
    else:
        np.save(file, values)
    height, width = values.shape
    return SignalFile(file.getvalue(), format, _MEDIA_TYPES[format], format, clipped, width, height)


def attack(
    signal: Source,
    *,
    sigma: float | None = None,
    ebn0_db: float | None = None,
    seed: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> Floats:
    """Return the signal with Gaussian noise added to every pixel: the channel of eq. (14).

    Args:
        signal: A signal in any form that `read_signal` takes.
        sigma: The noise's standard deviation, the paper's σ₀.
        ebn0_db: Or the noise as Eb/N0 = 10·log10(1 / 2σ²), in dB: eq. (75).
        seed: Makes the noise repeatable.
        max_pixels: A larger image is refused.

    >>> round(float(attack(np.zeros((256, 256)), ebn0_db=0, seed=1).var()), 1)
    0.5
    """
    deviation = _checks.noise(sigma, ebn0_db)
    random = np.random.default_rng(_checks.seed(seed))
    values = read_signal(loaded(signal, "signal"), max_pixels=max_pixels)
    noisy = random.standard_normal(values.shape, np.float32)
    noisy *= deviation
    noisy += values
    return noisy


def _read_image(data: bytes, max_pixels: int) -> NDArray[Any]:
    if (floats := read_floats(data, max_pixels=max_pixels)) is not None:
        return floats
    picture = read_picture(data, max_pixels=max_pixels).to_screen_colours()
    if not picture.is_deep or (picture.has_alpha and picture.samples[..., -1].min() < 65535):
        return np.asarray(picture.displayed().convert("L"))
    samples = upright(picture.samples, picture.orientation)
    if picture.colours == 1:
        return samples[..., 0]
    return np.asarray(np.rint(samples[..., :3] @ _LUMA), np.uint16)


def _from_levels(levels: NDArray[Any]) -> Floats:
    white = 1 if levels.dtype.kind == "b" else 256**levels.itemsize - 1
    values = levels.astype(np.float32, order="C")
    highest = levels.max()
    if highest in (0, 1, white) and ((levels == 0) | (levels == highest)).all():
        return np.where(values > 0, np.float32(1), np.float32(-1))
    values *= _SPAN / (white + 1)
    values -= _SPAN / 2
    return values
