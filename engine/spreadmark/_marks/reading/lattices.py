"""Guess the lattice: the 2 x 2 matrix that takes the pilots onto peaks of the spectrum.

Power alone decides here. It is blind to shifts, so a crop costs nothing, and to a half turn.
"""

import enum
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from spreadmark._compute import run_all
from spreadmark._imaging.spectrum import Lattice, Points, Spectrum
from spreadmark._marks.format.tile import OUTER_RADIUS
from spreadmark._marks.reading.pairing import anchor_peaks, pair_matches, pair_peaks
from spreadmark._marks.reading.rating import Guesses, best_guesses, climb

_SHORTEST_PERIOD = 28.0
_LONGEST_PERIOD_SHARE = 1.3
_ANCHORS, _MOST_STRETCH = 400, 4.5
_FEW_ANCHORS, _SLIGHT_STRETCH = 200, 2.0
_PAIRED_ANCHORS = 24
_THINNED = 6000
_CLIMBERS, _FEW_CLIMBERS = 24, 8
_SHORTLIST, _LONG_SHORTLIST = 4, 10
# A whole picture has 19 to 30 tiles, and perspective hides its shape by up to this factor.
_FRAMED_TILES, _MOST_FRAMED_STRETCH = (17, 34), 1.25
_UPRIGHT_ANCHORS = 24
# A copy is nearly upright if no pilot turns by more than this slope, which is 24 degrees.
_MOST_LEAN = 0.45
# These two families are tried under many tilts, so what rates as low as chance often does is left.
_LEAST_SLIGHTLY_STRETCHED, _LEAST_NEARLY_UPRIGHT = 185.0, 270.0

_UNITS = np.eye(4).reshape(4, 2, 2)
_XX, _XY, _YX, _YY = _UNITS
_QUARTER_TURNS = np.array([_XX + _YY, _XX - _YY, _XY - _YX, _XY + _YX])
_SIMILAR = (np.array([_XX + _YY, _XY - _YX]), np.array([_XX - _YY, _XY + _YX]))
_STRETCHED = (np.array([_XX, _YY]), np.array([_XY, _YX]))


class Families(enum.Flag):
    """The edits that a search allows for. All but FRAMED take in mirrors and quarter turns."""

    SCALED = enum.auto()
    FRAMED = enum.auto()
    """The plane is about the whole picture, upright and a little stretched: few enough to scan."""
    TURNED = enum.auto()
    STRETCHED = enum.auto()
    SLIGHTLY_STRETCHED = enum.auto()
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
        yield from search.shortlist(search.scan, [upright], _FEW_CLIMBERS, keep=2)
        yield from search.shortlist(search.scan, turned, _FEW_CLIMBERS, keep=3)
    if families == Families.SCALED:
        return
    if Families.FRAMED in families:
        yield from search.shortlist(lambda _: search.scan_framed(), [_UNITS], keep=_LONG_SHORTLIST)
    peaks = spectrum.peaks[:_ANCHORS] / spectrum.size
    spans = [*_SIMILAR] if Families.TURNED in families else []
    spans += _STRETCHED if Families.STRETCHED in families else ()
    if spans:
        yield from search.shortlist(partial(search.anchor, peaks, _MOST_STRETCH), spans)
    if Families.SLIGHTLY_STRETCHED in families:
        anchor = partial(search.anchor, peaks[:_FEW_ANCHORS], _SLIGHT_STRETCH)
        yield from search.shortlist(anchor, _STRETCHED, _FEW_CLIMBERS, _LEAST_SLIGHTLY_STRETCHED)
    if Families.NEARLY_UPRIGHT in families:
        upright, least = search.pair_upright(peaks[:_UPRIGHT_ANCHORS]), _LEAST_NEARLY_UPRIGHT
        yield from search.shortlist(lambda _: upright, [_UNITS], _FEW_CLIMBERS, least, keep=2)
    if Families.SKEWED in families:
        yield from search.shortlist(lambda _: search.pair(peaks[:_PAIRED_ANCHORS]), [_UNITS])


