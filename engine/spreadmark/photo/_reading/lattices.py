"""Guess the lattice: the 2 x 2 matrix that takes the pilots onto peaks of the spectrum.

Power alone decides here. It is blind to shifts, so a crop costs nothing, and to a half turn.
"""

import enum
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from spreadmark._compute import run_all
from spreadmark.photo._format.tile import OUTER_RADIUS
from spreadmark.photo._imaging.spectrum import Lattice, Points, Spectrum
from spreadmark.photo._reading.pairing import keep_plausible, pair_matches, pair_peaks
from spreadmark.photo._reading.rating import climb, rate_all

_SHORTEST_PERIOD = 28.0
_LONGEST_PERIOD_SHARE = 1.3
_ANCHORS = 400
_PAIRED_ANCHORS = 24
_THINNED = 6000
_CLIMBERS = 24
_SHORTLIST, _LONG_SHORTLIST = 4, 10
# A whole picture has 19 to 30 tiles, and perspective hides its shape by up to this factor.
_FRAMED_TILES, _MOST_FRAMED_STRETCH = (17, 34), 1.25
_UPRIGHT_ANCHORS = 24
_UPRIGHT_CLIMBERS = 8
# A copy is nearly upright if no pilot turns by more than this slope, which is 24 degrees.
_MOST_LEAN = 0.45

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
        upright, *turned = (turn[None] for turn in _QUARTER_TURNS)
        yield from search.shortlist(search.scan, [upright], _UPRIGHT_CLIMBERS, keep=2)
        yield from search.shortlist(search.scan, turned, _UPRIGHT_CLIMBERS, keep=3)
    if families == Families.SCALED:
        return
    if Families.FRAMED in families:
        yield from search.shortlist(lambda _: search.scan_framed(), [_UNITS], keep=_LONG_SHORTLIST)
    peaks = spectrum.peaks[:_ANCHORS]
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
            return [(climb(self.scores, self.pilots, m, moves, trial), m) for m in lattices]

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
        rate_all(self.scores, us, vs, lattices, np.empty(len(us), np.uint32), ratings)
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
        return self.in_bins(matrices[: keep_plausible(matrices, *self.steps)])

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
        count = pair_peaks(peaks / self.size, inverses, *self.steps, found)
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
            count = pair_matches(pilots, ratios, *self.steps, found)
            lattices.append(found[:count].reshape(-1, 2) @ turn)
        return self.in_bins(np.concatenate(lattices).reshape(-1, 2, 2))
