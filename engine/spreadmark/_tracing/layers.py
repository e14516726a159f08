"""Evidence of the bound layer, under each guess at the frame and the id of the marked picture."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from spreadmark._caching import cached_property
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places
from spreadmark._imaging.patch import Patch
from spreadmark._keys import Key
from spreadmark._marks.format.layer import (
    SLOTS,
    Band,
    Layer,
    id_margins,
    normal_values,
)
from spreadmark._marks.format.tile import INNER_RADIUS, OUTER_RADIUS
from spreadmark._tracing.fine import FineEvidence
from spreadmark._tracing.mixing import Reach, reaches
from spreadmark._tracing.turns import TURNS, Turn

# As for the tile: the mark is stronger in its inner rings, and a small copy has lost the outer.
_SLOPE, _HIGHEST_FREQUENCY = 0.7, 0.5
# A sign of the id may have changed if its margin is about this small: the first after resizing or
# saving, the second after grading. The third is how much of the prior the latter gets.
_RESAVED, _GRADED, _IF_GRADED = 0.008, 0.08, 0.25
_DOUBTFUL_BITS = 10
_CHUNK = 128
TELLING_EXCESS = 2.3
"""A hypothesis with this much `excess` is likely to hold somebody's layer."""
# The priors of version 1, of version 2's waves, and of its fine octaves from each of three orders.
_IF_VERSION_1, _IF_WAVES, _IF_FINE = 0.25, 0.6, {0: 0.05, 2: 0.05, 4: 0.05}


class Projection(NamedTuple):
    """A guess at what was marked: the evidence in that picture's cosines, and its composition."""

    cosines: Plane
    composition: Plane
    coarse: Plane | None = None
    """The evidence in the slower cosines that version 2 adds."""
    fine: Callable[[Key, Turn], FineEvidence | None] = lambda *_: None
    may_be_turned: bool = False
    box: Places | None = None
    """Where in the leak the picture then lies, if no original says so."""


Projections = Sequence[tuple[float, Callable[[], Projection | None]]]
"""Guesses, each worked out only if it is needed, with priors that sum to at most 1."""


def cosines_of(
    plane: Patch,
    size: tuple[int, int],
    period: float,
    pixel: float,
    radii: tuple[int, int] = (INNER_RADIUS, OUTER_RADIUS),
) -> Plane:
    """Analyse a plane that lies over a picture of `size`, from a leak with pixels `pixel` apart."""
    highest = _HIGHEST_FREQUENCY * period / max(pixel, plane.pixel[0])
    return Band(size, plane.centres(), period, _SLOPE, highest, radii).weighted(plane.plane)


class _Test(NamedTuple):
    version: int
    evidence: NDArray[np.float64]
    prior: float


