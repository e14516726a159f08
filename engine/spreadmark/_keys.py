"""All keyed randomness. It comes from SHAKE-256 and HMAC, so it is the same in every version."""

import hashlib
import hmac
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from spreadmark._unicode import normalised
from spreadmark.errors import InvalidValueError

Keys = str | Mapping[str, str]
"""A secret, or several by their names."""

_BLOCK_BYTES, _PADS = 64, (0x36, 0x5C)  # of HMAC-SHA-256


class Key:
    """A secret, from which independent streams are drawn by label.

    Keys that differ only in how their accents are composed are the same key.
    """

    def __init__(self, secret: str, name: str | None = None) -> None:
        self.name = name
        if not isinstance(secret, str | None):
            raise InvalidValueError(
                f"key must be a string, not {type(secret).__name__}. For bytes, give key.hex()."
            )
        if not secret:
            raise InvalidValueError("The key is empty. Use any non-empty string.", "missing_key")
        text = normalised("NFC", secret).encode("utf-8", "surrogatepass")
        root = hmac.digest(b"spreadmark", text, "sha256").ljust(_BLOCK_BYTES, b"\0")
        # HMAC with its two padded keys hashed once, since a long list takes a million tags.
        self._inner, self._outer = (hashlib.sha256(bytes(b ^ pad for b in root)) for pad in _PADS)

    def tag(self, label: str, data: bytes = b"") -> bytes:
        """Return 32 bytes that authenticate `data` for the use named by `label`."""
        inner, outer = self._inner.copy(), self._outer.copy()
        inner.update(label.encode() + b"\0" + data)
        outer.update(inner.digest())
        return outer.digest()

    def stream(self, label: str, count: int) -> bytes:
        """Return `count` bytes. A longer stream of one label begins with the shorter."""
        return hashlib.shake_256(self.tag("stream", label.encode())).digest(count)

    def bits(self, label: str, count: int) -> NDArray[np.uint8]:
        """Return the stream as `count` values of 0 or 1, high bit first."""
        packed = np.frombuffer(self.stream(label, (count + 7) // 8), np.uint8)
        return np.unpackbits(packed, count=count)

    def signs(self, label: str, count: int) -> NDArray[np.int8]:
        """Return the stream as `count` signs: +1 for a 1 bit, -1 for a 0 bit."""
        signs = self.bits(label, count).view(np.int8)
        signs *= 2
        signs -= 1
        return signs

    def permutation(self, label: str, count: int) -> NDArray[np.intp]:
        """Return the order that sorts `count` little-endian 64-bit words of the stream."""
        return np.argsort(np.frombuffer(self.stream(label, 8 * count), "<u8"), kind="stable")


def keys_of(given: Keys) -> list[Key]:
    """Check one secret, or a mapping of names to secrets, and return the keys in their order."""
    if not isinstance(given, Mapping):
        return [Key(given)]
    if not given:
        raise InvalidValueError("There are no keys to try. Give at least one.", "missing_key")
    if not all(isinstance(name, str) for name in given):
        raise InvalidValueError("The names of keys must be strings.")
    return [Key(secret, name) for name, secret in given.items()]
