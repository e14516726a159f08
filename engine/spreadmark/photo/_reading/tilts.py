"""Try a grid of tilts on a small window, for a copy in perspective that shows no outline.

Perspective smears the pilots, less so in a small window. One that is two tiles wide forgives half
a step of the grid, and a mark that locks there can be followed outwards.
"""

import numpy as np

from spreadmark.photo._homography import Places, affine
from spreadmark.photo._luma import Plane
from spreadmark.photo._reading.patches import Patch, cell_sums, warp_by
from spreadmark.photo._reading.warp import grid

_SIDE = 256
# By this share the scale changes from the window's middle to its edge, for each step of the grid.
_STEP = 0.034
_RINGS = 2
_STRIDE = 32


def calmest_windows(residue: Plane, count: int) -> list[Places]:
    """Return the middles of windows that keep the most weight when the host is cancelled."""
    rows, columns = (side // _STRIDE for side in residue.shape)
    if min(rows, columns) < 5:
        return []
    weights = cell_sums(np.square(residue), _STRIDE)
    span = min(_SIDE // _STRIDE, rows, columns)
    middles = []
    for _ in range(count):
        sums = np.lib.stride_tricks.sliding_window_view(weights, (span, span)).sum(axis=(2, 3))
        top, left = np.unravel_index(sums.argmax(), sums.shape)
        middles.append((np.array([left, top]) + span / 2) * _STRIDE)
        weights[top : top + span, left : left + span] = 0
    return middles


def tilts() -> Places:
    """Return a hexagonal grid of changes of scale across and down, nearest to none first."""
    steps = grid(2 * _RINGS + 1, 2 * _RINGS + 1).reshape(-1, 2) - _RINGS
    steps = steps[abs(steps.sum(axis=1)) <= _RINGS] @ [[0, 1], [0.75**0.5, 0.5]]
    return _STEP * steps[np.argsort(np.hypot(*steps.T), kind="stable")]


def untilted(residue: Patch, middle: Places, tilt: Places) -> Patch:
    """Return the window about `middle`, with a tilt taken out."""
    projective = np.eye(3)
    projective[2, :2] = tilt / (_SIDE / 2)
    matrix = affine(np.eye(2), middle) @ projective @ affine(np.eye(2), (-_SIDE / 2, -_SIDE / 2))
    return residue.through(warp_by(matrix), (_SIDE, _SIDE))
