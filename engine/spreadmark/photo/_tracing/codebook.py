"""The codeword of every name on a list, scored against evidence thousands at a time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from spreadmark._framing import Message, encode, frame, polar, segment
from spreadmark._keys import Key
from spreadmark.photo._pattern import CODE_BITS

_CHUNK = 2048
_TAG_BYTES = 6


class Codebook:
    """Messages, each as its bytes and whether they are text, sealed for one period."""

    def __init__(self, messages: Sequence[tuple[bytes, bool]], key: Key, period_index: int) -> None:
        self._messages, self._key, self._period_index = messages, key, period_index
        lengths = {len(data) for data, _ in messages}
        shapes = {length: frame._shape_for(length, CODE_BITS) for length in lengths}
        members = defaultdict(list)
        for index, (data, _) in enumerate(messages):
            members[shapes[len(data)].size].append(index)
        self._groups = []
        for shape in set(shapes.values()):
            indices, context = members[shape.size], shape.context(b"")
            sealed = b"".join(self._sealed(*messages[n], shape.size, context) for n in indices)
            rows = np.frombuffer(sealed, np.uint8).reshape(len(indices), -1)
            self._groups.append((np.array(indices), rows, _encoding_tables(shape.size)))

    def __len__(self) -> int:
        return len(self._messages)

    def message(self, index: int) -> Message:
        return Message(*self._messages[index], self._period_index)

    def signs(self, index: int) -> NDArray[np.int8]:
        return encode(self.message(index), self._key, CODE_BITS)

    def correlations(self, evidence: NDArray[np.float64]) -> NDArray[np.float32]:
        """Return the sum of evidence times signs for each message, over the evidence's length."""
        plain = evidence * frame._scrambler(self._key, CODE_BITS)
        unit = (plain / (np.linalg.norm(plain) + 1e-30)).astype(np.float32)
        sums = np.empty(len(self), np.float32)
        for indices, words in self._codewords():
            sums[indices] = unit.sum() - 2 * (np.unpackbits(words, axis=1) @ unit)
        return sums

    def _codewords(self) -> Iterator[tuple[NDArray[np.intp], NDArray[np.uint8]]]:
        for indices, rows, tables in self._groups:
            for start in range(0, len(rows), _CHUNK):
                chunk = rows[start : start + _CHUNK]
                words = np.zeros((len(chunk), CODE_BITS // 8), np.uint8)
                for table, column in zip(tables, chunk.T, strict=True):
                    words ^= table[column]
                yield indices[start : start + _CHUNK], words

    def _sealed(self, data: bytes, is_text: bool, size: int, context: bytes) -> bytes:
        """Do as `segment.seal`, in whole numbers for speed. Two unused bits precede the tag."""
        flags = is_text << 4 | self._period_index
        padded = int.from_bytes((data + b"\x80").ljust(size + 1, b"\0"))
        body = flags << 8 * size + 3 | padded >> 5
        tag = self._key.tag("frame/1/tag", context + body.to_bytes(size + 1))[:_TAG_BYTES]
        cipher = int.from_bytes(self._key.stream(f"frame/1/cipher/{tag.hex()}", size + 1))
        return (body ^ cipher).to_bytes(size + 1) + tag


def _encoding_tables(size: int) -> NDArray[np.uint8]:
    """For each byte of a sealed segment and each value of it, the part it adds to the codeword."""
    count = segment.bit_count(size)
    rows = np.packbits(polar.encode(np.eye(count, dtype=np.uint8), CODE_BITS), axis=1)
    rows = np.insert(rows, 2 * [count - 8 * _TAG_BYTES], 0, axis=0).reshape(-1, 8, CODE_BITS // 8)
    tables = np.zeros((len(rows), 1, CODE_BITS // 8), np.uint8)
    for bit in reversed(range(8)):
        tables = np.concatenate([tables, tables ^ rows[:, bit, None]], axis=1)
    return tables
