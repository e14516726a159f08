"""One segment of a frame: up to 64 bytes, padded, tagged and encrypted."""

import hmac
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._keys import Key

# A wrong candidate passes with probability 2^-48, so a decoder may check 2^16 of them in its whole
# search and keep false accepts below 2^-32.
_TAG_BITS = 48
_FLAG_BITS = 5


@dataclass(frozen=True)
class Message:
    """What a frame carries. `period_index`, 0 to 15, is a photo mark's tile size; 0 in a signal."""

    data: bytes
    is_text: bool
    period_index: int = 0


def bit_count(size: int) -> int:
    """Return the bits in a segment that has room for `size` bytes."""
    return _FLAG_BITS + 8 * size + 1 + _TAG_BITS


def seal(message: Message, key: Key, size: int, context: bytes) -> NDArray[np.uint8]:
    """Return the segment's bits. The tag also covers `context`, and seeds the encryption."""
    flags = np.unpackbits(np.array([message.is_text << 4 | message.period_index], np.uint8))[
        -_FLAG_BITS:
    ]
    padded = (message.data + b"\x80").ljust(size + 1, b"\0")
    body = np.concatenate([flags, np.unpackbits(np.frombuffer(padded, np.uint8))[:-7]])
    tag = _tag(body, key, context)
    return np.concatenate([_crypt(body, key, tag), np.unpackbits(np.frombuffer(tag, np.uint8))])


def unseal(bits: NDArray[np.uint8], key: Key, context: bytes) -> Message | None:
    """Return the message in a segment's bits, or None unless its tag is right."""
    tag = tag_of(bits)
    body = _crypt(bits[:-_TAG_BITS], key, tag)
    if not hmac.compare_digest(tag, _tag(body, key, context)):
        return None
    flags = int(np.packbits(body[:_FLAG_BITS])[0]) >> 8 - _FLAG_BITS
    data = np.packbits(body[_FLAG_BITS:]).tobytes().rstrip(b"\0")[:-1]
    return Message(data, is_text=bool(flags >> 4), period_index=flags & 15)


def tag_of(bits: NDArray[np.uint8]) -> bytes:
    """Return the tag that ends a segment."""
    return np.packbits(bits[-_TAG_BITS:]).tobytes()


def _tag(body: NDArray[np.uint8], key: Key, context: bytes) -> bytes:
    return key.tag("frame/1/tag", context + np.packbits(body).tobytes())[: _TAG_BITS // 8]


def _crypt(body: NDArray[np.uint8], key: Key, tag: bytes) -> NDArray[np.uint8]:
    return body ^ key.bits(f"frame/1/cipher/{tag.hex()}", len(body))
