"""What was done to a picture's shape, as told by the mark's lattice."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._framing import Message
from spreadmark._marks.format.placement import PERIODS


@dataclass(frozen=True)
class Geometry:
    """How a copy differs from the marked picture: mirrored, then scaled, then rotated."""

    scale: float
    """The copy's pixels for each marked pixel; the geometric mean if the axes differ."""
    scale_x: float
    scale_y: float
    rotation: float
    """Degrees anticlockwise, above -180 and up to 180."""
    mirrored: bool
    """Left and right are swapped. A flip from top to bottom is this with a rotation of 180."""


def geometry_of(frequencies: NDArray[np.float64], message: Message) -> Geometry:
    """Describe the matrix that takes a mark's cycles per tile to cycles per pixel of the copy."""
    (a, b), (c, d) = np.linalg.inv(PERIODS[message.period_index] * frequencies.T).tolist()
    area = a * d - b * c
    if area < 0:
        a, c = -a, -c
    rotation = round(math.degrees(math.atan2(b - c, a + d)), 1)
    return Geometry(
        scale=round(math.sqrt(abs(area)), 3),
        scale_x=round(math.hypot(a, c), 3),
        scale_y=round(math.hypot(b, d), 3),
        rotation=180.0 if rotation == -180 else rotation + 0.0,
        mirrored=area < 0,
    )
