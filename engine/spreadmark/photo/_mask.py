"""How strong the mark may be in each part of a picture without being seen."""

from dataclasses import dataclass

import numpy as np
import scipy.ndimage
from numpy.typing import NDArray

from spreadmark._compute import kernel
from spreadmark._images import Picture, Samples
from spreadmark.photo._luma import Plane, reduced_luma

_CELL = 4
_PERIOD_JUDGED = 129
TUNE = {"c": 3.0, "e": 0.25, "flat": 0.62, "slope": 0.3, "top": 5.0, "edge": 0.1}


@dataclass(frozen=True)
class Mask:
    """The mark's amplitude in grey levels, at the centres of square cells of stored pixels."""

    amplitudes: Plane
    cell: int
    power: float
    """The mean square of the amplitudes where the picture is not transparent."""
    coverage: float
    """The share of the picture that is not transparent."""


def mask_for(picture: Picture, period: int, power: float) -> Mask:
    """Share out a mean square of `power`, or less if the picture cannot hide that much."""
    factor = max(1, round(period / _PERIOD_JUDGED))
    factor = min(factor, min(picture.samples.shape[:2]) // _CELL)
    activity = _activity(reduced_luma(picture, factor), TUNE["edge"])
    # The geometric mean keeps a busy cell from lending its strength to a calm neighbour.
    around = np.exp(scipy.ndimage.uniform_filter(np.log(activity + 1), 3, mode="nearest")) - 1
    activity = np.maximum(np.minimum(activity, around), 0)
    unit = np.iinfo(picture.samples.dtype).max // 255
    still = _stillness(picture.samples, picture.colours, unit, factor, *activity.shape)
    activity *= np.clip(1.5 - 3 * scipy.ndimage.uniform_filter(still, 3, mode="nearest"), 0, 1) ** 4

    visible = np.ones(activity.shape, np.bool_)
    cell = _CELL * factor
    coverage = 1.0
    if picture.has_alpha:
        alpha = picture.samples[..., -1]
        coverage = np.count_nonzero(alpha) / alpha.size
        centres = alpha[cell // 2 :: cell, cell // 2 :: cell][: len(visible), : visible.shape[1]]
        visible = centres > 0 if centres.any() else visible

    shape = (activity + TUNE["c"]) ** TUNE["e"]
    ceiling = np.minimum(np.sqrt(TUNE["flat"] ** 2 + TUNE["slope"] * activity), TUNE["top"])
    gain = _gain_for(shape[visible] ** 2, ceiling[visible] ** 2, power)
    amplitudes = np.minimum(gain * shape, ceiling).astype(np.float32)
    return Mask(amplitudes, cell, float(np.mean(amplitudes[visible] ** 2)), coverage)


def _gain_for(shape: Plane, ceiling: Plane, power: float) -> float:
    """Solve mean(min(gain² x shape, ceiling)) = power, or go as near as the ceiling allows."""
    low, high = 0.0, float((ceiling / shape).max())
    for _ in range(16):
        middle = (low + high) / 2
        if np.minimum(middle * shape, ceiling).mean() < power:
            low = middle
        else:
            high = middle
    return float(np.sqrt(high))


@kernel
def _activity(luma: Plane, edge: float) -> Plane:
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
            activity[row, column] = (quietest + edge * (mean - quietest)) / (2 * _CELL**2)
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
