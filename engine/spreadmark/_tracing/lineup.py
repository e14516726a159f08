"""Score a list of recipients against evidence, and keep account of every chance taken."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from spreadmark._framing import Message
from spreadmark._framing.codebook import Codebook
from spreadmark._framing.rivals import SMALLEST_SHARE, TAG_COLLISION, share_of_rivals
from spreadmark._keys import Key
from spreadmark._marks.format.layer import SLOTS
from spreadmark._marks.format.placement import PERIODS
from spreadmark._marks.format.tile import MAX_PAYLOAD_BYTES, codeword, protected_bits
from spreadmark._marks.reading.demodulate import frame_in
from spreadmark._recipients.names import id_of, trimmed
from spreadmark._tracing.layers import HeardLayer
from spreadmark._tracing.result import Match

MOST_CHANCE = 1e-6

# The layer alone gets this part of the allowed chance, and all that uses the tile gets the rest.
_LAYER_ALLOWANCE = 0.1
# No more codewords than this are tried, which bounds the chance of a shared tag. Guesses at the
# period may use this share of them, which is every period for the longest list.
_MOST_CODEWORDS, _FOR_GUESSES = 6_400_000, 0.76
# A decoder offers a few dozen codewords, of a code that has 2^86 or more.
_SHARE_IF_READ = 2.0**-80
# Rivals are counted only for codewords that could pass. Leaving one out can accuse no one.
_WORTH_COUNTING, _WORTH_A_LAYER = 4.5, 2.5
_MOST_COUNTED = 100
_MOST_ROUNDS = 4
# Layers with this much of the evidence's power drown a faint one.
_DROWNING = 0.2
LAYER_PER_TILE = 0.7
"""In a copy that nobody has tampered with, the layer's score is this share of the tile's."""


@dataclass(frozen=True)
class Suspect:
    """Someone whose mark is heard, with the score of each part. A verdict may yet clear them."""

    message: Message
    match: Match
    tile: float = 0.0
    layer: float = 0.0


class Lineup:
    """The names of a list, each with the messages that a copy for it could carry under one key.

    `keys` is how many lineups share the allowed chance.
    """

    def __init__(
        self, names: Sequence[str], key: Key, tick: Callable[[], None], keys: int = 1
    ) -> None:
        self._key, self._tick, self._keys = key, tick, keys
        self._names: dict[Message, str] = {}
        for name in names:
            its_id, texts = id_of(name, key), (name.encode(), trimmed(name).encode())
            own = [Message(its_id, False, has_layer=True), Message(its_id, False)]
            own += [Message(text, True) for text in texts if len(text) <= MAX_PAYLOAD_BYTES]
            for message in own:
                self._names.setdefault(message, name)
        self._books: dict[int, Codebook] = {}
        self._trials = {"tile": 0, "layer": 0}
        self._collisions = TAG_COLLISION * min(_MOST_CODEWORDS, len(PERIODS) * len(self._names))
        self.is_complete = True
        """False once a list has been too long to try at every period that it should be."""

    def score(
        self, evidence: NDArray[np.float64], periods: Iterable[int], layer: HeardLayer | None = None
    ) -> list[Suspect]:
        """Return whom the tile or the layer shows. `periods` are the tile's, likeliest first."""
        heard = {one.match.recipient: one for one in self._by_tile(evidence, periods, layer)[::-1]}
        for one in self._by_layer(layer, heard.values()) if layer else ():
            both = heard.get(one.match.recipient, one)
            score, chance = (
                max(one.match.score, both.match.score),
                min(one.match.chance, both.match.chance),
            )
            heard[one.match.recipient] = replace(
                one, match=replace(one.match, score=score, chance=chance)
            )
        return sorted(heard.values(), key=lambda one: -one.match.score)

    def _tries(self, part: str, count: int) -> float:
        """Begin a trial of `count` codewords, and return what a share is multiplied by in it."""
        trial = self._trials[part] = self._trials[part] + 1
        allowance = _LAYER_ALLOWANCE if part == "layer" else 1 - _LAYER_ALLOWANCE
        # The parts 1/2, 1/6, 1/12... of the allowance sum to one, however many are used.
        return trial * (trial + 1) * count * self._keys / allowance

    def _by_layer(self, layer: HeardLayer, first: Iterable[Suspect]) -> list[Suspect]:
        """Score everyone's layer. Those of `first` are taken out first, which may spare a round."""
        left = {message.data: message for message in self._names if message.has_layer}
        ids, found = [one.message.data for one in first if one.message.has_layer], []
        tries = self._tries("layer", len(left))
        for _ in range(_MOST_ROUNDS):
            self._tick()
            is_everyone, ids = not ids, ids or list(left)
            scores = layer.scores(ids)
            chances = tries * special.ndtr(-scores) + self._collisions
            bound = np.flatnonzero(chances < MOST_CHANCE).tolist()
            for index in bound:
                message, score = left.pop(ids[index]), float(scores[index])
                match = Match(self._names[message], round(score, 1), float(chances[index]), True)
                found.append(Suspect(message, match, layer=score))
            if np.square(scores[bound]).sum() > _DROWNING * SLOTS:
                layer.take_out([ids[index] for index in bound])
                tries = self._tries("layer", len(left))
            elif is_everyone:
                break
            ids = []
        return found

    def _by_tile(
        self, evidence: NDArray[np.float64], periods: Iterable[int], layer: HeardLayer | None
    ) -> list[Suspect]:
        frame = frame_in(evidence, self._key)
        read, found = frame.message if frame else None, list[Suspect]()
        periods = self._affordable([read.period_index] if read else list(periods))
        for _ in range(_MOST_ROUNDS):
            tries = self._tries("tile", len(periods) * len(self._names))
            rounds = (list(self._round(evidence, n, tries, read, layer)) for n in periods)
            known = [one.message for one in found]
            if not (
                named := [one for one in next(filter(None, rounds), []) if one.message not in known]
            ):
                break
            found += named
            periods = [found[0].message.period_index]
            # With their marks taken out, a smaller share of a blend can be heard.
            signs = np.array([codeword(one.message, self._key) for one in named], np.float64).T
            evidence = evidence - signs @ np.linalg.lstsq(signs, evidence)[0]
        return found

    def _affordable(self, periods: list[int]) -> list[int]:
        most = _MOST_CODEWORDS * (_FOR_GUESSES if len(periods) > 1 else 1)
        room = max(0, int(most / len(self._names)) - len(self._books))
        unmade = [index for index in periods if index not in self._books][room:]
        self.is_complete &= not unmade
        return [index for index in periods if index not in unmade]

    def _round(
        self,
        evidence: NDArray[np.float64],
        period_index: int,
        tries: float,
        read: Message | None,
        layer: HeardLayer | None,
    ) -> Iterator[Suspect]:
        self._tick()
        if period_index not in self._books:
            self._books[period_index] = Codebook(list(self._names), self._key, period_index)
        book, least = self._books[period_index], _WORTH_A_LAYER if layer else _WORTH_COUNTING
        for message, correlation in likeliest(book, evidence, least, _MOST_COUNTED):
            support, weight = 0.0, 0.0
            if layer and message.has_layer:
                support = layer.scores(
                    [message.data], thorough=correlation > _WORTH_COUNTING
                ).item()
                weight = LAYER_PER_TILE
            if joined(correlation, support, weight) < _WORTH_COUNTING:
                continue
            share = _SHARE_IF_READ if message == read else share_for(message, evidence, self._key)
            tile = -float(special.ndtri(share))
            chance = tries * float(special.ndtr(-joined(tile, support, weight))) + self._collisions
            if chance < MOST_CHANCE:
                tile = correlation if share <= SMALLEST_SHARE else tile
                name = self._names[replace(message, period_index=0)]
                match = Match(name, round(max(tile, joined(tile, support, weight)), 1), chance)
                yield Suspect(message, match, tile, support)


def joined(tile: float, layer: float, weight: float) -> float:
    """Add two independent scores so that the sum is again in standard deviations."""
    return (tile + weight * layer) / math.hypot(1, weight)


def likeliest(
    book: Codebook, evidence: NDArray[np.float64], least: float, most: int
) -> Iterator[tuple[Message, float]]:
    """Yield the `most` messages that correlate best, if that is over `least`."""
    correlations = book.correlations(evidence)
    high = np.flatnonzero(correlations > least)
    for index in high[np.argsort(-correlations[high], kind="stable")[:most]].tolist():
        yield book.message(index), float(correlations[index])


def share_for(message: Message, evidence: NDArray[np.float64], key: Key) -> float:
    """Return the share of a message's rivals that fit the evidence at least as well."""
    return share_of_rivals(evidence * codeword(message, key), protected_bits(message))


def matches_of(suspects: Iterable[Suspect]) -> tuple[Match, ...]:
    """Return one match for each recipient, their best, with the strongest first."""
    ranked = sorted((one.match for one in suspects), key=lambda one: (one.bound, one.score))
    return tuple(
        sorted({one.recipient: one for one in ranked}.values(), key=lambda one: -one.score)
    )
