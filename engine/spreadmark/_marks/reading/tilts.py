"""Windows and grids of tilts to try, for a copy in perspective that shows no outline.

Perspective smears the pilots, less so in a small window. Each window forgives half a step of its
grid, and a mark that locks there can be followed outwards. A tilt is the share by which the scale
changes over one tile, across and down.
"""

from dataclasses import dataclass

import numpy as np

from spreadmark._imaging.filters import box_means
from spreadmark._imaging.maps import Places, affine, grid
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.warp import Warp
from spreadmark._marks.reading.lattices import Families

TILT_PERIOD = 90
"""The outermost pilots are only just heard at this, and each tilt costs its square."""
_SMALL_SIDE, _COARSE_STEP, _RINGS = 2 * TILT_PERIOD, 0.034, 2
_LARGE_SIDE, _FINE_STEP, _FINE_STEPS = 3 * TILT_PERIOD, 0.014, 4
_STRIDE = TILT_PERIOD // 4
SMALLEST_SIDE = 6 * _STRIDE


@dataclass(frozen=True)
class Window:
    """A square of a patch whose host is cancelled, and what to try there."""

    residual: Patch
    middle: Places
    side: int
    tilts: Places
    families: Families

    def untilted(self, tilt: Places) -> Patch:
        projective = np.eye(3)
        projective[2, :2] = tilt / TILT_PERIOD
        width, height = np.minimum(self.side, self.residual.size).tolist()
        centring = affine(np.eye(2), (-width / 2, -height / 2))
        matrix = affine(np.eye(2), self.middle) @ projective @ centring
        return self.residual.through(self.residual.to_picture.after(Warp(matrix)), (width, height))


def keystone_window(residual: Patch) -> Window:
    """Return the middle, with fine tilts along each axis, as an editor's keystone tool makes."""
    steps = np.arange(1, _FINE_STEPS + 1)[:, None, None] * [[0, 1], [0, -1], [1, 0], [-1, 0]]
    tilts = _FINE_STEP * steps.reshape(-1, 2)
    middle = np.divide(residual.size, 2)
    return Window(residual, middle, _LARGE_SIDE, tilts, Families.SLIGHTLY_STRETCHED)


def calm_window(residual: Patch) -> Window:
    """Return the window that keeps the most weight, with a hexagonal grid of tilts every way."""
    weights = box_means(np.square(residual.plane), _STRIDE)
    span = min(_SMALL_SIDE // _STRIDE, *weights.shape)
    sums = np.lib.stride_tricks.sliding_window_view(weights, (span, span)).sum(axis=(2, 3))
    top, left = np.unravel_index(sums.argmax(), sums.shape)
    middle = (np.array([left, top]) + span / 2) * _STRIDE
    steps = grid(2 * _RINGS + 1, 2 * _RINGS + 1).reshape(-1, 2) - _RINGS
    steps = steps[abs(steps.sum(axis=1)) <= _RINGS] @ [[0, 1], [0.75**0.5, 0.5]]
    # The far ends of the axes are left to the keystones.
    steps = steps[steps.all(axis=1) | (np.hypot(*steps.T) <= 1)]
    return Window(residual, middle, _SMALL_SIDE, _COARSE_STEP * steps, Families.NEARLY_UPRIGHT)
