"""Any plane under any denoiser: its averages are measured on a grid of noises, and interpolated.

The grid has rows for the actual variance, and columns for the ratio of the assumed one to it. A
node is measured when the recursion first comes near it. All share one draw of the noise, so the
curve through them is smooth.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from spreadmark._evolution.images import Pixels

Denoise: TypeAlias = Callable[[NDArray[np.float32], float], NDArray[np.float32]]
_Table: TypeAlias = NDArray[np.float64]

LEAST_VARIANCE = 1e-3
"""A decoder never assumes less noise. That keeps fields finite, and covers an 8-bit rounding."""

_ROW_STEP = math.log(1.5)
_COLUMN_STEP = math.log(1.1)
_LEAST_PIXELS = 1 << 18
_MOST_DRAWS = 64


def draw_count(pixels: int) -> int:
    """Return how many draws of noise a plane needs. A small one takes several."""
    return min(-(-_LEAST_PIXELS // pixels), _MOST_DRAWS)


def block_sums(values: NDArray[np.float32], block: int) -> NDArray[np.float32]:
    """Return the sum over each square block. The last in a row or column may be short."""
    whole = len(values) // block * block
    rows = [values[:whole].reshape(-1, block, values.shape[1]).sum(axis=1)]
    if whole < len(values):
        rows.append(values[whole:].sum(axis=0, keepdims=True))
    return np.add.reduceat(np.concatenate(rows), range(0, values.shape[1], block), axis=1)


class Measurements:
    """What a denoiser does to each part of a plane. `parts` numbers the part of each block."""

    def __init__(
        self,
        plane: NDArray[np.int8],
        denoise: Denoise,
        block: int,
        parts: NDArray[np.intp],
        random: np.random.Generator,
    ) -> None:
        self._plane, self._denoise = plane.astype(np.float32), denoise
        self._block, self._parts = block, parts.ravel()
        rows, columns = (np.arange(size) // block for size in plane.shape)
        strata = 2 * parts.astype(np.uint8)[np.ix_(rows, columns)] + (plane > 0)
        self._noises = [_stratified(strata, random) for _ in range(draw_count(plane.size))]
        self.sizes = self._sums(np.ones_like(self._plane))
        self.means = self._sums(self._plane) / self.sizes
        self.pixels = plane.size * len(self._noises)
        self._nodes: dict[tuple[int, int], _Table] = {}

    def node(self, row: int, column: int) -> _Table:
        """Return each part's `Pixels`, as [part, average]."""
        if (row, column) not in self._nodes:
            actual = math.exp(row * _ROW_STEP)
            assumed = actual * math.exp(column * _COLUMN_STEP)
            draws = [self._measure(noise, assumed, actual) for noise in self._noises]
            self._nodes[row, column] = np.mean(draws, axis=0) / self.sizes[:, None]
        return self._nodes[row, column]

    def _measure(self, noise: NDArray[np.float32], assumed: float, actual: float) -> _Table:
        plane, deviation = self._plane, math.sqrt(actual)
        estimate = self._denoise(plane + np.float32(deviation) * noise, assumed)
        error = estimate - plane
        sums = (
            self._sums(error * noise) / deviation,  # which is the slope, by Stein's lemma
            -self._sums(error * plane),
            self._sums(1 - estimate * estimate),
            self._sums(estimate),
            self._sums(((estimate > 0) != (plane > 0)).astype(np.float32)),
        )
        return np.stack(sums, axis=1)

    def _sums(self, values: NDArray[np.float32]) -> _Table:
        sums = np.bincount(self._parts, block_sums(values, self._block).ravel())
        return np.asarray(sums, np.float64)


class Measured:
    """The `Image` of one part of a measured plane, or of the whole."""

    def __init__(self, measurements: Measurements, part: int | None = None) -> None:
        sizes = measurements.sizes
        self._measurements = measurements
        self._shares = sizes / sizes.sum() if part is None else np.eye(len(sizes))[part]
        mean = float(self._shares @ measurements.means)
        self.r0, self._sign = abs(mean), math.copysign(1, mean)
        self.resolution = 1 / measurements.pixels
        self._nodes: dict[tuple[int, int], _Table] = {}

    def denoised(self, assumed: float, actual: float, mean: float) -> Pixels:
        # The averages fall steeply with the noise, and arcsinh is a logarithm that allows zero.
        weights, places = _neighbours(assumed, actual)
        for place in places:
            if place not in self._nodes:
                averages = self._shares @ self._measurements.node(*place)
                self._nodes[place] = np.arcsinh(averages / self.resolution)
        levels = np.dot(weights, [self._nodes[place] for place in places])
        slope, miss, doubt, mean, ber = (self.resolution * np.sinh(levels)).tolist()
        miss = max(miss, 0.0)
        return Pixels(slope, miss, min(max(doubt, 0.0), 2 * miss), self._sign * mean, max(ber, 0.0))

    def scatter(self, assumed: float, actual: float) -> _Table:
        """Return each part's `Pixels` less those of the whole, as [part, average]."""
        weights, places = _neighbours(assumed, actual)
        nodes = np.array([self._measurements.node(*place) for place in places])
        wholes = (self._shares @ nodes)[:, None]
        relative = np.tensordot(weights, (nodes - wholes) / np.hypot(wholes, self.resolution), 1)
        return np.asarray(relative * np.hypot(self.denoised(assumed, actual, 0), self.resolution))


def _neighbours(assumed: float, actual: float) -> tuple[list[float], list[tuple[int, int]]]:
    """Return the weights and places of the nodes: cubic along a column, and linear across."""
    assumed, actual = max(assumed, LEAST_VARIANCE), max(actual, LEAST_VARIANCE)
    row, t = divmod(math.log(actual) / _ROW_STEP, 1)
    column, u = divmod(round(math.log(assumed / actual) / _COLUMN_STEP, 8), 1)
    along = (
        -t * (t - 1) * (t - 2) / 6,
        (t + 1) * (t - 1) * (t - 2) / 2,
        -(t + 1) * t * (t - 2) / 2,
        (t + 1) * t * (t - 1) / 6,
    )
    across = (1 - u, u) if u else (1.0,)
    places = [(int(row) - 1 + i, int(column) + j) for i in range(4) for j in range(len(across))]
    return [a * b for a in along for b in across], places


def _stratified(strata: NDArray[np.uint8], random: np.random.Generator) -> NDArray[np.float32]:
    """Draw normal noise in which each stratum has one value from each of its quantiles."""
    from scipy.special import ndtri  # slow to import, and the closed forms do without

    noise = np.empty(strata.shape, np.float32)
    for stratum, count in enumerate(np.bincount(strata.ravel()).tolist()):
        shares = (random.permutation(count) + random.uniform(1e-6, 1 - 1e-6, count)) / max(count, 1)
        noise[strata == stratum] = ndtri(shares)
    return noise
