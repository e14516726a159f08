"""Embedding: X = f + ξ·s/√K in every block."""

import math
from dataclasses import dataclass

import numpy as np

from spreadmark import _framing
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS
from spreadmark._keys import Key
from spreadmark._progress import Meter
from spreadmark.binary._model.arrays import Source, source_shape
from spreadmark.binary._model.bits import Bits, check_fit, parse_bits
from spreadmark.binary._model.codes import Codes, Scheme
from spreadmark.binary._model.planes import Channel, Plane, PlaneMethod, as_plane
from spreadmark.binary._model.watermark import watermark
from spreadmark.binary._simd.lanes import Floats
from spreadmark.errors import InvalidValueError


@dataclass(frozen=True)
class Marked:
    """A marked `signal`, the `plane` under it, and its room in raw bits and in bytes of text."""

    signal: Floats
    plane: Plane
    capacity: int
    text_capacity: int


@computing()
def embed(
    image: Source,
    *,
    key: str,
    text: str | None = None,
    bits: Bits | None = None,
    rate: float = 0.125,
    block: int = 32,
    codes: Codes = "random",
    method: PlaneMethod = "parity",
    channel: Channel = "luma",
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Marked:
    """Add a mark of unit power to a binary image.

    A two-level `image` is taken as it is, and any other is binarized by `method` and `channel`.
    The message is one of `text`, which gains a length, error correction and a keyed tag, and
    `bits`, which go in raw. It repeats to fill `rate` (β) bits a pixel, spread over blocks of
    `block` x `block` pixels.

    >>> marked = embed(sample(seed=1), key="secret", text="hello")
    >>> decode(attack(marked.signal, sigma=1.0, seed=2), key="secret").text
    'hello'
    """
    secret, scheme = Key(key), Scheme(rate, block, codes)
    capacity = scheme.capacity(math.prod(source_shape(image, max_pixels)))
    if bits is not None and text is None:
        message = parse_bits("bits", bits)
        check_fit(len(message), capacity)
    elif text is not None and bits is None:
        message = _framing.encode(_framing.Message(_utf8(text), is_text=True), secret, capacity)
    else:
        raise InvalidValueError("Give the message as exactly one of text and bits.")
    plane = as_plane(image, method, channel, max_pixels)
    code = scheme.code(secret, *plane.shape)
    signal = watermark(code, message.astype(np.float32), Meter(progress))
    signal += plane
    return Marked(signal, plane, capacity, _framing.capacity(capacity))


def _utf8(text: str) -> bytes:
    if not text:
        raise InvalidValueError("text is empty. Give at least one character.")
    try:
        return text.encode()
    except UnicodeEncodeError as error:
        raise InvalidValueError(
            f"text is not valid Unicode: character {error.start + 1} is a lone surrogate."
        ) from None
