"""Find straight edges. Lines here run across a plane; transpose it for those that run down."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.luma import Plane
from spreadmark._kernels import kernel

_FAINTEST_STEP, _FAINTEST_GRAIN = 2.5, 0.5  # grey levels
# A picture is busy beside another if it has this many times the grain.
_GRAIN_RATIO = 4.5
_STEEPEST = 0.8
# A plane's own border may be a picture's, but says less for one than an edge does.
_BORDER_SUPPORT = 0.8
_SLOPE_STEP = 0.012
_SLOPE_VOTES = np.arange(-4, 5)
# An edge pixel is on a line if it is this near, in pixels, and its slope is this near.
_NEAR, _PARALLEL = 1.6, 0.25


@dataclass(frozen=True)
class Lines:
    """Lines y = offset + slope x, from the top down."""

    offsets: NDArray[np.float64]
    slopes: NDArray[np.float64]
    support: NDArray[np.float32]
    """Lines x (width + 1): how many columns left of each place have an edge on the line."""

    def support_at(self, places: NDArray[np.float64]) -> NDArray[np.float32]:
        """Look up `support` at one row of places for each line."""
        columns = places.clip(0, self.support.shape[1] - 1).astype(np.intp)
        return np.take_along_axis(self.support, columns, axis=1)


def level_lines(plane: Plane, count: int, shortest: int) -> Lines:
    """Return the plane's top and bottom, and the best exactly level lines between them."""
    height, width = plane.shape
    is_edge, slopes = _edges(plane)
    is_edge &= abs(slopes) < 1.5 * _PARALLEL
    is_edge |= _changes_of_grain(plane)
    # A step between two rows shows in either of them.
    is_edge[1:] |= is_edge[:-1].copy()
    is_edge[0] = False
    support = _running(is_edge)
    runs = (support[:, shortest:] - support[:, :-shortest]).max(axis=1) / shortest
    merit = np.where(runs > 0.7, runs + 2 * support[:, -1] / width, 0)
    rows: list[int] = []
    while len(rows) < count and merit.max() > 0:
        rows.append(int(merit.argmax()))
        merit[max(0, rows[-1] - 2) : rows[-1] + 3] = 0
    rows.sort()
    border = np.arange(width + 1, dtype=np.float32) * np.float32(_BORDER_SUPPORT)
    offsets = np.array([0, *rows, height], np.float64)
    return Lines(offsets, np.zeros_like(offsets), np.vstack([border, support[rows], border]))


def sloping_lines(plane: Plane, count: int, shortest: int) -> Lines:
    """Return the best lines of a Hough transform in which an edge votes near its own slope."""
    height, width = plane.shape
    is_edge, slopes = _edges(plane)
    rows, columns = np.nonzero(is_edge & (abs(slopes) < _STEEPEST))
    x, y = (columns + 0.5 - width / 2).astype(np.float32), (rows + 0.5).astype(np.float32)
    slopes = slopes[rows, columns]

    reach, span = int(_STEEPEST / _SLOPE_STEP) + len(_SLOPE_VOTES), height + width + 2
    steps = np.rint(slopes / _SLOPE_STEP).astype(np.int32)[:, None] + _SLOPE_VOTES.astype(np.int32)
    middles = y[:, None] - steps.astype(np.float32) * np.float32(_SLOPE_STEP) * x[:, None]
    votes = (steps + reach) * span + (middles + np.float32(width / 2 + 0.5)).astype(np.int32)
    tally = np.bincount(votes.ravel(), minlength=(2 * reach + 1) * span).astype(np.int16)

    found, unused = [], np.ones(len(x), bool)
    for _ in range(count):
        pairs = tally[:-1] + tally[1:]
        best = int(pairs.argmax())
        if pairs[best] < shortest / 2:
            break
        slope, middle = (best // span - reach) * _SLOPE_STEP, best % span + 0.5 - width / 2
        about = np.flatnonzero(abs(y - np.float32(slope) * x - np.float32(middle)) < 3 * _NEAR)
        about = about[abs(slopes[about] - slope) < _PARALLEL]
        for _ in range(2):
            on = about[abs(y[about] - slope * x[about] - middle) < _NEAR]
            slope, middle = _fit(x[on], y[on], slope)
        covered = np.zeros(width, bool)
        covered[columns[on]] = True
        found.append((middle, slope, covered))
        spent = on[unused[on]]
        unused[spent] = False
        np.subtract.at(tally, votes[spent].ravel(), np.int16(1))
        tally[best : best + 2] = 0
    found.sort(key=lambda line: line[0])
    heights, leans = (np.array([line[index] for line in found], np.float64) for index in (0, 1))
    covers = np.array([line[2] for line in found], bool).reshape(-1, width)
    return Lines(heights - leans * width / 2, leans, _running(covers))


def _edges(plane: Plane) -> tuple[NDArray[np.bool_], Plane]:
    """Return where the change from row to row is at its steepest, and the slope of the edge."""
    size, slopes = np.zeros_like(plane), np.zeros_like(plane)
    _measure_steps(plane, size, slopes)
    is_edge = size > 5 * _FAINTEST_STEP
    is_edge[1:-1] &= (size[1:-1] >= size[:-2]) & (size[1:-1] > size[2:])
    return is_edge, slopes


@kernel
def _measure_steps(plane: Plane, sizes: Plane, slopes: Plane) -> None:
    for y in range(1, len(plane) - 1):
        above, row, below = plane[y - 1], plane[y], plane[y + 1]
        size, slope = sizes[y, 2:], slopes[y, 2:]
        for x in range(len(row) - 4):
            down, across = np.float32(0), np.float32(0)
            for n in range(5):
                down += below[x + n] - above[x + n]
                across += np.float32(np.sign(n - 2)) * (above[x + n] + row[x + n] + below[x + n])
            size[x], slope[x] = abs(down), np.float32(-5 / 9) * across / (down + np.float32(1e-3))


def _changes_of_grain(plane: Plane) -> NDArray[np.bool_]:
    """Return where a busy picture meets a calm one, though they may be equally bright."""
    grain = np.zeros_like(plane)
    steps = abs(np.diff(plane, axis=1))
    grain[:, 2:-3] = sum(steps[:, shift : shift + plane.shape[1] - 5] for shift in range(5))
    grain = grain[:-1] + grain[1:] + np.float32(10 * _FAINTEST_GRAIN)
    changes = np.zeros(plane.shape, bool)
    above, below = grain[:-3], grain[3:]
    changes[2:-2] = (above > _GRAIN_RATIO * below) | (below > _GRAIN_RATIO * above)
    return changes


def _fit(x: Plane, y: Plane, slope: float) -> tuple[float, float]:
    """Return the slope of the line through some places, leaning on `slope`, and its y at x = 0."""
    x_mean, y_mean = float(x.sum()) / max(len(x), 1), float(y.sum()) / max(len(x), 1)
    apart = x - x_mean
    slope = (float(apart @ y) + slope) / (float(apart @ apart) + 1)
    return slope, y_mean - slope * x_mean


def _running(is_edge: NDArray[np.bool_]) -> NDArray[np.float32]:
    support = np.zeros((len(is_edge), is_edge.shape[1] + 1), np.float32)
    support[:, 1:] = np.cumsum(is_edge, axis=1, dtype=np.int32)
    return support
