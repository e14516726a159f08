"""The filter H that tilts a mark's spectrum toward fine detail, of which photographs have least.

At one PSNR that gives each bit about 1.4 times the signal-to-noise ratio of a white mark. A steeper
tilt would gain more, but leave little of the mark at the frequencies that it lowers, and a decoder
needs them all at high rates.
"""

import math

import numpy as np

from spreadmark._spreading.lanes import Floats

_CENTRE = 8  # against -1 for each of the four neighbours
NORM = math.sqrt(_CENTRE**2 + 4)


def tilted(planes: Floats, scale: float = 1 / NORM) -> Floats:
    """Return H times [plane, row, column]. H is symmetric, and keeps the power of white noise.

    At a `scale` of 1, whole numbers stay whole.
    """
    result = planes * np.float32(_CENTRE)
    result[:, 1:] -= planes[:, :-1]
    result[:, :-1] -= planes[:, 1:]
    result[:, :, 1:] -= planes[:, :, :-1]
    result[:, :, :-1] -= planes[:, :, 1:]
    result *= np.float32(scale)
    return result


def trace(shape: tuple[int, ...]) -> float:
    """Return the trace of H², which is the number of samples but for a little at the edges."""
    planes, height, width = shape
    return planes * (height * width - 2 * (height + width) / NORM**2)
