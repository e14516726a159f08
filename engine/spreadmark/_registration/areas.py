"""Parts of a leak, on a coarse grid: what an original accounts for, and what is left to search."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places
from spreadmark._registration.pictures import Leak, Original
from spreadmark._registration.refinement import Fit

_CELLS = 20_000
# No smaller picture holds a mark that can be traced. In pixels, and in cells.
_SMALLEST_SIDE, _FEWEST_CELLS = 40, 3
# A backdrop of one colour varies by less than this many grey levels.
_FLAT = 0.05


@dataclass(frozen=True)
class Area:
    """Some cells of one leak's grid. `cell` is their width and height in its pixels."""

    cells: NDArray[np.bool_]
    cell: Places

    @property
    def size(self) -> int:
        return int(self.cells.sum())

    def holds(self, places: Places) -> NDArray[np.bool_]:
        last = np.subtract(self.cells.shape[::-1], 1)
        columns, rows = np.clip(places // self.cell, 0, last).astype(np.intp).T
        return np.asarray(self.cells[rows, columns])

    def share_of(self, other: "Area") -> float:
        """Return how much of another area lies in this one."""
        return int((self.cells & other.cells).sum()) / max(1, other.size)


def area_of(leak: Leak, box: Places) -> Area:
    """Return the cells whose centres lie in a box, which is given as two corners."""
    cell, (across, down) = _grid(leak)
    (left, top), (right, bottom) = box
    return Area(np.outer((down > top) & (down < bottom), (across > left) & (across < right)), cell)


def area_explained(leak: Leak, original: Original, fit: Fit) -> Area:
    """Return where a leak shows an original. A crop's neighbours lie where the rest of it would."""
    cell, (across, down) = _grid(leak)
    inside = original.covers(*fit.warp.grid(across, down), 0) & area_of(leak, fit.warp.box).cells
    differs = fit.differs.at(*_centres(across, down)) > 0.5
    # A picture that is laid on this one may be as calm inside as what it covers.
    return Area(inside & ~ndimage.binary_fill_holes(differs & inside), cell)


def areas_left(leak: Leak, explained: Iterable[Area]) -> list[tuple[Places, Area]]:
    """Return each other part that could hold a picture, with the box around it."""
    cell, (across, down) = _grid(leak)
    left = np.ones((len(down), len(across)), np.bool_)
    for area in explained:
        left &= ~area.cells
    square = np.ones(np.maximum(_FEWEST_CELLS, _SMALLEST_SIDE // cell[::-1]).astype(int), np.bool_)
    if not (left := ndimage.binary_opening(left, square)).any():
        return []
    plane = leak.level(float(cell.min())).at(*_centres(across, down))
    varies = np.ptp([plane, np.roll(plane, 1, 0), np.roll(plane, 1, 1)], axis=0) > _FLAT
    # A picture's own edge makes the backdrop beside it vary.
    varies = ndimage.binary_opening(left & varies, np.ones((_FEWEST_CELLS + 1,) * 2, np.bool_))
    labels, _ = ndimage.label(left)
    return [
        (np.array([(x.start, y.start), (x.stop, y.stop)]) * cell, Area(labels == number, cell))
        for number, (y, x) in enumerate(ndimage.find_objects(labels), start=1)
        if varies[labels == number].any()
    ]


def _centres(across: NDArray[np.float64], down: NDArray[np.float64]) -> Sequence[Plane]:
    return np.meshgrid(across.astype(np.float32), down.astype(np.float32))


def _grid(leak: Leak) -> tuple[Places, list[NDArray[np.float64]]]:
    """Return the size of a cell, and the centres of the columns and of the rows."""
    counts = np.ceil(np.divide(leak.size, max(1, math.sqrt(leak.pixels / _CELLS))))
    cell = leak.size / counts
    return cell, [(np.arange(count) + 0.5) * side for count, side in zip(counts, cell, strict=True)]
