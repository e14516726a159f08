"""A picture's brightness as a float plane."""

import numpy as np
from numpy.typing import NDArray

from spreadmark._compute import run_all
from spreadmark._images import Picture, Samples
from spreadmark._kernels import inner_kernel, kernel

Plane = NDArray[np.float32]
"""Height x width, in grey levels of 0 to 255."""

_STRIP_PIXELS = 1 << 20


def reduced_luma(picture: Picture, factor: int) -> Plane:
    """Return the mean luma of each whole box of `factor` stored pixels a side, on mid grey."""
    samples = picture.samples
    plane = np.empty((samples.shape[0] // factor, samples.shape[1] // factor), np.float32)
    rows = max(1, _STRIP_PIXELS // (samples.shape[1] * factor))
    unit = 255 / np.iinfo(samples.dtype).max

    def reduce(top: int) -> None:
        # A read-only array would have the kernel compiled again.
        strip = np.require(samples[top * factor : (top + rows) * factor], requirements=["C", "W"])
        _reduce(strip, picture.colours, picture.has_alpha, unit, factor, plane[top : top + rows])

    run_all(reduce, range(0, len(plane), rows))
    return plane


@kernel
def _reduce(
    samples: Samples, colours: int, has_alpha: bool, unit: float, factor: int, plane: Plane
) -> None:
    width, channels = samples.shape[1:]
    red, green, blue = np.float32(0.299 * unit), np.float32(0.587 * unit), np.float32(0.114 * unit)
    fraction, white, grey = np.float32(unit / 255), np.float32(255), np.float32(128)
    luma, sums = np.empty(width, np.float32), np.empty(width, np.float32)
    for y in range(plane.shape[0]):
        sums[:] = 0
        for line in range(y * factor, (y + 1) * factor):
            row = samples[line].reshape(-1)
            if channels == 1:
                for x in range(width):
                    luma[x] = np.float32(unit) * row[x]
            elif channels == 2:
                for x in range(width):
                    luma[x] = np.float32(unit) * row[2 * x]
            elif samples.itemsize == 1:  # whole pixels load faster than their bytes
                pixels = row.view(np.int32)
                for x in range(width):
                    pixel = pixels[x]
                    luma[x] = (
                        red * _byte(pixel, 0) + green * _byte(pixel, 1) + blue * _byte(pixel, 2)
                    )
            else:
                for x in range(width):
                    luma[x] = red * row[4 * x] + green * row[4 * x + 1] + blue * row[4 * x + 2]
            if colours == 4:
                for x in range(width):
                    luma[x] = (white - luma[x]) * (np.float32(1) - fraction * row[4 * x + 3])
            elif has_alpha:
                for x in range(width):
                    luma[x] = grey + (luma[x] - grey) * fraction * row[channels * x + colours]
            for x in range(width):
                sums[x] += luma[x]
        out = plane[y]
        if factor == 1:
            for x in range(len(out)):
                out[x] = sums[x]
            continue
        for x in range(len(out)):
            total = np.float32(0)
            for column in range(x * factor, (x + 1) * factor):
                total += sums[column]
            out[x] = total / np.float32(factor * factor)


@inner_kernel
def _byte(pixel: np.int32, index: int) -> np.float32:
    return np.float32(np.int32(pixel >> 8 * index & 255))
