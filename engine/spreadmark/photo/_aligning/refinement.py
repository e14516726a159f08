"""Refine a warp by Gauss-Newton steps on the two pictures' detail, and say how well they agree."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark.photo._aligning.overlap import moved, reach_of
from spreadmark.photo._aligning.pictures import Copy, Original
from spreadmark.photo._imaging.filters import LocalMean, blurred, box_means
from spreadmark.photo._imaging.luma import Plane
from spreadmark.photo._imaging.patch import Patch
from spreadmark.photo._imaging.warp import Cubic, Warp

_DETAIL_SIGMA = 3.0
_WINDOW_SIGMA = 2.5  # in cells of 2 x 2 pixels
_WINDOW_CELLS = 4 * math.pi * _WINDOW_SIGMA**2
_CLOSE = 0.8
# Detail with less variance than this is mostly the mark and rounding.
_FAINT = 0.4
_SMALLEST_SIDE = 8
_SETTLED = 0.04
# The terms of a cubic, and how far each is expected to move a place, as a share of the box.
_DOWN, _ACROSS = np.nonzero(np.add.outer(np.arange(4), np.arange(4)) <= 3)
_EXPECTED_MOVE = np.array([0.02, 0.02, 0.006, 0.003])[_DOWN + _ACROSS]
# Neighbouring pixels err together, so about this many make one measurement.
_PIXELS_A_SAMPLE = 6.0
# A warp is changed only if that explains this much more than noise would, in chi-square.
_WORTH_MOVING = 60.0


@dataclass(frozen=True)
class Fit:
    """A warp, and how alike the pictures are under it."""

    warp: Warp
    agreement: float
    """The mean correlation of their detail, over the places where the original has some."""
    support: float
    """How many separate windows that mean is taken over."""
    matched: float
    """How many of those windows agree closely, as some do even if much of the copy is covered."""
    explained: float
    """The area of the copy whose detail the original accounts for, in the copy's pixels."""
    difference: float
    """In grey levels, the most of: that in detail, half that in shading, a tenth that in mean."""


class Comparison:
    """A level of the copy beside what the warp lays there from a level of the original."""

    def __init__(self, copy: Patch, reference: Patch, original: Original, warp: Warp) -> None:
        height, width = (side // 2 * 2 for side in copy.plane.shape)
        self._level = copy.holding(copy.plane[:height, :width])
        self._warp, self._original_size = warp, original.size
        x, y = warp.grid(*self._level.centres())
        self._valid = original.covers(x, y, 1.5 * copy.pixel[0] * warp.scale)
        mean = LocalMean(self._valid, _DETAIL_SIGMA)
        self._laid = reference.at(x, y)
        self.ours, self.theirs = mean.detail(self._level.plane), mean.detail(self._laid)
        self.copy_power, self.original_power, self.shared = local_moments(self.ours, self.theirs)
        self.cells = box_means(self._valid.astype(np.float32), 2)

    @property
    def correlation(self) -> Plane:
        power = (self.copy_power + 1e-3) * (self.original_power + 1e-3)
        correlation: Plane = np.divide(self.shared, np.sqrt(power))
        return correlation

    def fit(self) -> Fit:
        weights, copy_weights = (
            self.cells * power**2 / (power**2 + _FAINT**2)
            for power in (self.original_power, self.copy_power)
        )
        total = float(weights.sum()) + 1e-9
        # A change of hue can invert one part of a picture and not another.
        correlation = abs(blurred(self.correlation, _WINDOW_SIGMA))
        return Fit(
            self._warp,
            agreement=float((correlation * weights).sum()) / total,
            support=total / _WINDOW_CELLS,
            matched=float(weights[correlation > _CLOSE].sum()) / _WINDOW_CELLS,
            explained=float((correlation**2 * copy_weights).sum())
            * 4
            * math.prod(self._level.pixel),
            difference=self._difference(),
        )

    def _difference(self) -> float:
        levels = (self._level.plane - self._laid)[self._valid]
        if not len(levels):
            return math.inf
        detail = (self.ours - self.theirs)[self._valid]
        return max(float(detail.std()), float(levels.std()) / 2, abs(float(levels.mean())) / 10)

    def improved(self, copy_size: tuple[int, int]) -> Warp | None:
        """Return the warp after one step, or None if there is none worth taking."""
        move, explained = self._step()
        if explained < _WORTH_MOVING or np.linalg.norm(move) < _SETTLED * self._level.pixel[0]:
            return None
        return moved(self._warp, move, copy_size, self._original_size)

    def _step(self) -> tuple[Cubic, float]:
        """Return the likeliest move of the copy's places, and the chi-square that it explains."""
        gain = self.shared / (self.original_power + np.float32(_FAINT / 4))
        noise = np.maximum(self.copy_power - gain * self.shared, 0)
        noise += np.float32(0.003) * self.copy_power + np.float32(0.02)
        errors = self.ours - doubled(gain) * self.theirs
        pull = doubled(gain * self.cells / noise) * errors
        weight = doubled(gain * gain * self.cells / noise)
        dy, dx = np.gradient(self.theirs)

        across, down = self._level.centres()
        columns = np.vander(self._warp.unit(across, 0), 7, increasing=True).astype(np.float32)
        rows = np.vander(self._warp.unit(down, 1), 7, increasing=True).astype(np.float32).T
        pairs = np.add.outer(_DOWN, _DOWN), np.add.outer(_ACROSS, _ACROSS)
        xx, xy, yy = ((rows @ (weight * p) @ columns)[pairs] for p in (dx * dx, dx * dy, dy * dy))
        normal = np.block([[xx, xy], [xy, yy]]).astype(np.float64) / _PIXELS_A_SAMPLE
        slopes = [(rows @ (pull * slope) @ columns)[_DOWN, _ACROSS] for slope in (dx, dy)]
        wanted = np.concatenate(slopes) / _PIXELS_A_SAMPLE
        expected = np.tile(_EXPECTED_MOVE, 2) * math.sqrt(errors.size)
        solution = np.linalg.solve(normal + np.diag(expected**-2), wanted)
        move = np.zeros((2, 4, 4))
        move[:, _DOWN, _ACROSS] = solution.reshape(2, -1) * np.array(self._level.pixel)[:, None]
        return move, float(solution @ wanted)


def refined(copy: Copy, original: Original, warp: Warp, pixels: float, steps: int) -> Fit | None:
    """Take up to `steps` steps, with the overlap shrunk to about `pixels`."""
    for left in range(steps, -1, -1):
        shrink = math.sqrt(np.ptp(warp.box, axis=0).prod() / pixels)
        shrink = max(shrink, copy.finest.pixel[0], original.finest.pixel[0] / warp.scale)
        level = copy.level(shrink, warp.box)
        if min(level.plane.shape) < _SMALLEST_SIDE:
            return None
        reference = original.level(shrink * warp.scale, reach_of(warp, 0.05))
        comparison = Comparison(level, reference, original, warp)
        if not left or (better := comparison.improved(copy.size)) is None:
            break
        warp = better
    return comparison.fit()


def local_moments(first: Plane, second: Plane) -> list[Plane]:
    """Return the mean squares of two planes around each cell, and their mean product."""
    return [
        blurred(box_means(one, 2), _WINDOW_SIGMA) for one in (first**2, second**2, first * second)
    ]


def doubled(cells: NDArray[np.floating] | NDArray[np.bool_]) -> Plane:
    """Give each pixel the value of its cell."""
    return cells.astype(np.float32, copy=False).repeat(2, axis=1).repeat(2, axis=0)
