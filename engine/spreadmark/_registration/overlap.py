"""Keep a warp from a leak to its original fitted to the part of the leak that the two share."""

import numpy as np

from spreadmark._imaging.maps import (
    Matrix,
    Places,
    box_around,
    corners_of,
    homography,
    inverse,
    project,
)
from spreadmark._imaging.warp import FAR, Cubic, Warp, nodes_in

_GRID = 48
_FEWEST_NODES = 12


def warp_of(
    matrix: Matrix, leak_size: tuple[int, int], original_size: tuple[int, int]
) -> Warp | None:
    """Return the warp of a homography, or None if it leaves the pictures next to no overlap."""
    if not np.isfinite(matrix).all() or np.linalg.cond(matrix) > 1e13:
        return None
    with np.errstate(all="ignore"):
        seen = project(inverse(matrix), nodes_in(corners_of(*original_size)[::2], _GRID))
    seen = seen[((seen >= 0) & (seen <= leak_size)).all(axis=1)]
    box = box_around(seen if len(seen) > _GRID**2 / 8 else corners_of(*leak_size))
    if np.ptp(box, axis=0).min() < 1:
        return None
    return moved(Warp(matrix, box), np.zeros((2, 4, 4)), leak_size, original_size)


def moved(
    warp: Warp, move: Cubic, leak_size: tuple[int, int], original_size: tuple[int, int]
) -> Warp | None:
    """Add to the bend, then fit the box and the homography anew to where the pictures overlap.

    Returns None if they hardly do.
    """
    wider = np.clip(widened(warp.box, 0.1 * np.ptp(warp.box, axis=0)), 0, leak_size)
    sources = nodes_in(wider, _GRID)
    with np.errstate(all="ignore"):
        targets = warp(sources + warp.move(move, sources))
    inside = ((targets > -0.5) & (targets < np.add(original_size, 0.5))).all(axis=1)
    sources, targets = sources[inside], targets[inside]
    if len(sources) < _FEWEST_NODES or min(*sources.std(axis=0), *targets.std(axis=0)) < 2:
        return None
    box = widened(box_around(sources), np.ptp(wider, axis=0) / (_GRID - 1))
    straight = Warp(homography(sources, targets), np.clip(box, 0, leak_size))
    if not np.isfinite(straight.matrix).all() or not 1e-3 < straight.scale < 1e3:
        return None
    return straight.bent_to(sources, targets)


def reach_of(warp: Warp, margin: float) -> Places:
    """Return the box of the original that a warp reads, widened by a share of its size."""
    places = np.dstack(warp.grid(*np.linspace(warp.box[0], warp.box[1], 13).T)).astype(np.float64)
    if abs(places).max() >= FAR:
        return np.array([[-FAR, -FAR], [FAR, FAR]])
    return widened(box := box_around(places), margin * np.ptp(box, axis=0))


def widened(box: Places, by: Places) -> Places:
    return np.array([box[0] - by, box[1] + by])
