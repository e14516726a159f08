"""The codewords of many short messages, scored against evidence thousands at a time."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from spreadmark._framing import Message, frame, polar, segment
from spreadmark._framing.frame import LONGEST_CODEWORD
from spreadmark._kernels import kernel
from spreadmark._keys import Key

_CHUNK = 2048
_BYTE_SIGNS = 1 - 2 * np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(
    np.float32
)


class Codebook:
    """Messages, sealed for one period whatever their own."""

    def __init__(self, messages: Sequence[Message], key: Key, period_index: int) -> None:
        self._messages, self._key, self._period_index = messages, key, period_index
        members = defaultdict(list)
        for index, message in enumerate(messages):
            members[_room_for(len(message.data))].append(index)
        self._groups = []
        for size, indices in members.items():
            own = (self.message(index) for index in indices)
            rows = np.frombuffer(b"".join(frame.sealed(own, key, size)), np.uint8)
            self._groups.append((np.array(indices), rows.reshape(len(indices), -1), _tables(size)))

    def __len__(self) -> int:
        return len(self._messages)

    def message(self, index: int) -> Message:
        one = self._messages[index]
        return Message(one.data, one.is_text, self._period_index, one.has_layer)

    def correlations(self, evidence: NDArray[np.float64]) -> NDArray[np.float32]:
        """Return the sum of evidence times signs for each message, over the evidence's length."""
        plain = evidence * frame.scrambler(self._key, LONGEST_CODEWORD)
        unit = (plain / (np.linalg.norm(plain) + 1e-30)).astype(np.float32)
        table, sums = unit.reshape(-1, 8) @ _BYTE_SIGNS.T, np.empty(len(self), np.float32)
        for indices, words in self._codewords():
            sums[indices] = looked_up(words, table)
        return sums

    def likeliest(
        self, evidence: NDArray[np.float64], least: float, most: int
    ) -> Iterator[tuple[Message, float]]:
        """Yield the `most` messages that correlate best, if that is over `least`."""
        correlations = self.correlations(evidence)
        high = np.flatnonzero(correlations > least)
        for index in high[np.argsort(-correlations[high], kind="stable")[:most]].tolist():
            yield self.message(index), float(correlations[index])

    def _codewords(self) -> Iterator[tuple[NDArray[np.intp], NDArray[np.uint8]]]:
        for indices, rows, tables in self._groups:
            for start in range(0, len(rows), _CHUNK):
                chunk = rows[start : start + _CHUNK]
                words = np.zeros((len(chunk), LONGEST_CODEWORD // 8), np.uint8)
                for table, column in zip(tables, chunk.T, strict=True):
                    words ^= table[column]
                yield indices[start : start + _CHUNK], words


def looked_up(words: NDArray[np.uint8], table: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return for each row of bytes the sum of `table[place, byte]` over its places."""
    sums = np.empty(len(words), np.float32)
    _sum_entries(np.require(words, requirements=["C", "W"]), np.ascontiguousarray(table), sums)
    return sums


@kernel
def _sum_entries(
    words: NDArray[np.uint8], table: NDArray[np.float32], sums: NDArray[np.float32]
) -> None:
    for row in range(len(words)):
        total = np.float32(0)
        for place in range(words.shape[1]):
            total += table[place, words[row, place]]
        sums[row] = total


@functools.cache
def _room_for(byte_count: int) -> int:
    return frame.segment_size(byte_count, LONGEST_CODEWORD)


@functools.cache
def _tables(size: int) -> NDArray[np.uint8]:
    """For each byte of a sealed segment and each value of it, the part it adds to the codeword."""
    count = segment.bit_count(size)
    rows = np.packbits(polar.encode(np.eye(count, dtype=np.uint8), LONGEST_CODEWORD), axis=1)
    rows = np.insert(rows, 2 * [count - segment.TAG_BITS], 0, axis=0).reshape(
        -1, 8, LONGEST_CODEWORD // 8
    )
    tables = np.zeros((len(rows), 1, LONGEST_CODEWORD // 8), np.uint8)
    for bit in reversed(range(8)):
        tables = np.concatenate([tables, tables ^ rows[:, bit, None]], axis=1)
    return tables
