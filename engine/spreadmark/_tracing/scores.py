"""Score a list's candidates against evidence, and keep account of every chance taken.

docs/bounds.md derives the bound.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from spreadmark._framing import Message
from spreadmark._framing.codebook import Codebook
from spreadmark._framing.cosets import SMALLEST_P_VALUE, TAG_COLLISION, p_value
from spreadmark._imaging.maps import Places
from spreadmark._keys import Key
from spreadmark._marks.format.layer import SLOTS
from spreadmark._marks.format.placement import PERIODS
from spreadmark._marks.format.tile import MAX_PAYLOAD_BYTES, codeword, protected_bits
from spreadmark._marks.reading.demodulate import frame_in
from spreadmark._recipients.names import id_of, trimmed
from spreadmark._recipients.people import person_of
from spreadmark._tracing.evidence import Evidence, Tile
from spreadmark._tracing.layers import TELLING_EXCESS, Hypothesis, Projections, hypotheses
from spreadmark._tracing.mixing import Reach

MOST_CHANCE = 1e-6

# No more codewords than this are tried, which bounds the chance of a shared tag. Guesses at the
# period may use this share of them, which is every period for the longest list.
_MOST_CODEWORDS, _FOR_GUESSES = 6_400_000, 0.76
# A decoder offers a few dozen codewords, of a code that has 2^86 or more.
_P_VALUE_IF_READ = 2.0**-80
# Cosets are counted only for codewords that could pass. Leaving one out can accuse no one.
_WORTH_COUNTING, _WORTH_A_LAYER = 4.5, 2.5
_MOST_NOMINEES, _MOST_ROUNDS = 100, 4
# The least prior of a hypothesis that is tried: if a tile promises a layer; and if none does, with
# the key alone and with an original, after which the key alone has its turn.
_LEAST_IF_PROMISED, _LEAST_IF_NOT = 5e-4, {False: 1e-3, True: 1e-2}
# Everyone is tried under a hypothesis that has a telling excess, or this much prior, or for a
# short list that much for each name.
_LIKELY, _LIKELY_PER_NAME = 0.04, 1e-5
# Layers with this much of the evidence's power drown a faint one.
_DROWNING = 0.1
LAYER_PER_TILE = 0.7
"""In a copy that nobody has tampered with, the layer's score is this share of the tile's."""


@dataclass(frozen=True)
class Detection:
    """A message whose mark is in the evidence. Scores are in standard deviations."""

    names: Sequence[str]
    """More than one if different people on the list have this message."""
    has_layer: bool
    tile: float
    layer: float
    chance: float
    is_confirmed: bool
    """Whether the layer alone passes, so that the tile could have been anything."""
    box: Places | None = None
    """Where the layer then shows that the picture lies, if no original does."""
    reach: Reach = field(default_factory=Reach)

    @property
    def score(self) -> float:
        return max(self.tile, self.layer, joined(self.tile, self.layer))


@dataclass(frozen=True)
class _Nominee:
    """A codeword that fits the tile well enough to be looked at closely."""

    message: Message
    correlation: float
    values: NDArray[np.float64]
    tries: float
    is_read: bool


class Scorer:
    """A list's codewords under one key. `keys` is how many scorers share the allowed chance."""

    def __init__(
        self, names: Sequence[str], key: Key, tick: Callable[[], None], keys: int = 1
    ) -> None:
        self._key, self._tick, self._keys = key, tick, keys
        self._names: dict[Message, list[str]] = {}
        for name in names:
            its_id, texts = id_of(name, key), (name.encode(), trimmed(name).encode())
            own = [Message(its_id, False, has_layer=True), Message(its_id, False)]
            own += [Message(text, True) for text in texts if len(text) <= MAX_PAYLOAD_BYTES]
            for message in own:
                self._names.setdefault(message, []).append(name)
        self._ids = [message.data for message in self._names if message.has_layer]
        self._books: dict[int, Codebook] = {}
        self._trials = Counter[tuple[str, bool]]()
        self._collisions = TAG_COLLISION * min(_MOST_CODEWORDS, len(PERIODS) * len(self._names))
        self.is_complete = True
        """False once a list has been too long to try at every period that it should be."""

    def score(self, evidence: Evidence) -> list[Detection]:
        """Return whom the tile or the layer shows, the strongest first."""
        is_informed = evidence.place.registration is not None
        nominees = self._nominees(evidence.tile, is_informed) if evidence.tile else []
        ids = list(dict.fromkeys(one.message.data for one in nominees if one.message.has_layer))
        is_promised = any(one.message.has_layer and self._passes(one) for one in nominees)
        layers, hypothesis = self._layers(evidence.layer, ids, is_promised, is_informed)

        found: dict[Message, Detection] = {}
        for one in nominees:
            layer = layers.get(one.message.data, (0.0, 1.0))[0] if one.message.has_layer else 0.0
            if max(one.correlation, joined(one.correlation, layer)) > _WORTH_COUNTING:
                tile, chance = self._tested(one, layer)
                message = replace(one.message, period_index=0)
                found.setdefault(message, self._detection(message, tile, layer, chance, False))
        confirmed = [its_id for its_id, (_, chance) in layers.items() if chance < MOST_CHANCE]
        if hypothesis:
            for its_id, reach in zip(confirmed, hypothesis.reaches(confirmed), strict=True):
                message = Message(its_id, False, has_layer=True)
                tile = found[message].tile if message in found else 0.0
                detection = self._detection(message, tile, *layers[its_id], True)
                found[message] = replace(detection, box=hypothesis.box, reach=reach)
        accepted = (one for one in found.values() if one.chance < MOST_CHANCE)
        return sorted(accepted, key=lambda one: -one.score)

    def _detection(
        self, message: Message, tile: float, layer: float, chance: float, is_confirmed: bool
    ) -> Detection:
        people = {person_of(name): name for name in reversed(self._names[message])}
        names = [*reversed(people.values())]
        return Detection(names, message.has_layer, tile, layer, chance, is_confirmed)

    def _tries(self, part: str, is_informed: bool) -> float:
        """Begin a trial, and return what a p-value is multiplied by in it.

        Trials with an original and without have half of the allowance each, so that the former
        take nothing from the latter. Its parts 1/2, 1/6, 1/12... sum to one, however many are used.
        """
        self._trials[part, is_informed] += 1
        trial = self._trials[part, is_informed]
        return 2 * trial * (trial + 1) * self._keys

    def _nominees(self, tile: Tile, is_informed: bool) -> list[_Nominee]:
        """Return the codewords that fit the tile, the best first, at its likeliest periods."""
        values, frame = tile.values, frame_in(tile.values, self._key)
        read = frame.message if frame else None
        periods = self._affordable([read.period_index] if read else list(tile.periods))
        passed: list[_Nominee] = []
        for _ in range(_MOST_ROUNDS):
            # Half of this goes to the tile alone, and half to the tile joined with the layer.
            tries = 2 * self._tries("tile", is_informed) * len(periods) * len(self._names)
            others, known = list[_Nominee](), {one.message for one in passed}
            for index in periods:
                others += (
                    _Nominee(message, correlation, values, tries, message == read)
                    for message, correlation in self._likeliest(values, index)
                    if message not in known
                )
                if new := [one for one in others if self._passes(one)]:
                    break
            if not others or not new:
                break
            passed += new
            periods, others = [passed[0].message.period_index], []
            # With their marks taken out, a smaller share of a blend can be detected.
            signs = np.array([codeword(one.message, self._key) for one in new], np.float64).T
            values = values - signs @ np.linalg.lstsq(signs, values)[0]
        return passed + sorted(others, key=lambda one: -one.correlation)[:_MOST_NOMINEES]

    def _likeliest(
        self, values: NDArray[np.float64], index: int
    ) -> Iterator[tuple[Message, float]]:
        self._tick()
        if index not in self._books:
            self._books[index] = Codebook(list(self._names), self._key, index)
        return self._books[index].likeliest(values, _WORTH_A_LAYER, _MOST_NOMINEES)

    def _affordable(self, periods: list[int]) -> list[int]:
        most = _MOST_CODEWORDS * (_FOR_GUESSES if len(periods) > 1 else 1)
        room = max(0, int(most / len(self._names)) - len(self._books))
        unmade = [index for index in periods if index not in self._books][room:]
        self.is_complete &= not unmade
        return [index for index in periods if index not in unmade]

    def _passes(self, one: _Nominee) -> bool:
        return one.correlation > _WORTH_COUNTING and self._tested(one, 0)[1] < MOST_CHANCE

    def _tested(self, one: _Nominee, layer: float) -> tuple[float, float]:
        """Return a tile's score, and its chance alone or with the layer, whichever is less."""
        p = _P_VALUE_IF_READ if one.is_read else p_value_of(one.message, one.values, self._key)
        tile = -float(special.ndtri(p))
        chance = one.tries * float(special.ndtr(-max(tile, joined(tile, layer))))
        return one.correlation if p <= SMALLEST_P_VALUE else tile, chance + self._collisions

    def _layers(
        self, projections: Projections, nominees: list[bytes], is_promised: bool, is_informed: bool
    ) -> tuple[dict[bytes, tuple[float, float]], Hypothesis | None]:
        """Return the layer's score and chance for the nominees, and for anyone whom it confirms.

        Half of the prior is spread over everyone, and half goes to the nominees by their rank. The
        tile that ranks them may have been planted, but it cannot know their layers.
        """
        if not projections:
            return {}, None
        even, ranks = 1 / (2 * len(self._ids)), np.arange(1, len(nominees) + 1)
        priors = dict(zip(nominees, even + 1 / (2 * ranks * (ranks + 1)), strict=True))
        best: dict[bytes, tuple[float, float]] = {}

        def try_on(hypothesis: Hypothesis, ids: list[bytes]) -> list[bytes]:
            scores = hypothesis.scores(ids)
            confirmed = []
            for its_id, score in zip(ids, scores.tolist(), strict=True):
                if score < _WORTH_COUNTING and its_id not in priors:
                    continue
                chance = tries * float(special.ndtr(-score)) / float(priors.get(its_id, even))
                chance += self._collisions
                confirmed += [its_id] if chance < MOST_CHANCE else []
                earlier = best.get(its_id, (0.0, 1.0))
                best[its_id] = max(earlier[0], score), min(earlier[1], chance)
            return confirmed

        tries = self._tries("layer", is_informed)
        least = _LEAST_IF_PROMISED if is_promised else _LEAST_IF_NOT[is_informed]
        likely = min(_LIKELY, _LIKELY_PER_NAME * len(self._ids))
        for hypothesis in hypotheses(projections, self._key, least):
            self._tick()
            confirmed, has_tried_everyone = try_on(hypothesis, nominees), False
            if not confirmed and (hypothesis.prior > likely or hypothesis.excess > TELLING_EXCESS):
                confirmed, has_tried_everyone = try_on(hypothesis, self._ids), True
            if confirmed:
                break
        else:
            return best, None
        for _ in range(_MOST_ROUNDS):
            if sum(best[one][0] ** 2 for one in confirmed) > _DROWNING * SLOTS:
                hypothesis.cancel(confirmed)
                tries = self._tries("layer", is_informed)
            elif has_tried_everyone:
                break
            best = {its_id: one for its_id, one in best.items() if one[1] < MOST_CHANCE}
            confirmed = try_on(hypothesis, [one for one in self._ids if one not in best])
            has_tried_everyone = True
        return best, hypothesis


def joined(tile: float, layer: float) -> float:
    """Add two independent scores so that the sum is again in standard deviations."""
    return (tile + LAYER_PER_TILE * layer) / math.hypot(1, LAYER_PER_TILE)


def p_value_of(message: Message, values: NDArray[np.float64], key: Key) -> float:
    """Return the share of a message's null coset that fits the evidence at least as well."""
    return p_value(values * codeword(message, key), protected_bits(message))
