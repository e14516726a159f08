"""Guess the lattice: the 2 x 2 matrix that takes the pilots onto peaks of the spectrum.

Power alone decides here. It is blind to shifts, so a crop costs nothing, and to a half turn.
"""

import enum
import itertools
import math
from collections.abc import Callable, Iterator
from typing import cast

import numpy as np
from numpy.typing import NDArray

from spreadmark._compute import run_all
from spreadmark._kernels import inner_kernel, kernel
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
_SHORTLIST, _LONG_SHORTLIST = 4, 10
# A whole picture has 19 to 30 tiles, and perspective hides its shape by up to this factor.
_FRAMED_TILES, _MOST_FRAMED_STRETCH = (17, 34), 1.25
_UPRIGHT_ANCHORS = 24
_UPRIGHT_CLIMBERS = 8
# A copy is nearly upright if no pilot turns by more than this slope, which is 24 degrees,
_MOST_LEAN = 0.45
# and one axis is stretched by no more than this against the other.
_MOST_UPRIGHT_STRETCH = 1.45

# For a literal 0, numba would compile each callee a second time.
_ZERO = cast(int, np.intp(0))
_UNITS = np.eye(4).reshape(4, 2, 2)
_XX, _XY, _YX, _YY = _UNITS
_QUARTER_TURNS = (_XX + _YY, _XX - _YY, _XY - _YX, _XY + _YX)
_SIMILAR = (np.array([_XX + _YY, _XY - _YX]), np.array([_XX - _YY, _XY + _YX]))
_STRETCHED = (np.array([_XX, _YY]), np.array([_XY, _YX]))


class Families(enum.Flag):
    """The edits that a search allows for. All but FRAMED take in mirrors and quarter turns."""

    SCALED = enum.auto()
    FRAMED = enum.auto()
    """The plane is about the whole picture, upright and a little stretched: few enough to scan."""
    TURNED = enum.auto()
    STRETCHED = enum.auto()
    NEARLY_UPRIGHT = enum.auto()
    """A little of every kind, as in a small part of a picture that is seen from one side."""
    SKEWED = enum.auto()


def guess_lattices(spectrum: Spectrum, pilots: Points, families: Families) -> Iterator[Lattice]:
    """Yield a shortlist for each family of edits, the likeliest and cheapest family first.

    A family is the span of a few matrices.
    """
    search = _Search(spectrum, pilots)
    if Families.SCALED in families:
        yield from search.shortlist(search.scan, [turn[None] for turn in _QUARTER_TURNS])
    if families == Families.SCALED:
        return
    if Families.FRAMED in families:
        yield from search.shortlist(lambda _: search.scan_framed(), [_UNITS], keep=_LONG_SHORTLIST)
    peaks = spectrum.peaks(_ANCHORS)
    spans = [*_SIMILAR] if Families.TURNED in families else []
    spans += _STRETCHED if Families.STRETCHED in families else ()
    yield from search.shortlist(lambda span: search.anchor(span, peaks), spans)
    if Families.NEARLY_UPRIGHT in families:
        upright = search.pair_upright(peaks[:_UPRIGHT_ANCHORS])
        yield from search.shortlist(lambda _: upright, [_UNITS], _UPRIGHT_CLIMBERS, keep=2)
    if Families.SKEWED in families:
        yield from search.shortlist(lambda _: search.pair(peaks[:_PAIRED_ANCHORS]), [_UNITS])


