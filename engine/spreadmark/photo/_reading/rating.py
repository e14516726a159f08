"""Rate lattices by the power at their pilots, and move one to where that is highest."""

import math

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import inner_kernel, kernel
from spreadmark.photo._format.tile import PILOT_COUNT
from spreadmark.photo._imaging.luma import Plane
from spreadmark.photo._imaging.spectrum import Lattice, Points

INNER_PILOTS = 14
"""Shrinking, blur and compression may leave only these, so they are also judged on their own."""

_INNER_SHARE = INNER_PILOTS / PILOT_COUNT
# This gives their sum the same spread in noise as the sum of all.
_INNER_GAIN = _INNER_SHARE**-0.5


@kernel
def rate_all(
    scores: Plane,
    us: NDArray[np.float32],
    vs: NDArray[np.float32],
    lattices: Lattice,
    places: NDArray[np.uint32],
    ratings: NDArray[np.float32],
) -> None:
    """Sum the scores of the bins nearest to the pilots. `places` is scratch, one for each."""
    rows, columns = scores.shape
    flat, split = scores.reshape(-1), int(_INNER_SHARE * len(us) + 0.5)
    for n in range(len(lattices)):
        a, b = np.float32(lattices[n, 0, 0]), np.float32(lattices[n, 0, 1])
        c, d = np.float32(lattices[n, 1, 0]), np.float32(lattices[n, 1, 1])
        for p in range(len(us)):
            x, y = a * us[p] + b * vs[p], c * us[p] + d * vs[p]
            column, row = np.int32(np.rint(abs(x))), np.int32(np.rint(y if x >= 0 else -y))
            inside = (column < columns) & (2 * abs(row) < rows)
            places[p] = (row + rows if row < 0 else row) * columns + column if inside else 0
        inner, outer = np.float32(0), np.float32(0)
        for p in range(split):
            inner += flat[places[p]] if places[p] else np.float32(0)
        for p in range(split, len(us)):
            outer += flat[places[p]] if places[p] else np.float32(0)
        ratings[n] = max(inner + outer, np.float32(_INNER_GAIN) * inner)


@inner_kernel
def _rate_finely(scores: Plane, pilots: Points, m: Lattice) -> float:
    rows, columns = scores.shape
    total, inner = 0.0, 0.0
    for p in range(len(pilots)):
        if p == INNER_PILOTS:
            inner = total
        u, v = pilots[p, 0], pilots[p, 1]
        x, y = m[0, 0] * u + m[0, 1] * v, m[1, 0] * u + m[1, 1] * v
        x, y = abs(x), y if x >= 0 else -y
        if x < columns - 1 and 2 * abs(y) < rows:
            left, top = int(x), math.floor(y)
            s, t = x - left, y - top
            total += (1 - t) * ((1 - s) * scores[top, left] + s * scores[top, left + 1])
            total += t * ((1 - s) * scores[top + 1, left] + s * scores[top + 1, left + 1])
    return max(total, _INNER_GAIN * inner)


@kernel
def climb(scores: Plane, pilots: Points, lattice: Lattice, moves: Lattice, trial: Lattice) -> float:
    """Move `lattice` uphill in place, and return its rating. `trial` is scratch."""
    best, stride = _rate_finely(scores, pilots, lattice), 1.0
    for _ in range(12):
        start = best
        for move in range(2 * len(moves)):
            step = stride if move % 2 else -stride
            for i in range(2):
                for j in range(2):
                    trial[i, j] = lattice[i, j] + step * moves[move // 2, i, j]
            rating = _rate_finely(scores, pilots, trial)
            if rating > best:
                best = rating
                for i in range(2):
                    for j in range(2):
                        lattice[i, j] = trial[i, j]
        if best == start:
            stride /= 2
            if stride < 0.2:
                break
    return best
