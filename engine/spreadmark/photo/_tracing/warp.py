"""The map from places in a copy to places in its original: a lens, then a homography."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial.polynomial import polyval2d
from numpy.typing import NDArray

from spreadmark.photo._homography import Matrix, Places, homography, jacobian, project
from spreadmark.photo._luma import Plane

Cubic = NDArray[np.float64]
"""2 x 4 x 4: a move across and down, as the coefficients of yⁱxʲ, for x and y from -1 to 1."""

POWERS = np.arange(4)
FAR = 1e7
_GRID = 48
_FEWEST_NODES = 12


@dataclass(frozen=True)
class Warp:
    """`box` is the two corners of the part of the copy that the cubic `bend` is scaled to."""

    matrix: Matrix
    box: Places
    bend: Cubic = field(default_factory=lambda: np.zeros((2, 4, 4)))

    def unit(self, places: NDArray[np.float64], axis: int) -> NDArray[np.float64]:
        """Return coordinates along one axis as the cubic takes them."""
        first, last = self.box[:, axis]
        scaled: NDArray[np.float64] = (2 * places - first - last) / (last - first)
        return scaled

    def __call__(self, places: Places) -> Places:
        bent: Places = np.add(places, self._move(self.bend, places))
        return project(self.matrix, bent)

    def undone(self, places: Places) -> Places:
        """Take places in the original back to the copy. The bend is slight, so one step will do."""
        with np.errstate(all="ignore"):
            straight = project(_inverse(self.matrix), places)
        return straight - self._move(self.bend, np.clip(straight, *self.box))

    def grid(self, across: NDArray[np.float64], down: NDArray[np.float64]) -> tuple[Plane, Plane]:
        """Map every place of a grid. Those beyond the horizon go `FAR` outside the original."""
        columns = self.unit(across, 0) ** POWERS[:, None]
        rows = self.unit(down, 1)[:, None] ** POWERS
        # The bent place is itself a cubic, and so is each row of the matrix times it.
        bent = np.concatenate([self.bend, np.zeros((1, 4, 4))])
        (middle_x, middle_y), (half_x, half_y) = self.box.mean(axis=0), np.ptp(self.box, axis=0) / 2
        bent[:, 0, 0] += middle_x, middle_y, 1
        bent[0, 0, 1] += half_x
        bent[1, 1, 0] += half_y
        cubics = np.tensordot(self.matrix, bent, 1)
        x, y, depth = (rows @ (cubics / cubics[2, 0, 0])).astype(np.float32) @ columns.astype("f4")
        nearness = 1 / np.maximum(depth, np.float32(1e-6))
        return (x * nearness).clip(-FAR, FAR), (y * nearness).clip(-FAR, FAR)

    @property
    def linear(self) -> Matrix:
        """What the map is like in the middle of its box."""
        return jacobian(self.matrix, self.box.mean(axis=0))

    @property
    def scale(self) -> float:
        """The original's pixels for each of the copy's, there."""
        return math.sqrt(abs(np.linalg.det(self.linear)))

    def is_near(self, other: "Warp") -> bool:
        """Say whether the two agree to within a pixel of the original at this one's corners."""
        corners = np.array(list(itertools.product(*self.box.T)))
        return bool(abs(self(corners) - other(corners)).max() < 1)

    def moved(
        self, move: Cubic, copy_size: tuple[int, int], original_size: tuple[int, int]
    ) -> "Warp | None":
        """Add to the bend, then fit the box and the homography anew to where the pictures overlap.

        Returns None if they hardly do.
        """
        reach = 0.1 * np.ptp(self.box, axis=0) * np.array([[-1], [1]])
        first, last = np.clip(self.box + reach, 0, copy_size)
        sources = _nodes(first, last)
        with np.errstate(all="ignore"):
            targets = self(sources + self._move(move, sources))
        inside = ((targets > -0.5) & (targets < np.add(original_size, 0.5))).all(axis=1)
        sources, targets = sources[inside], targets[inside]
        if len(sources) < _FEWEST_NODES or min(*sources.std(axis=0), *targets.std(axis=0)) < 2:
            return None
        step = (last - first) / (_GRID - 1)
        box = np.clip([sources.min(axis=0) - step, sources.max(axis=0) + step], 0, copy_size)
        straight = Warp(homography(sources, targets), box)
        if not np.isfinite(straight.matrix).all() or not 1e-3 < straight.scale < 1e3:
            return None
        left = project(_inverse(straight.matrix), targets) - sources
        terms = straight._terms(sources)
        bend = np.linalg.solve(terms.T @ terms + 1e-6 * np.eye(16), terms.T @ left)
        return Warp(straight.matrix, box, bend.T.reshape(2, 4, 4).astype(np.float64))

    def _terms(self, places: Places) -> NDArray[np.float64]:
        x, y = (np.vander(self.unit(places[:, n], n), 4, increasing=True) for n in (0, 1))
        return (y[:, :, None] * x[:, None]).reshape(-1, 16)

    def _move(self, cubic: Cubic, places: Places) -> Places:
        x, y = self.unit(places[:, 0], 0), self.unit(places[:, 1], 1)
        return np.column_stack([polyval2d(y, x, coefficients) for coefficients in cubic])


def warp_of(
    matrix: Matrix, copy_size: tuple[int, int], original_size: tuple[int, int]
) -> Warp | None:
    """Return the warp of a homography, or None if it leaves the pictures next to no overlap."""
    if not np.isfinite(matrix).all() or np.linalg.cond(matrix) > 1e13:
        return None
    with np.errstate(all="ignore"):
        seen = project(_inverse(matrix), _nodes(np.zeros(2), np.array(original_size)))
    seen = seen[((seen >= 0) & (seen <= copy_size)).all(axis=1)]
    box = np.array([(0, 0), copy_size], np.float64)
    if len(seen) > _GRID**2 / 8:
        box = np.array([seen.min(axis=0), seen.max(axis=0)])
    if np.ptp(box, axis=0).min() < 1:
        return None
    return Warp(matrix, box).moved(np.zeros((2, 4, 4)), copy_size, original_size)


def _inverse(matrix: Matrix) -> Matrix:
    return np.linalg.inv(matrix).astype(np.float64)


def _nodes(first: Places, last: Places) -> Places:
    """Return a grid of places from one corner to the other, as a list."""
    nodes: Places = np.dstack(np.meshgrid(*np.linspace(first, last, _GRID).T)).reshape(-1, 2)
    return nodes