class Hypothesis:
    """What a leak says of everyone's layer, if the marked picture had one frame and one id."""

    def __init__(
        self, key: Key, projection: Projection, turn: Turn, bits: NDArray[np.bool_], prior: float
    ) -> None:
        self._key, self._projection, self._turn, self._bits = key, projection, turn, bits
        self.prior, self.box = prior, projection.box

    @property
    def excess(self) -> float:
        """How much power pooling gains, in standard deviations: anyone's layer adds some."""
        pooled, power = self._pooled[1], float(np.square(self._projection.cosines).sum()) + 1e-30
        return (float(pooled @ pooled) / power - 1) * math.sqrt(SLOTS / 2)

    def scores(self, recipients: Sequence[bytes]) -> NDArray[np.float64]:
        """Score recipients by their ids, in standard deviations, with the priors paid for.

        Whatever the leak holds, someone whose layer for this picture is not in it scores z or more,
        under any of the hypotheses, no more often than a normal variable would.
        """
        sums = self._correlations(recipients, self._tests)
        priors = self.prior * np.array([test.prior for test in self._tests])
        # Values that stand for ranges of a normal variable can have e times its tail.
        tails = (special.log_ndtr(-sums) + 1 - np.log(priors)).min(axis=1, initial=math.log(0.5))
        return np.asarray(-special.ndtri_exp(tails))

    def cancel(self, recipients: Sequence[bytes]) -> None:
        """Remove these recipients' layers, so that a smaller share of a blend can be detected."""
        tests = []
        for test in self._tests:
            values = normal_values()[self._pooled[0].codewords(recipients, test.version)].T
            fit = values @ np.linalg.lstsq(values, test.evidence)[0]
            tests.append(test._replace(evidence=test.evidence - fit))
        self._tests = tests

    def reaches(self, recipients: Sequence[bytes]) -> list[Reach]:
        """Say how far the fine octaves go, of all who are confirmed."""
        if (fine := self._fine) is None:
            return [Reach()] * len(recipients)
        first, second = self._correlations(recipients, self._waves).T
        scores = self._correlations(recipients, [_Test(2, row, 0) for row in fine.values])
        is_old = first > np.maximum(second, scores.max(axis=1))
        return reaches(fine, scores, np.maximum(first, second), is_old)

    @cached_property
    def _pooled(self) -> tuple[Layer, NDArray[np.float64]]:
        cosines = self._turn.undone(self._projection.cosines)
        layer = Layer(self._key, self._bits, cosines.shape)
        return layer, layer.pool(cosines)

    @cached_property
    def _waves(self) -> list[_Test]:
        (layer, pooled), coarse = self._pooled, self._projection.coarse
        wider = pooled if coarse is None else pooled + layer.pool(self._turn.undone(coarse))
        return [_Test(1, pooled, _IF_VERSION_1), _Test(2, wider, _IF_WAVES)]

    @cached_property
    def _fine(self) -> FineEvidence | None:
        # Each other way up takes a pass over the leak, so the waves must speak for it first.
        if self._turn == Turn() or self.excess > TELLING_EXCESS:
            return self._projection.fine(self._key, self._turn)
        return None

    @cached_property
    def _tests(self) -> list[_Test]:
        fine = self._fine
        rows = [_Test(2, fine.values[row], prior) for row, prior in _IF_FINE.items() if fine]
        return self._waves + rows

    def _correlations(
        self, recipients: Sequence[bytes], tests: Sequence[_Test]
    ) -> NDArray[np.float64]:
        units = np.array([one.evidence / (np.linalg.norm(one.evidence) + 1e-30) for one in tests])
        versions, sums = (
            np.array([one.version for one in tests]),
            np.empty((len(recipients), len(tests))),
        )
        for start, version in itertools.product(range(0, len(recipients), _CHUNK), set(versions)):
            chunk, own = slice(start, start + _CHUNK), versions == version
            values = normal_values().take(self._pooled[0].codewords(recipients[chunk], version))
            sums[chunk, own] = values @ units[own].T.astype(np.float32)
        return sums


def hypotheses(projections: Projections, key: Key, least: float) -> Iterator[Hypothesis]:
    """Yield those with a prior over `least`, for each projection in turn. They sum to at most 1."""
    for prior, make in projections:
        if (projection := make()) is None:
            continue
        turns = TURNS if projection.may_be_turned else TURNS[:1]
        share = prior / sum(turn.odds for turn in turns)
        ids, priors = zip(*(_ids(turn, projection.composition, key) for turn in turns), strict=True)
        weights = np.array(priors) * [[share * turn.odds] for turn in turns]
        order = np.argsort(-weights, axis=None, kind="stable")[: np.count_nonzero(weights > least)]
        for turn, index in zip(*np.unravel_index(order, weights.shape), strict=True):
            yield Hypothesis(key, projection, turns[turn], ids[turn][index], weights[turn, index])


def _ids(turn: Turn, composition: Plane, key: Key) -> tuple[NDArray[np.bool_], Plane]:
    """Return the ids that a picture may have had when it was marked, with their priors."""
    turned = turn.undone(composition).copy()
    turned[0, 0] = 1
    margins = id_margins(turned, key)
    doubtful = np.argsort(abs(margins))[:_DOUBTFUL_BITS]
    changes = np.arange(1 << _DOUBTFUL_BITS)[:, None] >> np.arange(_DOUBTFUL_BITS) & 1 > 0
    ids = np.tile(margins > 0, (len(changes), 1))
    ids[:, doubtful] ^= changes

    def priors(scale: float) -> Plane:
        odds = 1 / (1 + np.square(margins[doubtful] / scale))
        return np.asarray(np.exp(changes @ np.log(odds)) / np.prod(1 + odds), np.float32)

    return ids, (1 - _IF_GRADED) * priors(_RESAVED) + _IF_GRADED * priors(_GRADED)
