"""How strong the mark may be in each part of a picture without being seen."""

from dataclasses import dataclass

import numpy as np
import scipy.ndimage
from numpy.typing import NDArray

from spreadmark import _images
from spreadmark._images import Picture, Samples
from spreadmark._kernels import kernel
from spreadmark.photo._luma import Plane, reduced_luma

_CELL = 4
_PERIOD_JUDGED = 129
# What a cell can hide, as a variance in grey levels: this much when flat, and a share of texture.
_HIDDEN_WHEN_FLAT = 0.5
_HIDDEN_BY_TEXTURE = 0.3
_MOST_HIDDEN = 25.0
# Within that, variance follows texture to this power. A steeper one hides more and survives less.
_TEXTURE_POWER = 0.4
_TEXTURE_FLOOR = 6.0
_EDGE_AS_TEXTURE = 0.1
# From this quantiser step on, a mask that follows texture would lose all its calm areas.
_COARSE_STEP = 6.0


@dataclass(frozen=True)
class Mask:
    """The mark's amplitude in grey levels, at the centres of square cells of stored pixels."""

    amplitudes: Plane
    cell: int
    power: float
    """The mean square of the amplitudes where the picture is not transparent."""
    texture: float
    """The geometric mean of the picture's fine variance there."""
    coverage: float
    """The share of the picture that is not transparent."""


def mask_for(picture: Picture, period: int, power: float, quantiser_step: float) -> Mask:
    """Share out a mean square of `power`, or less if the picture cannot hide that much."""
    factor = max(1, round(period / _PERIOD_JUDGED))
    factor = min(factor, min(picture.samples.shape[:2]) // _CELL)
    luma = reduced_luma(picture, factor)
    texture = _texture(picture, luma, factor)
    visible, coverage = _visible(picture, _CELL * factor, texture.shape)

    coarseness = min(1.0, quantiser_step * _PERIOD_JUDGED / period / _COARSE_STEP)
    shape = (texture + _TEXTURE_FLOOR) ** (_TEXTURE_POWER * (1 - coarseness))
    # Black and white clip the mark, so it takes more to leave the same trace.
    centres = luma[_CELL // 2 :: _CELL, _CELL // 2 :: _CELL][: len(texture), : texture.shape[1]]
    flat = _HIDDEN_WHEN_FLAT * (1 + coarseness + np.float32(0.5) * (abs(centres - 127.5) > 127))
    ceiling = np.minimum(flat + _HIDDEN_BY_TEXTURE * texture, _MOST_HIDDEN)
    variances = np.minimum(_gain_for(shape[visible], ceiling[visible], power) * shape, ceiling)
    return Mask(
        amplitudes=np.sqrt(variances, dtype=np.float32),
        cell=_CELL * factor,
        power=float(variances[visible].mean()),
        texture=float(np.expm1(np.log1p(texture[visible]).mean())),
        coverage=coverage,
    )


def expected_mask(picture: Picture, period: int) -> Mask:
    """Return the mask that marking an original gives, up to a gain."""
    return mask_for(picture, period, 2.0, _images.quantiser_step(picture, None))


def _texture(picture: Picture, luma: Plane, factor: int) -> Plane:
    activity = _activity(luma)
    # The geometric mean keeps a busy cell from lending its strength to a calm neighbour.
    around = np.expm1(scipy.ndimage.uniform_filter(np.log1p(activity), 3, mode="nearest"))
    unit = np.iinfo(picture.samples.dtype).max // 255
    still = _stillness(picture.samples, picture.colours, unit, factor, *activity.shape)
    lively = np.clip(1.5 - 3 * scipy.ndimage.uniform_filter(still, 3, mode="nearest"), 0, 1)
    texture: Plane = np.minimum(activity, abs(around)) * np.square(np.square(lively))
    return texture


def _visible(
    picture: Picture, cell: int, shape: tuple[int, ...]
) -> tuple[NDArray[np.bool_], float]:
    """Return the cells that are not transparent, and the share of such pixels."""
    if not picture.has_alpha:
        return np.ones(shape, np.bool_), 1.0
    alpha = picture.samples[..., -1]
    centres = alpha[cell // 2 :: cell, cell // 2 :: cell][: shape[0], : shape[1]] > 0
    return centres | (not centres.any()), int(np.count_nonzero(alpha)) / alpha.size


def _gain_for(shape: Plane, ceiling: Plane, power: float) -> float:
    """Solve mean(min(gain x shape, ceiling)) = power, or go as near as the ceiling allows."""
    low, high = 0.0, float((ceiling / shape).max())
    for _ in range(14):
        middle = (low + high) / 2
        if np.minimum(middle * shape, ceiling).mean() < power:
            low = middle
        else:
            high = middle
    return high


@kernel
def _activity(luma: Plane) -> Plane:
    """Measure texture in each cell's quietest direction, since a clean edge hides little."""
    height, width = luma.shape
    activity = np.empty((height // _CELL, width // _CELL), np.float32)
    for row in range(activity.shape[0]):
        for column in range(activity.shape[1]):
            across = down = rising = falling = np.float32(0)
            for y in range(row * _CELL, (row + 1) * _CELL):
                up, under = max(y - 1, 0), min(y + 1, height - 1)
                for x in range(column * _CELL, (column + 1) * _CELL):
                    left, right = max(x - 1, 0), min(x + 1, width - 1)
                    across += (luma[y, left] - luma[y, right]) ** 2
                    down += (luma[up, x] - luma[under, x]) ** 2
                    rising += (luma[under, left] - luma[up, right]) ** 2
                    falling += (luma[up, left] - luma[under, right]) ** 2
            quietest, mean = min(across, down, rising, falling), (across + down) / 2
            counted = quietest + _EDGE_AS_TEXTURE * (mean - quietest)
            activity[row, column] = counted / (2 * _CELL**2)
    return activity


@kernel
def _stillness(
    samples: Samples, colours: int, unit: int, factor: int, rows: int, columns: int
) -> NDArray[np.float32]:
    """Return the share of each cell that is flat at full size, like the paper between letters."""
    height, width = samples.shape[:2]
    reach = max(1, factor // 2)
    still = np.zeros((rows, columns), np.float32)
    for row in range(rows * _CELL):
        y = row * factor
        under = min(y + reach, height - 1)
        for column in range(columns * _CELL):
            x = column * factor
            right, change = min(x + reach, width - 1), np.int32(0)
            for channel in range(colours):
                level = np.int32(samples[y, x, channel])
                change += abs(level - np.int32(samples[y, right, channel]))
                change += abs(level - np.int32(samples[under, x, channel]))
            still[row // _CELL, column // _CELL] += change < unit * colours
    return still / np.float32(_CELL**2)
