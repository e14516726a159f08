"""Gibbs updates of a plane under either prior, shared by the sampler and the Gibbs decoder."""

import numpy as np

from spreadmark._kernels import kernel
from spreadmark._spreading.lanes import Floats
from spreadmark.binary._model.planes import Plane


def thermal_noise(random: np.random.Generator, count: int) -> Floats:
    """Return noise such that `field + noise > 0` has probability (1 + tanh(field)) / 2."""
    uniform = random.random(count, np.float32)
    uniform *= 2
    uniform -= 1 - 2**-24  # strictly between -1 and 1
    return np.arctanh(uniform, out=uniform)


@kernel
def update_ising(
    plane: Plane, top: int, bottom: int, colour: int, drive: Floats, alpha: float
) -> None:
    """Set the pixels of one chessboard colour in some rows to sign(drive + α·neighbours).

    `drive` is flat, and starts at row `top`.
    """
    height, width = plane.shape
    for y in range(top, bottom):
        for x in range((y + colour) % 2, width, 2):
            neighbours = (
                (plane[y - 1, x] if y > 0 else 0)
                + (plane[y + 1, x] if y + 1 < height else 0)
                + (plane[y, x - 1] if x > 0 else 0)
                + (plane[y, x + 1] if x + 1 < width else 0)
            )
            plane[y, x] = 1 if drive[(y - top) * width + x] + alpha * neighbours > 0 else -1


@kernel
def update_infinite_range(pixels: Plane, total: int, drive: Floats, alpha: float) -> None:
    """Set each pixel of a flat plane, whose sum is `total`, to sign(drive + α·others/N)."""
    coupling = alpha / len(pixels)
    for index in range(len(pixels)):
        total -= pixels[index]
        pixels[index] = 1 if drive[index] + coupling * total > 0 else -1
        total += pixels[index]
