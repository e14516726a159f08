"""The codewords of many short messages, scored against evidence thousands at a time."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from spreadmark._framing import Message, encode, frame, polar, segment
from spreadmark._framing.frame import LONGEST_CODEWORD
from spreadmark._keys import Key

_CHUNK = 2048


class Codebook:
    """Messages, each as its bytes and whether they are text, sealed for one period."""

    def __init__(self, messages: Sequence[tuple[bytes, bool]], key: Key, period_index: int) -> None:
        self._messages, self._key, self._period_index = messages, key, period_index
        members = defaultdict(list)
        for index, (data, _) in enumerate(messages):
            members[_room_for(len(data))].append(index)
        self._groups = []
        for size, indices in members.items():
            own = (self.message(index) for index in indices)
            rows = np.frombuffer(b"".join(frame.sealed(own, key, size)), np.uint8)
            self._groups.append((np.array(indices), rows.reshape(len(indices), -1), _tables(size)))

    def __len__(self) -> int:
        return len(self._messages)

    def message(self, index: int) -> Message:
        return Message(*self._messages[index], self._period_index)

    def signs(self, index: int) -> NDArray[np.int8]:
        return encode(self.message(index), self._key, LONGEST_CODEWORD)

    def correlations(self, evidence: NDArray[np.float64]) -> NDArray[np.float32]:
        """Return the sum of evidence times signs for each message, over the evidence's length."""
        plain = evidence * frame.scrambler(self._key, LONGEST_CODEWORD)
        unit = (plain / (np.linalg.norm(plain) + 1e-30)).astype(np.float32)
        sums = np.empty(len(self), np.float32)
        for indices, words in self._codewords():
            sums[indices] = unit.sum() - 2 * (np.unpackbits(words, axis=1) @ unit)
        return sums

    def _codewords(self) -> Iterator[tuple[NDArray[np.intp], NDArray[np.uint8]]]:
        for indices, rows, tables in self._groups:
            for start in range(0, len(rows), _CHUNK):
                chunk = rows[start : start + _CHUNK]
                words = np.zeros((len(chunk), LONGEST_CODEWORD // 8), np.uint8)
                for table, column in zip(tables, chunk.T, strict=True):
                    words ^= table[column]
                yield indices[start : start + _CHUNK], words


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
