"""Local means of float planes. The Gaussian is many times faster than SciPy's."""

import math

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.luma import Plane
from spreadmark._kernels import kernel

_REACH = 2.8


def blurred(plane: Plane, sigma: float) -> Plane:
    """Blur with a Gaussian, repeating the border."""
    taps = np.exp(-0.5 * (np.arange(math.ceil(_REACH * sigma) + 1) / sigma) ** 2)
    taps /= 2 * taps.sum() - taps[0]
    out = np.empty(plane.shape, np.float32)
    padded = np.empty(plane.shape[1] + 2 * len(taps), np.float32)
    _blur(np.ascontiguousarray(plane, np.float32), taps.astype(np.float32), padded, out)
    return out


class LocalMean:
    """A Gaussian mean over the valid pixels nearby. It is zero at the others."""

    def __init__(self, valid: NDArray[np.bool_], sigma: float) -> None:
        self._valid, self._sigma = valid.astype(np.float32), sigma
        self._scale = None if valid.all() else self._valid / (blurred(self._valid, sigma) + 1e-9)

    def __call__(self, plane: Plane) -> Plane:
        if self._scale is None:
            return blurred(plane, self._sigma)
        return blurred(plane * self._valid, self._sigma) * self._scale

    def detail(self, plane: Plane) -> Plane:
        """Return what the mean leaves of a plane."""
        return plane * self._valid - self(plane)


def box_means(plane: Plane, side: int) -> Plane:
    """Return the mean of each whole box of `side` pixels."""
    if side == 2:
        pairs = plane[:-1:2] + plane[1::2]
        return (pairs[:, :-1:2] + pairs[:, 1::2]) * np.float32(0.25)
    rows, columns = plane.shape[0] // side, plane.shape[1] // side
    down = plane[: rows * side, : columns * side].reshape(rows, side, -1).sum(axis=1)
    means: Plane = down.reshape(rows, columns, side) @ np.full(side, side**-2, np.float32)
    return means


def around(plane: Plane, reach: int = 1) -> Plane:
    """Return the mean of the square within `reach` of each pixel, repeating the border."""
    wide, steps = np.pad(plane, reach, mode="edge"), range(2 * reach + 1)
    down = np.sum([wide[step : step + plane.shape[0]] for step in steps], axis=0)
    total: Plane = np.sum([down[:, step : step + plane.shape[1]] for step in steps], axis=0)
    total /= len(steps) ** 2
    return total


@kernel
def _blur(plane: Plane, taps: Plane, padded: Plane, out: Plane) -> None:
    height, width = plane.shape
    reach = len(taps)
    middle = padded[reach:]
    for y in range(height):
        source, row = plane[y], out[y]
        for x in range(width):
            middle[x] = taps[0] * source[x]
        for n in range(1, reach):
            tap, above, below = taps[n], plane[max(y - n, 0)], plane[min(y + n, height - 1)]
            for x in range(width):
                middle[x] += tap * (above[x] + below[x])
        for n in range(reach):
            padded[n], middle[width + n] = middle[0], middle[width - 1]
        for x in range(width):
            row[x] = taps[0] * middle[x]
        for n in range(1, reach):
            tap, left, right = taps[n], padded[reach - n :], padded[reach + n :]
            for x in range(width):
                row[x] += tap * (left[x] + right[x])
