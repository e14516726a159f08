"""Blurring and resampling float planes, many times faster than SciPy does."""

import math

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import kernel
from spreadmark.photo._luma import Plane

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


def sampled(plane: Plane, x: NDArray[np.floating], y: NDArray[np.floating]) -> Plane:
    """Interpolate with a cubic, repeating the border. The first pixel's centre is (0.5, 0.5)."""
    out = np.empty(x.shape, np.float32)
    across, down = (np.ascontiguousarray(axis, np.float32).reshape(-1) for axis in (x, y))
    _sample(np.pad(plane.astype(np.float32, "C", copy=False), 2, "edge"), across, down, out.ravel())
    return out


def halved(plane: Plane) -> Plane:
    """Return the mean of each whole 2 x 2 box."""
    rows = plane[:-1:2] + plane[1::2]
    return (rows[:, :-1:2] + rows[:, 1::2]) * np.float32(0.25)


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


@kernel
def _sample(padded: Plane, across: Plane, down: Plane, out: Plane) -> None:
    one, half, bend = np.float32(1), np.float32(0.5), np.float32(-0.6)
    right, bottom = np.float32(padded.shape[1] - 3), np.float32(padded.shape[0] - 3)
    stride, flat = np.uint64(padded.shape[1]), padded.reshape(-1)
    for n in range(len(out)):
        # Written so that a place that is not a number also lands inside the plane.
        x, y = across[n] + one + half, down[n] + one + half
        x, y = min(x, right) if x > one else one, min(y, bottom) if y > one else one
        column, row = np.int32(x), np.int32(y)
        s, t = x - np.float32(column), y - np.float32(row)
        x0, x3 = bend * s * (one - s) * (one - s), bend * s * s * (one - s)
        y0, y3 = bend * t * (one - t) * (one - t), bend * t * t * (one - t)
        x2, y2 = (
            s * s * (one + (one - s) + (one - s)) - x0,
            t * t * (one + (one - t) + (one - t)) - y0,
        )
        x1, y1 = one - x0 - x2 - x3, one - y0 - y2 - y3
        at, total = np.uint64(row - 1) * stride + np.uint64(column - 1), np.float32(0)
        for weight in (y0, y1, y2, y3):
            line = x0 * flat[at] + x1 * flat[at + np.uint64(1)] + x2 * flat[at + np.uint64(2)]
            total += weight * (line + x3 * flat[at + np.uint64(3)])
            at += stride
        out[n] = total