class _Search:
    def __init__(self, spectrum: Spectrum, pilots: Points) -> None:
        self.scores, self.pilots = spectrum.scores, pilots
        self.size, self.pixels = spectrum.size, spectrum.patch.plane.size
        longest = _LONGEST_PERIOD_SHARE * math.sqrt(self.pixels)
        self.steps = 1 / max(longest, _SHORTEST_PERIOD), 1 / _SHORTEST_PERIOD

    def shortlist(
        self,
        propose: Callable[[Lattice], Guesses],
        spans: Sequence[Lattice],
        climbers: int = _CLIMBERS,
        least: float = -math.inf,
        keep: int = _SHORTLIST,
    ) -> list[Lattice]:
        def best(span: Lattice) -> tuple[Lattice, NDArray[np.float64]]:
            guesses = best_guesses(self.scores, self.pilots, propose(span), climbers)
            lattices, moves = guesses * self.size[:, None], span * self.size[:, None]
            moves /= OUTER_RADIUS * abs(moves).max(axis=(1, 2), keepdims=True)
            climb(self.scores, self.pilots, lattices, moves, ratings := np.empty(len(lattices)))
            return lattices, ratings

        lattices, ratings = map(np.concatenate, zip(*run_all(best, spans), strict=True))
        ranked = lattices[np.argsort(-ratings, kind="stable")[: np.count_nonzero(ratings > least)]]
        kept: list[Lattice] = []
        while len(ranked) and len(kept) < keep:
            kept.append(ranked[0])
            apart = abs(ranked[:, None] - [ranked[0], -ranked[0]]).max(axis=(2, 3)).min(axis=1)
            ranked = ranked[apart * OUTER_RADIUS > 1.5]
        return kept

    def scan(self, span: Lattice) -> Guesses:
        """Try every scale, in steps that move no pilot by more than half a bin."""
        steps = np.arange(*self.steps, 0.5 / (OUTER_RADIUS * self.size.max()))
        return (steps[:, None] @ span.reshape(1, 4)).astype(np.float32).reshape(-1, 2, 2)

    def scan_framed(self) -> Guesses:
        """Try every scale across with every scale down, as far as a whole picture allows."""
        least, most = np.sqrt(np.divide(_FRAMED_TILES, self.pixels))
        slack = math.sqrt(_MOST_FRAMED_STRETCH)
        across, down = (
            np.arange(least / slack, most * slack, 0.9 / OUTER_RADIUS / n) for n in self.size
        )
        areas, stretches = np.outer(across, down), across[:, None] / down
        fits = (
            (least**2 < areas) & (areas < most**2) & (abs(np.log(stretches)) < 2 * math.log(slack))
        )
        x, y = np.nonzero(fits)
        guesses = np.zeros((len(x), 2, 2), np.float32)
        guesses[:, 0, 0], guesses[:, 1, 1] = across[x], down[y]
        return guesses

    def anchor(self, peaks: Points, stretch: float, span: Lattice) -> Guesses:
        """Take each peak for each pilot, which settles a family of two matrices."""
        found = np.empty((len(peaks) * len(self.pilots), 2, 2), np.float32)
        return found[: anchor_peaks(peaks, self.pilots, span, *self.steps, stretch, found)]

    def pair(self, peaks: Points) -> Guesses:
        """Take each two peaks for each two pilots, which settles any matrix."""
        first, second = np.nonzero(~np.eye(len(self.pilots), dtype=bool))
        sources = np.stack([self.pilots[first], self.pilots[second]], axis=2)
        # Pilots that lie nearly in line would magnify the error in the peaks.
        sources = sources[
            abs(np.linalg.det(sources)) > 0.5 * np.hypot(*sources.T.swapaxes(0, 1)).prod(0)
        ]
        inverses = np.linalg.inv(np.concatenate([sources, sources * [1, -1]]))
        found = np.empty((len(peaks) ** 2 // 2 * len(inverses), 2, 2), np.float32)
        count = pair_peaks(peaks, inverses, *self.steps, found)
        # There are so many that a few pilots must thin them out first.
        return best_guesses(self.scores, self.pilots[1::3].copy(), found[:count], _THINNED)

    def pair_upright(self, peaks: Points) -> Guesses:
        """Pair as `pair` does, but take a peak only for the pilots that point its way."""
        sent = (self.pilots @ _QUARTER_TURNS.swapaxes(1, 2)).view(np.complex128)
        ratios = peaks.view(np.complex128).ravel() / sent
        scales = abs(ratios.real)
        fits = abs(ratios.imag) < _MOST_LEAN * scales
        turn, pilot, peak = np.nonzero(fits & (self.steps[0] < scales) & (scales < self.steps[1]))
        scales = ratios.real[turn, pilot, peak]
        # Each turn is moved to a range of scales of its own, so that no two are paired.
        order = np.log(abs(scales)) + 100 * turn
        heard = peaks[peak] * np.sign(scales)[:, None]
        matches = np.column_stack([self.pilots[pilot], heard, order])[order.argsort()]
        found = np.empty((len(matches) ** 2 // 2, 2, 2), np.float32)
        return found[: pair_matches(matches, *self.steps, found)]
