"""Refine a warp by Gauss-Newton steps on the two pictures' detail, and say how well they agree."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.filters import LocalMean, blurred, box_means
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.warp import Cubic, Warp
from spreadmark._registration.overlap import moved, reach_of
from spreadmark._registration.pictures import Leak, Original

JUDGED_PIXELS = 60_000

_DETAIL_SIGMA = 3.0
_WINDOW_SIGMA = 2.5  # in cells of 2 x 2 pixels
_WINDOW_CELLS = 4 * math.pi * _WINDOW_SIGMA**2
_CLOSE = 0.8
# Detail with less variance than this is mostly the mark and rounding.
_FAINT = 0.4
# Detail of this variance that correlates less than this with the original's is something else.
_CLEAR_DETAIL, _UNLIKE = 3.0, 0.5
_SMALLEST_SIDE = 8
_SETTLED = 0.04
# The terms of a cubic, and how far each is expected to move a place, as a share of the box.
_DOWN, _ACROSS = np.divmod(np.arange(16), 4)
_EXPECTED_MOVE = np.array([0.02, 0.02, 0.006, 0.003, 0.0005, 0.0005, 0.0005])[_DOWN + _ACROSS]
# Neighbouring pixels err together, so about this many make one measurement.
_PIXELS_A_SAMPLE = 6.0
# A warp is changed only if that explains this much more than noise would, in chi-square.
_WORTH_MOVING = 60.0
# And it keeps a bend only if that explains this much more than the best homography does.
_WORTH_BENDING = 150.0
# Sums over a level are taken in no more cells than this, since the terms of a warp are smooth.
_MOST_CELLS = 12_000
# Even a perfect fit is taken to leave this share of the detail's variance unexplained.
_LEAST_MISFIT = 0.01
# With this much agreement no other warp is looked for.
_CONVINCING = 0.6

Basis = Callable[[NDArray[np.float64], int], NDArray[np.floating]]
"""Takes coordinates and their axis to the values there of a warp's terms along that axis."""


@dataclass(frozen=True)
class Fit:
    """A warp, and how alike the pictures are under it."""

    warp: Warp
    agreement: float
    """The mean correlation of their detail, over the places where the original has some."""
    support: float
    """How many separate windows that mean is taken over."""
    matched: float
    """How many of those windows agree closely, as some do even if much of the leak is covered."""
    explained: float
    """The area of the leak whose detail the original accounts for, in the leak's pixels."""
    difference: float
    """In grey levels, the most of: that in detail, half that in shading, a tenth that in mean."""
    differs: Patch
    """1 where the leak shows something else, and otherwise 0."""


