"""One segment of a frame: up to 64 bytes, padded, tagged and encrypted."""

import hmac
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._keys import Key

# A wrong candidate passes with probability 2^-48, so a decoder may check 2^16 of them in its whole
# search and keep false accepts below 2^-32.
TAG_BITS = 48
_FLAG_BITS = 5
_LAYERED_SIZE = 8


@dataclass(frozen=True)
class Message:
    """What a frame carries. `period_index`, 0 to 15, is a photo mark's tile size; 0 in a signal."""

    data: bytes
    is_text: bool
    period_index: int = 0
    has_layer: bool = False
    """Whether this is a recipient's id in a copy that has a bound layer. Only the tag says so."""


def bit_count(size: int) -> int:
    """Return the bits in a segment that has room for `size` bytes."""
    return _FLAG_BITS + 8 * size + 1 + TAG_BITS


def sealed(message: Message, key: Key, size: int, context: bytes) -> bytes:
    """Return a segment's body, then two unused bits, then its tag.

    The tag also covers `context`, and seeds the encryption.
    """
    flags = message.is_text << 4 | message.period_index
    padded = int.from_bytes((message.data + b"\x80").ljust(size + 1, b"\0"))
    body = flags << 8 * size + 8 - _FLAG_BITS | padded >> _FLAG_BITS
    tag = _tag(body.to_bytes(size + 1), key, context, message.has_layer)
    return (body ^ int.from_bytes(_cipher(key, tag, size + 1))).to_bytes(size + 1) + tag


def seal(message: Message, key: Key, size: int, context: bytes) -> NDArray[np.uint8]:
    """Return the segment's bits."""
    bits = np.unpackbits(np.frombuffer(sealed(message, key, size, context), np.uint8))
    return np.concatenate([bits[: bit_count(size) - TAG_BITS], bits[-TAG_BITS:]])


def unseal(bits: NDArray[np.uint8], key: Key, context: bytes) -> Message | None:
    """Return the message in a segment's bits, or None unless its tag is right."""
    tag, hidden = tag_of(bits), np.packbits(bits[:-TAG_BITS]).tobytes()
    count = len(hidden)
    body = (int.from_bytes(hidden) ^ int.from_bytes(_cipher(key, tag, count))) & ~3
    for has_layer in (False, True) if count == _LAYERED_SIZE + 1 else (False,):
        if hmac.compare_digest(tag, _tag(body.to_bytes(count), key, context, has_layer)):
            flags, padded = divmod(body << _FLAG_BITS, 1 << 8 * count)
            data = padded.to_bytes(count).rstrip(b"\0")[:-1]
            return Message(data, bool(flags >> 4), flags & 15, has_layer)
    return None


def tag_of(bits: NDArray[np.uint8]) -> bytes:
    """Return the tag that ends a segment."""
    return np.packbits(bits[-TAG_BITS:]).tobytes()


def _tag(body: bytes, key: Key, context: bytes, has_layer: bool) -> bytes:
    return key.tag("layer/1/tag" if has_layer else "frame/1/tag", context + body)[: TAG_BITS // 8]


def _cipher(key: Key, tag: bytes, count: int) -> bytes:
    return key.stream(f"frame/1/cipher/{tag.hex()}", count)
