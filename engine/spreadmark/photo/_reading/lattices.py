"""Guess the lattice: the 2 x 2 matrix that takes the pilots onto peaks of the spectrum.

Power alone decides here. It is blind to shifts, so a crop costs nothing, and to a half turn.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from spreadmark._compute import run_all
from spreadmark._kernels import kernel
from spreadmark.photo._luma import Plane
from spreadmark.photo._pattern import OUTER_RADIUS
from spreadmark.photo._reading.spectrum import Points, Spectrum

Lattice = NDArray[np.float64]
"""2 x 2: takes cycles per tile to bins. With more axes in front, several of them."""

_SHORTEST_PERIOD = 28.0
_LONGEST_PERIOD_SHARE = 1.3
_MOST_STRETCH = 4.5
_MOST_SKEWED_STRETCH = 2.6
_ANCHORS = 400
_PAIRED_ANCHORS = 24
_THINNED = 6000
_CLIMBERS = 24
_SHORTLIST = 4

_UNITS = np.eye(4).reshape(4, 2, 2)
_XX, _XY, _YX, _YY = _UNITS
_QUARTER_TURNS = (_XX + _YY, _XX - _YY, _XY - _YX, _XY + _YX)
_SIMILAR = (np.array([_XX + _YY, _XY - _YX]), np.array([_XX - _YY, _XY + _YX]))
_STRETCHED = (np.array([_XX, _YY]), np.array([_XY, _YX]))


def guess_lattices(spectrum: Spectrum, pilots: Points, *, skewed: bool) -> Iterator[Lattice]:
    """Yield a shortlist for each family of edits, the likeliest and cheapest family first.

    A family is the span of a few matrices. `skewed` adds that of all matrices.
    """
    search = _Search(spectrum, pilots)
    yield from search.shortlist(search.scan, [turn[None] for turn in _QUARTER_TURNS])
    peaks = spectrum.peaks(_ANCHORS)
    yield from search.shortlist(lambda span: search.anchor(span, peaks), [*_SIMILAR, *_STRETCHED])
    if skewed:
        yield from search.shortlist(lambda _: search.pair(peaks[:_PAIRED_ANCHORS]), [_UNITS])


class _Search:
    def __init__(self, spectrum: Spectrum, pilots: Points) -> None:
        self.scores, self.pilots = spectrum.scores, pilots
        self.size = spectrum.size
        longest = _LONGEST_PERIOD_SHARE * math.sqrt(self.size.prod()) / 2
        self.steps = 1 / max(longest, _SHORTEST_PERIOD), 1 / _SHORTEST_PERIOD

    def shortlist(
        self, propose: Callable[[Lattice], Lattice], spans: list[Lattice]
    ) -> list[Lattice]:
        def best(span: Lattice) -> list[tuple[float, Lattice]]:
            lattices = propose(span)
            lattices = _best(lattices, _rate_all(self.scores, self.pilots, lattices), _CLIMBERS)
            moves = self.in_bins(span)
            moves /= OUTER_RADIUS * abs(moves).max(axis=(1, 2), keepdims=True)
            return [(_climb(self.scores, self.pilots, start, moves), start) for start in lattices]

        ranked = sorted(itertools.chain(*run_all(best, spans)), key=lambda pair: -pair[0])
        kept: list[Lattice] = []
        for _, lattice in ranked:
            apart = (min(abs(lattice - k).max(), abs(lattice + k).max()) for k in kept)
            if all(distance * OUTER_RADIUS > 1.5 for distance in apart):
                kept.append(lattice)
                if len(kept) == _SHORTLIST:
                    break
        return kept

    def in_bins(self, matrices: Lattice) -> Lattice:
        return (matrices.reshape(-1, 4) * self.size.repeat(2)).reshape(matrices.shape)

    def scan(self, span: Lattice) -> Lattice:
        """Try every scale, in steps that move no pilot by more than half a bin."""
        steps = np.arange(*self.steps, 0.5 / (OUTER_RADIUS * self.size.max()))
        return steps[:, None, None] * self.in_bins(span)

    def anchor(self, span: Lattice, peaks: Points) -> Lattice:
        """Take each peak for each pilot, which settles a family of two matrices."""
        images = np.einsum("mij,pj->pim", span, self.pilots)
        # For each pilot, the matrices that take it to a peak at (1, 0) and at (0, 1).
        solutions = np.einsum("pmk,mij->pkij", np.linalg.inv(images), span)
        matrices = (peaks / self.size) @ solutions.reshape(-1, 2, 4)
        return self.in_bins(_plausible(matrices.reshape(-1, 2, 2), *self.steps, _MOST_STRETCH))

    def pair(self, peaks: Points) -> Lattice:
        """Take each two peaks for each two pilots, which settles any matrix."""
        first, second = np.nonzero(~np.eye(len(self.pilots), dtype=bool))
        sources = np.stack([self.pilots[first], self.pilots[second]], axis=2)
        # Pilots that lie nearly in line would magnify the error in the peaks.
        sources = sources[
            abs(np.linalg.det(sources)) > 0.5 * np.hypot(*sources.T.swapaxes(0, 1)).prod(0)
        ]
        inverses = np.linalg.inv(np.concatenate([sources, sources * [1, -1]]))
        lattices = self.in_bins(_pair(peaks / self.size, inverses, *self.steps))
        # There are so many that a few pilots must thin them out first.
        return _best(lattices, _rate_all(self.scores, self.pilots[1::3].copy(), lattices), _THINNED)


def _best(lattices: Lattice, ratings: NDArray[np.float32], count: int) -> Lattice:
    return lattices[np.argpartition(-ratings, count)[:count]] if len(ratings) > count else lattices


@kernel
def _is_plausible(
    a: float, b: float, c: float, d: float, least: float, most: float, stretch: float
) -> bool:
    area = abs(a * d - b * c)
    balanced = a * a + b * b + c * c + d * d < (stretch + 1 / stretch) * area
    return balanced and least * least < area < most * most


@kernel
def _plausible(matrices: Lattice, least: float, most: float, stretch: float) -> Lattice:
    kept = np.empty(len(matrices), np.bool_)
    for n, m in enumerate(matrices):
        kept[n] = _is_plausible(m[0, 0], m[0, 1], m[1, 0], m[1, 1], least, most, stretch)
    return matrices[kept]


@kernel
def _pair(peaks: Points, inverses: Lattice, least: float, most: float) -> Lattice:
    found, count = np.empty((len(peaks) ** 2 // 2 * len(inverses), 2, 2)), 0
    for first in range(len(peaks)):
        for second in range(first):
            x0, y0, x1, y1 = peaks[first, 0], peaks[first, 1], peaks[second, 0], peaks[second, 1]
            for m in inverses:
                a, b = x0 * m[0, 0] + x1 * m[1, 0], x0 * m[0, 1] + x1 * m[1, 1]
                c, d = y0 * m[0, 0] + y1 * m[1, 0], y0 * m[0, 1] + y1 * m[1, 1]
                if _is_plausible(a, b, c, d, least, most, _MOST_SKEWED_STRETCH):
                    found[count, 0, 0], found[count, 0, 1] = a, b
                    found[count, 1, 0], found[count, 1, 1] = c, d
                    count += 1
    return found[:count]


@kernel
def _rate_all(scores: Plane, pilots: Points, lattices: Lattice) -> NDArray[np.float32]:
    """Sum the scores of the bins nearest to the pilots."""
    rows, columns = scores.shape
    flat = scores.reshape(-1)
    us, vs = pilots[:, 0].astype(np.float32), pilots[:, 1].astype(np.float32)
    places, totals = np.empty(len(us), np.uint32), np.empty(len(lattices), np.float32)
    for n, m in enumerate(lattices):
        a, b = np.float32(m[0, 0]), np.float32(m[0, 1])
        c, d = np.float32(m[1, 0]), np.float32(m[1, 1])
        for p in range(len(us)):
            x, y = a * us[p] + b * vs[p], c * us[p] + d * vs[p]
            column, row = np.int32(np.rint(abs(x))), np.int32(np.rint(y if x >= 0 else -y))
            inside = (column < columns) & (2 * abs(row) < rows)
            places[p] = (row + rows if row < 0 else row) * columns + column if inside else 0
        total = np.float32(0)
        for place in places:
            total += flat[place] if place else np.float32(0)
        totals[n] = total
    return totals


@kernel
def _rate_finely(scores: Plane, pilots: Points, m: Lattice) -> float:
    rows, columns = scores.shape
    total = 0.0
    for p in range(len(pilots)):
        u, v = pilots[p, 0], pilots[p, 1]
        x, y = m[0, 0] * u + m[0, 1] * v, m[1, 0] * u + m[1, 1] * v
        x, y = abs(x), y if x >= 0 else -y
        if x < columns - 1 and 2 * abs(y) < rows:
            left, top = int(x), int(np.floor(y))
            s, t = x - left, y - top
            total += (1 - t) * ((1 - s) * scores[top, left] + s * scores[top, left + 1])
            total += t * ((1 - s) * scores[top + 1, left] + s * scores[top + 1, left + 1])
    return total


@kernel
def _climb(scores: Plane, pilots: Points, lattice: Lattice, moves: Lattice) -> float:
    """Move `lattice` uphill in place, and return its rating."""
    best, trial, stride = _rate_finely(scores, pilots, lattice), lattice.copy(), 1.0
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
