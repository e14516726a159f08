"""Hear the bound layer in a copy, and score recipients against it."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from spreadmark._framing.codebook import looked_up
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.patch import Patch
from spreadmark._keys import Key
from spreadmark._marks.format.layer import Band, Layer, id_margins, normal_values
from spreadmark._registration.pictures import Original

# As for the tile: the mark is stronger in its inner rings, and a small copy has lost the outer.
_SLOPE, _HIGHEST_FREQUENCY = 0.7, 0.5
# An original that was resized or saved again can change a sign of its id, if the margin is about
# this small. Everyone is tried under the likely ids, and those whom the tile shows under them all.
_DOUBT, _DOUBTFUL_BITS, _MOST_IDS, _LIKELY = 0.008, 8, 32, 0.02
# No other id is worth trying once one has given this score.
_SETTLED = 7.0
_CHUNK = 4096


class HeardLayer:
    """What a copy says of one key's layers, if `original` is the picture that was marked."""

    def __init__(
        self, original: Original, heard: Patch, period: float, pixel: float, key: Key
    ) -> None:
        """`heard` lies over the original, and came from a copy whose pixels are `pixel` apart."""
        self._key, self._patch = key, heard
        highest = _HIGHEST_FREQUENCY * period / max(pixel, heard.pixel[0])
        self._band = Band(original.size, heard.centres(), period, _SLOPE, highest)
        self._heard = self._band.analysed(heard.plane)
        self._ids = _likeliest_ids(id_margins(original.composition, key))
        self._evidence: dict[bytes, tuple[Layer, NDArray[np.float64]]] = {}

    def scores(self, recipients: Sequence[bytes], *, thorough: bool = False) -> NDArray[np.float64]:
        """Score recipients by their ids, in standard deviations, with every try paid for.

        Whatever the copy holds, someone whose layer for this picture is not in it scores z or more
        no more often than a normal variable would.
        """
        best = np.zeros(len(recipients))
        for rank, (bits, prior) in enumerate(self._ids):
            if rank and prior < _LIKELY and not thorough:
                break
            tail = special.log_ndtr(-self._correlations(bits, recipients))
            # Values that stand for ranges of a normal variable can have e times its tail.
            scores = -special.ndtri_exp(np.minimum(tail + 1 - math.log(prior), math.log(0.5)))
            best = np.maximum(best, scores)
            if best.max(initial=0) > _SETTLED:
                self._ids = [(bits, prior)]
                break
        return best

    def take_out(self, recipients: Sequence[bytes]) -> None:
        """Remove these recipients' layers, so that a smaller share of a blend can be heard."""
        layer, evidence = self._pooled(self._ids[0][0])
        values = normal_values()[layer.codewords(recipients)].T.astype(np.float64)
        evidence -= values @ np.linalg.lstsq(values, evidence)[0]

    def laid_out(self, recipient: bytes) -> Callable[[Plane, Plane], Plane]:
        """Return what gives a recipient's layer at places of the original."""
        return self._patch.holding(
            self._band.drawn(self._pooled(self._ids[0][0])[0].spread(recipient))
        ).at

    def _pooled(self, bits: NDArray[np.bool_]) -> tuple[Layer, NDArray[np.float64]]:
        if (name := bits.tobytes()) not in self._evidence:
            layer = Layer(self._key, bits, self._heard.shape)
            self._evidence[name] = layer, layer.pool(self._heard)
        return self._evidence[name]

    def _correlations(
        self, bits: NDArray[np.bool_], recipients: Sequence[bytes]
    ) -> NDArray[np.float64]:
        layer, evidence = self._pooled(bits)
        unit = (evidence / (np.linalg.norm(evidence) + 1e-30)).astype(np.float32)
        table, sums = np.outer(unit, normal_values()), np.empty(len(recipients))
        for start in range(0, len(recipients), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            sums[chunk] = looked_up(layer.codewords(recipients[chunk]), table)
        return sums


def _likeliest_ids(margins: Plane) -> list[tuple[NDArray[np.bool_], float]]:
    """Return the ids that the marked picture may have had, with chances that sum to 1 or less."""
    doubtful = np.argsort(abs(margins))[:_DOUBTFUL_BITS]
    odds = 1 / (1 + np.square(margins[doubtful] / _DOUBT))
    changes = np.array(list(itertools.product((False, True), repeat=_DOUBTFUL_BITS)))
    priors = np.where(changes, odds, 1).prod(axis=1) / np.prod(1 + odds)
    ids = np.tile(margins > 0, (len(changes), 1))
    ids[:, doubtful] ^= changes
    return [(ids[n], float(priors[n])) for n in np.argsort(-priors, kind="stable")[:_MOST_IDS]]
