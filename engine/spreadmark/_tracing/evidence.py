"""What one place in a leak says of one key's marks, before any name is tried."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.maps import Matrix, Places
from spreadmark._keys import Key
from spreadmark._registration.areas import Area
from spreadmark._registration.instances import Registration
from spreadmark._tracing.layers import Projections


@dataclass(frozen=True)
class Place:
    """A part of a leak's picture, and the original that it shows, if that is known."""

    box: Places
    area: Area
    registration: Registration | None = None
    whole_pixels: float = 0
    """How large a whole picture would be, going by the tiles here."""

    @property
    def pixels(self) -> float:
        return max(self.whole_pixels, float(np.ptp(self.box, axis=0).prod()))


@dataclass(frozen=True)
class Tile:
    """The evidence for each of a frame's signs."""

    values: NDArray[np.float64]
    periods: Sequence[int]
    """The indices of the periods that it may have been marked with, the likeliest first."""
    frequencies: Matrix
    """Takes cycles per tile to cycles per pixel of the leak."""
    is_present: bool
    """Whether a mark is surely there, whoever it is for."""


@dataclass(frozen=True)
class Evidence:
    key: Key
    place: Place
    tile: Tile | None
    layer: Projections
    pixel: float = 1
    """How many of the leak's pixels a side make one of the picture that was marked, if known."""
