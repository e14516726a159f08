"""Framed messages, which end in a check of the picture that they were put in."""

import hmac
import math
from dataclasses import replace

import numpy as np

from spreadmark import _framing
from spreadmark._framing import Message
from spreadmark._keys import Key
from spreadmark._spreading.bits import utf8
from spreadmark._spreading.lanes import Floats
from spreadmark.errors import InvalidValueError
from spreadmark.natural._carrier import WHITE, Carrier
from spreadmark.natural._host import Host

CHECK_BYTES = 4

_MARGIN = 0.08  # of each bit's signal, given up so that a size that is promised holds for any bytes
_SMALLEST_FRAME = 8
# A prediction tries many draws of the errors, and so needs less of a margin.
_PREDICTED_MARGIN, _PREDICTED_SLOTS, _MOST_DRAWS = 0.04, 1 << 19, 32


def given_message(text: str | None, payload: bytes | None, payload_hex: str | None) -> Message:
    """Return whichever of the three is not None."""
    if text is not None:
        return Message(utf8(text), is_text=True)
    if payload_hex is not None:
        try:
            payload = bytes.fromhex("".join(payload_hex.split()).lower().removeprefix("0x"))
        except (AttributeError, TypeError, ValueError):
            raise InvalidValueError(
                "payload_hex must have two hexadecimal digits for each byte, as in 48690a."
            ) from None
    if not isinstance(payload, bytes | bytearray | memoryview):
        raise InvalidValueError(
            f"payload must be bytes, not {type(payload).__name__}. Give a string as text."
        )
    if not payload:
        raise InvalidValueError("The payload is empty. Give at least one byte.")
    return Message(bytes(payload), is_text=False)


def capacity(slots: int) -> int:
    """Return the most bytes of message that a frame of `slots` signs has room for."""
    return max(_framing.capacity(slots) - CHECK_BYTES, 0)


def sealed(message: Message, host: Host, key: Key, carrier: Carrier) -> Message:
    """Return what the frame holds: the message, and then the check."""
    return replace(message, data=message.data + _check(host, key, carrier))


def unsealed(frame: Message) -> Message:
    return replace(frame, data=frame.data[:-CHECK_BYTES])


def is_sealed_to(frame: Message, host: Host, key: Key, carrier: Carrier) -> bool:
    return hmac.compare_digest(frame.data[-CHECK_BYTES:], _check(host, key, carrier))


def _check(host: Host, key: Key, carrier: Carrier) -> bytes:
    """Levels that the mark may clip count as alike, since they cannot be had back."""
    reach, samples = carrier.scheme.reach, host.samples
    kept = np.clip(samples, reach * host.unit, (WHITE - reach) * host.unit)
    data = kept.astype(samples.dtype.newbyteorder(">"), copy=False).tobytes()
    return key.tag("natural/1/check", data)[:CHECK_BYTES]


def signs(frame: Message, key: Key, slots: int) -> Floats:
    return _framing.encode(frame, key, slots).astype(np.float32)


def most_that_reads(odds: Floats, key: Key, most: int, margin: float = _MARGIN) -> int:
    """Return the most bytes, up to `most`, that would read where slots are right at these odds.

    Each size of frame is tried on the very errors that the picture made, and a margin more.
    """
    slots = len(odds)
    weakened = odds - np.float32(margin) * odds.mean()
    # Between these sizes, the code is that of the next larger one.
    sizes = {base << power for base in (2, 3) for power in range(slots.bit_length())}
    for size in sorted(sizes | {_framing.capacity(slots)}, reverse=True):
        if _SMALLEST_FRAME <= size <= min(most + CHECK_BYTES, _framing.capacity(slots)):
            frame = Message(bytes(size), is_text=False)
            if _framing.decode(weakened * signs(frame, key, slots), key, quick=True) == frame:
                return size - CHECK_BYTES
    return 0


def most_at(snr: float, key: Key, slots: int) -> int:
    """Return the most bytes that would read under any key, at this signal-to-noise ratio."""
    random, most = np.random.default_rng(0), capacity(slots)
    for _ in range(min(_PREDICTED_SLOTS // slots + 2, _MOST_DRAWS)):
        odds = 2 * (snr + math.sqrt(snr) * random.standard_normal(slots, np.float32))
        most = most_that_reads(odds, key, most, _PREDICTED_MARGIN)
    return most