class _Search:
    def __init__(self, spectrum: Spectrum, pilots: Points) -> None:
        self.scores, self.pilots = spectrum.scores, pilots
        self.size = spectrum.size
        longest = _LONGEST_PERIOD_SHARE * math.sqrt(self.size.prod()) / 2
        self.steps = 1 / max(longest, _SHORTEST_PERIOD), 1 / _SHORTEST_PERIOD

    def shortlist(
        self,
        propose: Callable[[Lattice], Lattice],
        spans: list[Lattice],
        climbers: int = _CLIMBERS,
        keep: int = _SHORTLIST,
    ) -> list[Lattice]:
        def best(span: Lattice) -> list[tuple[float, Lattice]]:
            lattices = self.best(propose(span), self.pilots, climbers)
            moves = self.in_bins(span)
            moves /= OUTER_RADIUS * abs(moves).max(axis=(1, 2), keepdims=True)
            trial = np.empty((2, 2))
            return [(_climb(self.scores, self.pilots, m, moves, trial), m) for m in lattices]

        ranked = sorted(itertools.chain(*run_all(best, spans)), key=lambda pair: -pair[0])
        kept: list[Lattice] = []
        for _, lattice in ranked:
            apart = (min(abs(lattice - k).max(), abs(lattice + k).max()) for k in kept)
            if all(distance * OUTER_RADIUS > 1.5 for distance in apart):
                kept.append(lattice)
                if len(kept) == keep:
                    break
        return kept

    def best(self, lattices: Lattice, pilots: Points, count: int) -> Lattice:
        if len(lattices) <= count:
            return lattices
        ratings = np.empty(len(lattices), np.float32)
        us, vs = pilots.T.astype(np.float32, order="C")
        _rate_all(self.scores, us, vs, lattices, np.empty(len(us), np.uint32), ratings)
        return lattices[np.argpartition(-ratings, count)[:count]]

    def in_bins(self, matrices: Lattice) -> Lattice:
        return (matrices.reshape(-1, 4) * self.size.repeat(2)).reshape(matrices.shape)

    def scan(self, span: Lattice) -> Lattice:
        """Try every scale, in steps that move no pilot by more than half a bin."""
        steps = np.arange(*self.steps, 0.5 / (OUTER_RADIUS * self.size.max()))
        return steps[:, None, None] * self.in_bins(span)

    def scan_framed(self) -> Lattice:
        """Try every scale across with every scale down, as far as a whole picture allows."""
        least, most = np.sqrt(np.divide(_FRAMED_TILES, self.size.prod() / 4))
        slack = math.sqrt(_MOST_FRAMED_STRETCH)
        across, down = (
            np.arange(least / slack, most * slack, 0.9 / OUTER_RADIUS / n) for n in self.size
        )
        areas, stretches = np.outer(across, down), across[:, None] / down
        fits = (
            (least**2 < areas) & (areas < most**2) & (abs(np.log(stretches)) < 2 * math.log(slack))
        )
        x, y = np.nonzero(fits)
        lattices = np.zeros((len(x), 2, 2))
        lattices[:, 0, 0], lattices[:, 1, 1] = across[x] * self.size[0], down[y] * self.size[1]
        return lattices

    def anchor(self, span: Lattice, peaks: Points) -> Lattice:
        """Take each peak for each pilot, which settles a family of two matrices."""
        images = np.einsum("mij,pj->pim", span, self.pilots)
        # For each pilot, the matrices that take it to a peak at (1, 0) and at (0, 1).
        solutions = np.einsum("pmk,mij->pkij", np.linalg.inv(images), span)
        matrices = ((peaks / self.size) @ solutions.reshape(-1, 2, 4)).reshape(-1, 2, 2)
        return self.in_bins(matrices[: _keep_plausible(matrices, *self.steps)])

    def pair(self, peaks: Points) -> Lattice:
        """Take each two peaks for each two pilots, which settles any matrix."""
        first, second = np.nonzero(~np.eye(len(self.pilots), dtype=bool))
        sources = np.stack([self.pilots[first], self.pilots[second]], axis=2)
        # Pilots that lie nearly in line would magnify the error in the peaks.
        sources = sources[
            abs(np.linalg.det(sources)) > 0.5 * np.hypot(*sources.T.swapaxes(0, 1)).prod(0)
        ]
        inverses = np.linalg.inv(np.concatenate([sources, sources * [1, -1]]))
        found = np.empty((len(peaks) ** 2 // 2 * len(inverses), 2, 2))
        count = _pair(peaks / self.size, inverses, *self.steps, found)
        # There are so many that a few pilots must thin them out first.
        return self.best(self.in_bins(found[:count]), self.pilots[1::3], _THINNED)

    def pair_upright(self, peaks: Points) -> Lattice:
        """Pair as `pair` does, but take a peak only for the pilots that point its way."""
        heard, lattices = (peaks / self.size).view(np.complex128), []
        for turn in _QUARTER_TURNS:
            sent = (self.pilots @ turn.T).view(np.complex128).ravel()
            ratios = heard / sent
            ratios *= np.sign(ratios.real)
            fits = abs(ratios.imag) < _MOST_LEAN * ratios.real
            fits &= (self.steps[0] < ratios.real) & (ratios.real < self.steps[1])
            pilots, ratios = sent[np.nonzero(fits)[1]], ratios[fits]
            found = np.empty((len(ratios) ** 2 // 2, 2, 2))
            count = _pair_matches(pilots, ratios, *self.steps, found)
            lattices.append(found[:count].reshape(-1, 2) @ turn)
        return self.in_bins(np.concatenate(lattices).reshape(-1, 2, 2))


@inner_kernel
def _add_if_plausible(
    matrix: tuple[float, float, float, float],
    least: float,
    most: float,
    stretch: float,
    found: Lattice,
    count: int,
) -> int:
    """Put a matrix at `count` if its scale and its stretch are in range; return the new count."""
    a, b, c, d = matrix
    area = abs(a * d - b * c)
    balanced = a * a + b * b + c * c + d * d < (stretch + 1 / stretch) * area
    if not (balanced and least * least < area < most * most):
        return count
    found[count, 0, 0], found[count, 0, 1], found[count, 1, 0], found[count, 1, 1] = matrix
    return count + 1


@kernel
def _keep_plausible(m: Lattice, least: float, most: float) -> int:
    count = _ZERO
    for n in range(len(m)):
        matrix = m[n, 0, 0], m[n, 0, 1], m[n, 1, 0], m[n, 1, 1]
        count = _add_if_plausible(matrix, least, most, _MOST_STRETCH, m, count)
    return count


@kernel
def _pair(peaks: Points, inverses: Lattice, least: float, most: float, found: Lattice) -> int:
    count, m = _ZERO, inverses
    for first in range(len(peaks)):
        for second in range(first):
            x0, y0, x1, y1 = peaks[first, 0], peaks[first, 1], peaks[second, 0], peaks[second, 1]
            for n in range(len(m)):
                a, b = x0 * m[n, 0, 0] + x1 * m[n, 1, 0], x0 * m[n, 0, 1] + x1 * m[n, 1, 1]
                c, d = y0 * m[n, 0, 0] + y1 * m[n, 1, 0], y0 * m[n, 0, 1] + y1 * m[n, 1, 1]
                count = _add_if_plausible(
                    (a, b, c, d), least, most, _MOST_SKEWED_STRETCH, found, count
                )
    return count


@kernel
def _pair_matches(
    pilots: NDArray[np.complex128],
    ratios: NDArray[np.complex128],
    least: float,
    most: float,
    found: Lattice,
) -> int:
    """Solve for each two matches of a pilot with the peak that is `ratios` times it."""
    count = _ZERO
    for first in range(len(pilots)):
        p, ratio = pilots[first], ratios[first]
        for second in range(first):
            if abs(ratios[second].real - ratio.real) > 0.3 * ratio.real:
                continue
            q = pilots[second]
            cross = p.real * q.imag - p.imag * q.real
            if abs(cross) < 0.5 * abs(p.real * q.real + p.imag * q.imag):
                continue
            r, s = p * ratio * (1 / cross), q * ratios[second] * (1 / cross)
            across, down = r * q.imag - s * p.imag, s * p.real - r * q.real
            matrix = across.real, down.real, across.imag, down.imag
            count = _add_if_plausible(matrix, least, most, _MOST_UPRIGHT_STRETCH, found, count)
    return count


@kernel
def _rate_all(
    scores: Plane,
    us: NDArray[np.float32],
    vs: NDArray[np.float32],
    lattices: Lattice,
    places: NDArray[np.uint32],
    ratings: NDArray[np.float32],
) -> None:
    """Sum the scores of the bins nearest to the pilots. `places` is scratch, one for each."""
    rows, columns = scores.shape
    flat = scores.reshape(-1)
    for n in range(len(lattices)):
        a, b = np.float32(lattices[n, 0, 0]), np.float32(lattices[n, 0, 1])
        c, d = np.float32(lattices[n, 1, 0]), np.float32(lattices[n, 1, 1])
        for p in range(len(us)):
            x, y = a * us[p] + b * vs[p], c * us[p] + d * vs[p]
            column, row = np.int32(np.rint(abs(x))), np.int32(np.rint(y if x >= 0 else -y))
            inside = (column < columns) & (2 * abs(row) < rows)
            places[p] = (row + rows if row < 0 else row) * columns + column if inside else 0
        total = np.float32(0)
        for p in range(len(us)):
            total += flat[places[p]] if places[p] else np.float32(0)
        ratings[n] = total


@inner_kernel
def _rate_finely(scores: Plane, pilots: Points, m: Lattice) -> float:
    rows, columns = scores.shape
    total = 0.0
    for p in range(len(pilots)):
        u, v = pilots[p, 0], pilots[p, 1]
        x, y = m[0, 0] * u + m[0, 1] * v, m[1, 0] * u + m[1, 1] * v
        x, y = abs(x), y if x >= 0 else -y
        if x < columns - 1 and 2 * abs(y) < rows:
            left, top = int(x), math.floor(y)
            s, t = x - left, y - top
            total += (1 - t) * ((1 - s) * scores[top, left] + s * scores[top, left + 1])
            total += t * ((1 - s) * scores[top + 1, left] + s * scores[top + 1, left + 1])
    return total


@kernel
def _climb(
    scores: Plane, pilots: Points, lattice: Lattice, moves: Lattice, trial: Lattice
) -> float:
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
