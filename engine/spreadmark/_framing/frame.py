"""Frame version 1, specified in docs/frame-format.md.

A frame has no header. It takes one of a few shapes, and the decoder tries each until a tag fits.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from spreadmark._framing import polar, segment
from spreadmark._framing.segment import Message
from spreadmark._keys import Key
from spreadmark.errors import InvalidValueError

__all__ = ["Message", "bit_count", "capacity", "decode", "encode"]

_SIZES = (4, 8, 12, 16, 24, 32, 48, 64)
LONGEST_CODEWORD = 2048
_SLOTS_PER_FULL_SEGMENT = 1024
# A short list reads nearly every frame at a fraction of the cost; the long one gains about 1 dB.
_LIST_SIZES = (2, 32)
# Keeps one overconfident LLR from vetoing the right codeword, and float32 sums exact enough.
_LLR_LIMIT = 30.0


@dataclass(frozen=True)
class _Shape:
    """`count` segments of `size` bytes, each coded into `length` bits."""

    count: int
    size: int
    length: int

    def context(self, previous_tag: bytes) -> bytes:
        return self.count.to_bytes(4) + self.size.to_bytes(1) + previous_tag


def _shapes(slots: int) -> list[_Shape]:
    """List the shapes that fit in `slots`, smallest first."""
    most = slots // _SLOTS_PER_FULL_SEGMENT
    ladder = {base << power for base in (2, 3) for power in range(most.bit_length())} | {most}
    plans = [(1, size) for size in _SIZES]
    plans += [(count, _SIZES[-1]) for count in sorted(ladder) if 1 < count <= most]
    shapes = []
    for count, size in plans:
        length = min(LONGEST_CODEWORD, (1 << (slots // count).bit_length()) // 2)
        if 4 * segment.bit_count(size) <= 3 * length:
            shapes.append(_Shape(count, size, length))
    return shapes


def _shape_for(byte_count: int, slots: int) -> _Shape:
    shape = next((s for s in _shapes(slots) if s.count * s.size >= byte_count), None)
    if shape is None:
        raise InvalidValueError(
            f"The message is {byte_count} bytes, but the capacity is {capacity(slots)} bytes "
            f"({slots} bits before error correction). Use a shorter message, a larger image "
            "or a higher rate.",
            "message_too_long",
        )
    return shape


def capacity(slots: int) -> int:
    """Return the most bytes that a frame of `slots` signs carries."""
    return max((shape.count * shape.size for shape in _shapes(slots)), default=0)


def bit_count(byte_count: int, slots: int) -> int:
    """Return the bits that the code protects in the frame of a message of `byte_count` bytes."""
    shape = _shape_for(byte_count, slots)
    return shape.count * segment.bit_count(shape.size)


def segment_size(byte_count: int, slots: int) -> int:
    """Return the bytes that each segment has room for, in the frame of such a message."""
    return _shape_for(byte_count, slots).size


def sealed(messages: Iterable[Message], key: Key, size: int) -> Iterator[bytes]:
    """Seal many messages, each as the one segment of its frame."""
    context = _Shape(1, size, LONGEST_CODEWORD).context(b"")
    return (segment.sealed(message, key, size, context) for message in messages)


def encode(message: Message, key: Key, slots: int) -> NDArray[np.int8]:
    """Return `slots` signs that carry `message`, and look random without the key."""
    shape = _shape_for(len(message.data), slots)
    segments, tag = [], b""
    for start in range(0, shape.count * shape.size, shape.size):
        piece = replace(message, data=message.data[start : start + shape.size])
        segments.append(segment.seal(piece, key, shape.size, shape.context(tag)))
        tag = segment.tag_of(segments[-1])
    interleaved = polar.encode(np.array(segments), shape.length).T.ravel()
    signs = 1 - 2 * np.resize(interleaved, slots).view(np.int8)
    return signs * scrambler(key, slots)


def decode(llrs: NDArray[np.floating], key: Key, *, quick: bool = False) -> Message | None:
    """Return the message behind `llrs`, log P(+1)/P(-1) for each slot, or None if there is none.

    `quick` gives up sooner, at a tenth of the cost, and misses the faintest frames.
    """
    plain = np.clip(llrs, -_LLR_LIMIT, _LLR_LIMIT) * scrambler(key, len(llrs))
    shapes = _shapes(len(llrs))
    for list_size in _LIST_SIZES[:1] if quick else _LIST_SIZES:
        for shape in shapes:
            first = _read_segment(plain, key, shape, 0, b"", list_size)
            if first is not None:
                return _read_rest(plain, key, shape, *first)
    return None


def scrambler(key: Key, slots: int) -> NDArray[np.int8]:
    return key.signs("frame/1/scramble", slots)


def _read_segment(
    llrs: NDArray[np.floating], key: Key, shape: _Shape, index: int, tag: bytes, list_size: int
) -> tuple[Message, bytes] | None:
    own = llrs[index :: shape.count]
    whole, extra = divmod(len(own), shape.length)
    pooled = own[: len(own) - extra].reshape(whole, -1).sum(axis=0, dtype=np.float32)
    pooled[:extra] += own[len(own) - extra :]
    np.clip(pooled, -_LLR_LIMIT, _LLR_LIMIT, out=pooled)
    context = shape.context(tag)
    for bits in polar.decode(pooled, segment.bit_count(shape.size), list_size):
        if (piece := segment.unseal(bits, key, context)) is not None:
            return piece, segment.tag_of(bits)
    return None


def _read_rest(
    llrs: NDArray[np.floating], key: Key, shape: _Shape, first: Message, tag: bytes
) -> Message | None:
    pieces = [first.data]
    for index in range(1, shape.count):
        attempts = (_read_segment(llrs, key, shape, index, tag, size) for size in _LIST_SIZES)
        found = next(filter(None, attempts), None)
        if found is None:
            return None
        pieces.append(found[0].data)
        tag = found[1]
    return replace(first, data=b"".join(pieces))
