"""Where the tiles lie: one starts at the corner that is stored first, and size sets the period."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.maps import Matrix, affine
from spreadmark._imaging.pyramid import stored_corner

PERIODS = (81, 103, 129, 163, 205, 257, 323, 409, 515, 649, 817, 1029, 1297, 1633, 2057, 2593)
"""The tile's side in pixels. Odd, so that each repeat meets JPEG's blocks in another place."""

TILES_ACROSS = 4.9

_Axis = NDArray[Any]


@dataclass(frozen=True)
class Placement:
    """Where the tiles lie in a picture, in its displayed pixels."""

    period: float
    corner: tuple[int, int]
    period_index: int | None = None
    """What the frame will say, unless the picture has been resized since it was marked."""
    inset: float = 0.5
    """How far right of and below the corner the waves start: half a marked pixel."""

    @property
    def to_tiles(self) -> Matrix:
        """The map from places in the picture to places in the mark, counted in tiles."""
        return affine(np.eye(2) / self.period, -np.add(self.corner, self.inset) / self.period)

    def tiles(self, x: _Axis, y: _Axis) -> tuple[_Axis, _Axis]:
        """Apply that map to places across and down."""
        (scale, _, left), (_, _, top), _ = self.to_tiles.tolist()
        return scale * x + left, scale * y + top


def placement_for(size: tuple[int, int], orientation: int) -> Placement:
    """Return where marking puts the tiles of a picture that is displayed at this size."""
    index = period_index(*size)
    return Placement(PERIODS[index], stored_corner(size, orientation), index)


def period_index(width: int, height: int) -> int:
    """Choose the period for a picture, so that the mark scales with it."""
    wanted = math.sqrt(width * height) / TILES_ACROSS
    return min(range(len(PERIODS)), key=lambda index: abs(math.log(PERIODS[index] / wanted)))
