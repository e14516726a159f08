"""Embedding: X = f + w, where w is the mark of the paper's eq. (3)."""

import math
from dataclasses import dataclass

import numpy as np

from spreadmark import _framing
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS
from spreadmark._keys import Key
from spreadmark._progress import Meter
from spreadmark._reprs import short_repr
from spreadmark._spreading.arrays import Source, loaded, source_shape
from spreadmark._spreading.bits import Bits, check_fit, parse_bits, utf8
from spreadmark._spreading.codes import Codes, Scheme
from spreadmark._spreading.lanes import Floats
from spreadmark._spreading.watermark import watermark
from spreadmark.binary._model.planes import Channel, Plane, PlaneMethod, as_plane
from spreadmark.binary._shown import Shown
from spreadmark.errors import InvalidValueError


@dataclass(frozen=True)
class Marked(Shown):
    """A marked `signal`, the `plane` under it, and its room in raw bits and in bytes of text."""

    signal: Floats
    plane: Plane
    capacity: int
    text_capacity: int

    def __repr__(self) -> str:
        return short_repr(self)

    def _shown(self) -> Floats:
        return self.signal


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

    The message is one of `text` and `bits`, and repeats to fill the capacity, `rate` x pixels.

    Args:
        image: A file's bytes or path, an open file, a PIL image or an array. One of two levels is
            taken as it is, and any other is binarized.
        key: The secret that the codes ξ are drawn from.
        text: A message that gains a length, error correction and a keyed tag.
        bits: A message that goes in raw, as the paper's s does: 0s and 1s, or ±1.
        rate: Bits a pixel, the paper's β = K/N.
        block: The side of a block, whose N = block² pixels a bit is spread over.
        codes: The paper's `random` codes, faster `orthogonal` ones, or `coupled` ones, which
            decode at higher rates.
        method, channel: As for `binarize`.
        max_pixels: A larger image is refused.
        progress: Told the fraction done, now and then. It may raise to stop the work.

    >>> marked = embed(sample(seed=1), key="secret", text="hello")
    >>> decode(attack(marked.signal, sigma=1.0, seed=2), key="secret").text
    'hello'
    """
    secret, scheme = Key(key), Scheme(rate, block, codes)
    image = loaded(image, "image")
    capacity = scheme.capacity(math.prod(source_shape(image, max_pixels)))
    if bits is not None and text is None:
        message = parse_bits("bits", bits)
        check_fit(len(message), capacity)
    elif text is not None and bits is None:
        message = _framing.encode(_framing.Message(utf8(text), is_text=True), secret, capacity)
    else:
        raise InvalidValueError("Give the message as exactly one of text and bits.")
    plane = as_plane(image, method, channel, max_pixels)
    code = scheme.code(secret, *plane.shape)
    signal = watermark(code, message.astype(np.float32), Meter(progress))
    signal += plane
    return Marked(signal, plane, capacity, _framing.capacity(capacity))
