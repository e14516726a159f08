"""A smooth map of the plane: a slight bend, as of a lens, any ripples, and then a homography."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Matrix, Places, grid, inverse, jacobian, project

Cubic = NDArray[np.float64]
"""2 x 4 x 4: a move across and down, as the coefficients of yⁱxʲ, for x and y from -1 to 1."""

POWERS = np.arange(4)
FAR = 1e6
_NODES = 12
# Each step of undoing ripples leaves as much of the error as they are steep, which is under half.
_UNDOING_STEPS = 6
WAVES = 28
# Cosines are level at their ends, so those lie this much beyond the box, where it does no harm.
_SPAN = 1.3
_AT_A_TIME = 8192


@dataclass(frozen=True)
class Ripples:
    """A smooth move of any shape, as a sum of slow cosine waves over a box."""

    box: Places
    amplitudes: NDArray[np.float64]
    """2 x WAVES x WAVES: the move across and down, by the waves down and across."""

    def waves(self, places: NDArray[np.float64], axis: int) -> Plane:
        """Return the value of each wave at coordinates along one axis."""
        first, last = self.box[:, axis]
        share = 0.5 + ((places - first) / (last - first) - 0.5) / _SPAN
        waves: Plane = np.cos(np.outer(np.pi * share.astype("f4"), np.arange(WAVES, dtype="f4")))
        return waves

    def grid(self, across: NDArray[np.float64], down: NDArray[np.float64]) -> Plane:
        """Return the moves across and down at every place of a grid."""
        rows = (self.waves(down, 1) @ self.amplitudes).astype(np.float32)
        return rows @ self.waves(across, 0).T

    def __call__(self, places: Places) -> Places:
        """Return the move at each place. A few at a time keep their waves in the cache."""
        parts = np.array_split(places.reshape(-1, 2), 1 + places.size // _AT_A_TIME)
        amplitudes = self.amplitudes.astype(np.float32)
        moves = [
            np.einsum("anj,nj->na", self.waves(y, 1) @ amplitudes, self.waves(x, 0))
            for x, y in map(np.transpose, parts)
        ]
        return np.concatenate(moves).reshape(places.shape)


@dataclass(frozen=True)
class Warp:
    """`box` is the two corners of the part of the plane that the `bend` is scaled to."""

    matrix: Matrix
    box: Places = field(default_factory=lambda: np.array([[-1.0, -1.0], [1.0, 1.0]]))
    bend: Cubic = field(default_factory=lambda: np.zeros((2, 4, 4)))
    ripples: Ripples | None = None

    def __call__(self, places: Places) -> Places:
        return project(self.matrix, np.add(places, self._displacement(places)))

    def undone(self, places: Places) -> Places:
        """Take places back. The bend is slight, so without ripples one step will do."""
        with np.errstate(all="ignore"):
            straight = project(inverse(self.matrix), places)
        bent = straight
        for _ in range(_UNDOING_STEPS if self.ripples else 1):
            bent = straight - self._displacement(np.clip(bent, *self.box))
        return bent

    def after(self, first: "Warp") -> "Warp":
        """Return the warp that does `first` and then this one, over the box of `first`.

        Of this one's ripples it keeps only what a cubic can.
        """
        joined = Warp(self.matrix @ first.matrix, first.box, first.bend, first.ripples)
        if not (self.bend.any() or self.ripples):
            return joined
        sources = nodes_in(first.box)
        return joined.bent_to(sources, self(first(sources)))

    def bent_to(self, sources: Places, targets: Places) -> "Warp":
        """Return the same homography, with the bend that best takes `sources` to `targets`."""
        left, terms = project(inverse(self.matrix), targets) - sources, self._terms(sources)
        bend = np.linalg.solve(terms.T @ terms + 1e-6 * np.eye(16), terms.T @ left)
        return Warp(self.matrix, self.box, bend.T.reshape(2, 4, 4).astype(np.float64))

    def grid(self, across: NDArray[np.float64], down: NDArray[np.float64]) -> tuple[Plane, Plane]:
        """Map every place of a grid. Those beyond the horizon go `FAR` away."""
        columns = self.unit(across, 0) ** POWERS[:, None]
        rows = self.unit(down, 1)[:, None] ** POWERS
        # The bent place is itself a cubic, and so is each row of the matrix times it.
        bent = np.concatenate([self.bend, np.zeros((1, 4, 4))])
        (middle_x, middle_y), (half_x, half_y) = self.box.mean(axis=0), np.ptp(self.box, axis=0) / 2
        bent[:, 0, 0] += middle_x, middle_y, 1
        bent[0, 0, 1] += half_x
        bent[1, 1, 0] += half_y
        cubics = np.tensordot(self.matrix, bent, 1)
        mapped = (rows @ (cubics / cubics[2, 0, 0])).astype(np.float32) @ columns.astype("f4")
        if self.ripples:
            linear = (self.matrix[:, :2] / cubics[2, 0, 0]).astype(np.float32)
            mapped += np.tensordot(linear, self.ripples.grid(across, down), 1)
        x, y, depth = mapped
        nearness = 1 / np.maximum(depth, np.float32(1e-6))
        return (x * nearness).clip(-FAR, FAR), (y * nearness).clip(-FAR, FAR)

    @property
    def linear(self) -> Matrix:
        """What the map is like in the middle of its box."""
        return jacobian(self.matrix, self.box.mean(axis=0))

    @property
    def scale(self) -> float:
        """By how much it enlarges there."""
        return math.sqrt(abs(np.linalg.det(self.linear)))

    def is_near(self, other: "Warp") -> bool:
        """Say whether the two agree to within a pixel at this one's corners."""
        corners = np.array(list(itertools.product(*self.box.T)))
        return bool(abs(self(corners) - other(corners)).max() < 1)

    def unit(self, places: NDArray[np.float64], axis: int) -> NDArray[np.float64]:
        """Return coordinates along one axis as a cubic takes them."""
        first, last = self.box[:, axis]
        scaled: NDArray[np.float64] = (2 * places - first - last) / (last - first)
        return scaled

    def move(self, cubic: Cubic, places: Places) -> Places:
        """Return how far a cubic moves each place."""
        if not cubic.any():
            return np.zeros(np.shape(places))
        return (self._terms(places.reshape(-1, 2)) @ cubic.reshape(2, -1).T).reshape(places.shape)

    def _displacement(self, places: Places) -> Places:
        move = self.move(self.bend, places)
        return move + self.ripples(places) if self.ripples else move

    def _terms(self, places: Places) -> NDArray[np.float64]:
        x, y = (np.vander(self.unit(places[:, n], n), 4, increasing=True) for n in (0, 1))
        return (y[:, :, None] * x[:, None]).reshape(-1, 16)


def nodes_in(box: Places, count: int = _NODES) -> Places:
    """Return a list of `count` x `count` places, from one corner of a box to the other."""
    nodes: Places = box[0] + grid(count, count).reshape(-1, 2) * (box[1] - box[0]) / (count - 1)
    return nodes
