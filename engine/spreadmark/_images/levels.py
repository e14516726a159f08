"""Turn signed, floating-point and very wide numbers into samples, and own up to what is clipped."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spreadmark._images.picture import Samples, strips_of
from spreadmark.errors import UnsupportedImageError

# Sharpening and resampling overshoot: values up to this much of a usual scale still belong to it,
_HEADROOM = 1.5
# and floats below zero whose mean square is under this, in 8-bit levels, are merely black.
_UNDERSHOOT = 1.0


def deep_levels(values: NDArray[Any]) -> tuple[Samples, float]:
    """Return numbers as 16-bit samples, and the `Picture.spent_error` of clipping them."""
    if values.dtype.kind == "u" and values.itemsize == 2:
        return np.asarray(values, np.uint16), 0.0
    samples, squares, scale = np.empty(values.shape, np.uint16), 0.0, 65535 / _white_of(values)
    for rows in strips_of(values):
        exact = _finite(values[rows]) * scale
        clipped = exact.clip(0, 65535)
        samples[rows] = np.rint(clipped)
        squares += float(np.square((exact - clipped).clip(-65535, 65535) / 257).sum())
    return samples, squares / values.size


def shown_levels(values: NDArray[Any], *, lenient: bool) -> tuple[Samples, float]:
    """Do as `deep_levels` does, unless the values go below zero.

    Viewers then disagree on where black is. So the file is not marked, and is read as stretched
    over its whole range.
    """
    if not goes_below_zero(values):
        if values.dtype == np.int8:
            return values.view(np.uint8), 0.0
        return deep_levels(values)
    if not lenient:
        raise signed_refusal()
    values = _finite(values)
    values -= values.min()
    return deep_levels(values / (values.max() or 1))


def signed_refusal() -> UnsupportedImageError:
    return UnsupportedImageError(
        "The image holds signed samples, below zero, which do not say where black is. "
        "Export it as it should look, with 8 or 16 unsigned bits."
    )


def goes_below_zero(values: NDArray[Any]) -> bool:
    """Say whether clipping at zero would lose more than a float's undershoot."""
    if values.dtype.kind != "f":
        return bool(values.min() < 0)
    below = _finite(values[values < 0]) / _white_of(values)
    return bool(np.square(255 * below.clip(-1, 0)).sum() > _UNDERSHOOT * values.size)


def _white_of(values: NDArray[Any]) -> float:
    """Wide files do not say where white is: take the lowest usual scale that holds them."""
    if values.dtype.kind == "f":
        scales, top = (1, 255, 65535), float(values.max(initial=0, where=np.isfinite(values)))
    elif values.itemsize > 2:
        scales, top = (255, 65535, np.iinfo(values.dtype.kind + "4").max), float(values.max())
    else:
        return 65535
    return next((scale for scale in scales if top <= _HEADROOM * scale), top)


def _finite(values: NDArray[Any]) -> NDArray[np.float64]:
    """Bound the numbers so that no arithmetic on them overflows."""
    largest = float(np.finfo(np.float32).max)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nan_to_num(values.astype(np.float64)).clip(-largest, largest))
