"""Score a list of recipients against evidence, and keep account of every chance taken."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from spreadmark._framing import Message
from spreadmark._framing.codebook import Codebook
from spreadmark._framing.rivals import SMALLEST_SHARE, TAG_COLLISION, share_of_rivals
from spreadmark._keys import Key
from spreadmark.photo._format.placement import PERIODS
from spreadmark.photo._format.recipients import id_of, trimmed
from spreadmark.photo._format.tile import MAX_PAYLOAD_BYTES, protected_bits

MOST_CHANCE = 1e-6

# No more codewords than this are tried, which bounds the time and the chance of a shared tag.
_MOST_CODEWORDS = 1_000_000
# Rivals are counted only for codewords that could pass. Leaving one out can accuse no one.
_WORTH_COUNTING = 4.5
_MOST_COUNTED = 100
_MOST_ROUNDS = 4


@dataclass(frozen=True)
class Match:
    """A recipient whose copy is in the picture."""

    recipient: str
    """The name as it was listed."""
    score: float
    """How well that recipient's mark fits, in standard deviations. It is at most about 45."""
    chance: float
    """A bound on the probability that anyone innocent on the list scores as high."""


class Lineup:
    """The names of a list, each with the messages that a copy for it could carry."""

    def __init__(self, names: Sequence[str], key: Key, tick: Callable[[], None]) -> None:
        self._key, self._tick = key, tick
        self._names: dict[Message, str] = {}
        for name in names:
            for has_layer in (True, False):
                self._names.setdefault(Message(id_of(name, key), False, 0, has_layer), name)
            for text in (name.encode(), trimmed(name).encode()):
                if len(text) <= MAX_PAYLOAD_BYTES:
                    self._names.setdefault(Message(text, True), name)
        self._books: dict[int, Codebook] = {}
        self._trials = 0
        self._matches: dict[Message, Match] = {}

    def score(self, evidence: NDArray[np.float64], periods: Iterable[int]) -> list[Message]:
        """Name whom the evidence shows, if the mark has one of these periods, likeliest first."""
        periods = self._affordable(periods)
        found: list[Message] = []
        for _ in range(_MOST_ROUNDS):
            self._trials += 1
            # The shares 1/2, 1/6, 1/12... of the allowed chance sum to one, however many are used.
            tries = self._trials * (self._trials + 1) * len(periods) * len(self._names)
            named = next(
                filter(None, (self._round(evidence, n, tries, found) for n in periods)), None
            )
            if not named:
                break
            found += [message for message, _ in named]
            periods = [found[0].period_index]
            # With their marks taken out, a smaller share of a blend can be heard.
            signs = np.array([signs for _, signs in named], np.float64).T
            evidence = evidence - signs @ np.linalg.lstsq(signs, evidence)[0]
        return found

    def matches(self, messages: Iterable[Message]) -> tuple[Match, ...]:
        """Return the matches for messages that were named: one a recipient, strongest first."""
        best: dict[str, Match] = {}
        for match in sorted((self._matches[one] for one in messages), key=lambda m: -m.score):
            best.setdefault(match.recipient, match)
        return tuple(best.values())

    def _affordable(self, periods: Iterable[int]) -> list[int]:
        periods = list(periods)
        # Guesses leave room for one period that a frame has told.
        room = _MOST_CODEWORDS // len(self._names) - len(self._books) - (len(periods) > 1)
        new = [index for index in periods if index not in self._books][: max(0, room)]
        return [index for index in periods if index in self._books or index in new]

    def _round(
        self, evidence: NDArray[np.float64], period_index: int, tries: int, known: list[Message]
    ) -> list[tuple[Message, NDArray[np.int8]]]:
        self._tick()
        if period_index not in self._books:
            self._books[period_index] = Codebook(list(self._names), self._key, period_index)
        book, named = self._books[period_index], []
        collisions = TAG_COLLISION * min(_MOST_CODEWORDS, len(PERIODS) * len(book))
        for index, correlation, share in tested(book, evidence, _WORTH_COUNTING, _MOST_COUNTED):
            message, chance = book.message(index), tries * share + collisions
            if chance < MOST_CHANCE and message not in known:
                score = -NormalDist().inv_cdf(share)
                score = max(score, correlation) if share <= SMALLEST_SHARE else score
                name = self._names[replace(message, period_index=0)]
                self._matches[message] = Match(name, round(score, 1), chance)
                named.append((message, book.signs(index)))
        return named


def tested(
    book: Codebook, evidence: NDArray[np.float64], least: float, most: int
) -> Iterator[tuple[int, float, float]]:
    """Yield the index, correlation and share of rivals of the `most` best over `least`."""
    correlations = book.correlations(evidence)
    high = np.flatnonzero(correlations > least)
    for index in high[np.argsort(-correlations[high], kind="stable")[:most]].tolist():
        bits = protected_bits(book.message(index))
        yield index, float(correlations[index]), share_of_rivals(evidence * book.signs(index), bits)