class Comparison:
    """A level of the leak beside what the warp lays there from a level of the original."""

    def __init__(self, leak: Patch, reference: Patch, original: Original, warp: Warp) -> None:
        height, width = (side // 2 * 2 for side in leak.plane.shape)
        self._level = leak.holding(leak.plane[:height, :width])
        self.warp, self._reference, self._original = warp, reference, original
        self.pixel = leak.pixel[0]
        x, y = warp.grid(*self._level.centres())
        self._valid = original.covers(x, y, 1.5 * leak.pixel[0] * warp.scale)
        mean = LocalMean(self._valid, _DETAIL_SIGMA)
        self._laid = reference.at(x, y)
        self.ours, self.theirs = mean.detail(self._level.plane), mean.detail(self._laid)
        self.leak_power, self.original_power, self.shared = local_moments(self.ours, self.theirs)
        self.cells = box_means(self._valid.astype(np.float32), 2)

    @property
    def correlation(self) -> Plane:
        power = (self.leak_power + 1e-3) * (self.original_power + 1e-3)
        correlation: Plane = np.divide(self.shared, np.sqrt(power))
        return correlation

    @property
    def detail(self) -> Plane:
        """From 0 to 1: whether the original has detail in each cell."""
        return self.cells * self.original_power**2 / (self.original_power**2 + _FAINT**2)

    @property
    def misfit(self) -> Plane:
        """The share of the leak's detail around each cell that the original does not explain."""
        return 1 + _LEAST_MISFIT - self.correlation**2

    def under(self, warp: Warp) -> "Comparison":
        return Comparison(self._level, self._reference, self._original, warp)

    def placed(self, cells: Plane, side: int) -> Patch:
        """Place in the leak a plane with a value for each cell of `side` pixels."""
        wide, high = self._level.pixel
        return Patch(cells, (side * wide, side * high), self._level.origin)

    def fit(self) -> Fit:
        weights, leak_weights = (
            self.cells * power**2 / (power**2 + _FAINT**2)
            for power in (self.original_power, self.leak_power)
        )
        total = float(weights.sum()) + 1e-9
        # A change of hue can invert one part of a picture and not another.
        correlation = abs(blurred(self.correlation, _WINDOW_SIGMA))
        has_detail = np.maximum(self.leak_power, self.original_power) > _CLEAR_DETAIL
        differs = has_detail & (abs(self.correlation) < _UNLIKE)
        return Fit(
            self.warp,
            agreement=float((correlation * weights).sum()) / total,
            support=total / _WINDOW_CELLS,
            matched=float(weights[correlation > _CLOSE].sum()) / _WINDOW_CELLS,
            explained=float((correlation**2 * leak_weights).sum())
            * 4
            * math.prod(self._level.pixel),
            difference=self._difference(),
            differs=self.placed(differs.astype(np.float32), 2),
        )

    def _difference(self) -> float:
        levels = (self._level.plane - self._laid)[self._valid]
        if not len(levels):
            return math.inf
        detail = (self.ours - self.theirs)[self._valid]
        return max(float(detail.std()), float(levels.std()) / 2, abs(float(levels.mean())) / 10)

    def improved(self, leak_size: tuple[int, int]) -> Warp | None:
        """Return the warp after one step, or None if there is none worth taking."""
        if self.warp.ripples or (move := self._step()) is None:
            return None
        return moved(self.warp, move, leak_size, self._original.size)

    def equations(
        self, basis: Basis, down: NDArray[np.intp], across: NDArray[np.intp]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the normal equations for a move of the leak's places, in its pixels.

        The unknowns are the weights of the terms that `down` and `across` pair up: first for the
        move across, and then for the move down.
        """
        gain = self.shared / (self.original_power + np.float32(_FAINT / 4))
        noise = np.maximum(self.leak_power - gain * self.shared, 0)
        noise += np.float32(0.003) * self.leak_power + np.float32(0.02)
        errors = self.ours - doubled(gain) * self.theirs
        dy, dx = np.array(np.gradient(self.theirs, *self._level.pixel[::-1]), np.float32)
        trust: Plane = np.divide(gain * self.cells, noise)
        weight: Plane = np.multiply(trust, gain)
        slopes, products = (errors * dx, errors * dy), (dx * dx, dx * dy, dy * dy)
        sums: list[Plane] = [box_means(slope, 2) * trust for slope in slopes]
        sums += [box_means(product, 2) * weight for product in products]
        side = 2
        while sums[0].size > _MOST_CELLS and min(sums[0].shape) > _SMALLEST_SIDE:
            sums, side = [box_means(plane, 2) for plane in sums], 2 * side

        x, y = self.placed(sums[0], side).centres()
        columns, rows = basis(x, 0)[:, : across.max() + 1], basis(y, 1)[:, : down.max() + 1]
        wanted = np.concatenate([(rows.T @ plane @ columns)[down, across] for plane in sums[:2]])
        # The terms are separable, and so is the product of any two of them.
        column_pairs, row_pairs = (
            (terms[:, :, None] * terms[:, None].astype(np.float64)).reshape(len(terms), -1)
            for terms in (columns, rows)
        )
        pairs = down[:, None] * rows.shape[1] + down, across[:, None] * columns.shape[1] + across
        xx, xy, yy = ((row_pairs.T @ plane @ column_pairs)[pairs] for plane in sums[2:])
        samples = np.float64(side**2 / _PIXELS_A_SAMPLE)
        return samples * np.block([[xx, xy], [xy, yy]]), samples * wanted

    def _step(self) -> Cubic | None:
        """Return the likeliest move of the leak's places, if it is worth making.

        Where the picture is calm a cubic is free to wander by pixels, and takes the mark out of
        register. So the whole bend is held towards zero, and dropped unless it is plainly there.
        """
        warp, extent = self.warp, np.ptp(self.warp.box, axis=0)
        normal, wanted = self.equations(
            lambda places, axis: np.vander(warp.unit(places, axis), 4, True), _DOWN, _ACROSS
        )
        held = np.diag((np.tile(_EXPECTED_MOVE, 2) * math.sqrt(extent.prod())) ** -2)
        bend, flat = warp.bend.ravel(), _flat_moves(extent)
        bent = np.linalg.solve(normal + held, wanted - held @ bend)
        straight = np.linalg.solve(flat @ (normal + held) @ flat.T, flat @ (wanted + normal @ bend))
        straight = straight @ flat - bend

        def explained(move: NDArray[np.float64]) -> float:
            return float(move @ (2 * wanted - normal @ move))

        is_bent, settled = (
            explained(bent) - explained(straight) > _WORTH_BENDING,
            _SETTLED * self.pixel,
        )
        move = bent if is_bent else straight
        is_worth_it = explained(move) > _WORTH_MOVING and np.linalg.norm(move) > settled
        if is_worth_it or (not is_bent and np.linalg.norm(bend) > settled):
            return move.reshape(2, 4, 4)
        return None


def _flat_moves(extent: Places) -> NDArray[np.float64]:
    """Return the eight small moves that keep lines straight, each as the terms of a cubic."""
    moves, (wide, high) = np.zeros((8, 2, 4, 4)), extent / extent.max()
    for axis in (0, 1):
        moves[3 * axis + np.arange(3), axis, (0, 0, 1), (0, 1, 0)] = 1
    moves[6, 0, 0, 2], moves[6, 1, 1, 1] = wide, high
    moves[7, 0, 1, 1], moves[7, 1, 2, 0] = wide, high
    return moves.reshape(8, -1)


def compared(leak: Leak, original: Original, warp: Warp, pixels: float) -> Comparison | None:
    """Compare the two with their overlap shrunk to about `pixels`, unless it is too narrow."""
    shrink = math.sqrt(np.ptp(warp.box, axis=0).prod() / pixels)
    least = max(leak.finest.pixel[0], original.finest.pixel[0] / warp.scale)
    level = leak.level(max(shrink, least), warp.box)
    if min(level.plane.shape) < _SMALLEST_SIDE:
        return None
    reference = original.level(max(shrink, least) * warp.scale, reach_of(warp, 0.05))
    return Comparison(level, reference, original, warp)


def refined(leak: Leak, original: Original, warp: Warp, pixels: float, steps: int) -> Fit | None:
    """Take up to `steps` steps, with the overlap shrunk to about `pixels`."""
    for left in range(steps, -1, -1):
        if (comparison := compared(leak, original, warp, pixels)) is None:
            return None
        if not left or (better := comparison.improved(leak.size)) is None:
            return comparison.fit()
        warp = better
    return None


def is_convincing(fit: Fit) -> bool:
    return fit.agreement > _CONVINCING + 1 / math.sqrt(fit.support + 1e-9)


def local_moments(first: Plane, second: Plane) -> list[Plane]:
    """Return the mean squares of two planes around each cell, and their mean product."""
    return [
        blurred(box_means(one, 2), _WINDOW_SIGMA) for one in (first**2, second**2, first * second)
    ]


def doubled(cells: NDArray[np.floating] | NDArray[np.bool_]) -> Plane:
    """Give each pixel the value of its cell."""
    return cells.astype(np.float32, copy=False).repeat(2, axis=1).repeat(2, axis=0)
