"""Embedding: X = f + ξ·s/√K in every block."""

import math
from dataclasses import dataclass

import numpy as np

from spreadmark import _framing
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS
from spreadmark._keys import Key
from spreadmark._progress import Meter, run_pieces
from spreadmark.binary._model.arrays import Source, source_shape
from spreadmark.binary._model.bits import Bits, check_fit, parse_bits
from spreadmark.binary._model.codes import Code, Codes, Scheme
from spreadmark.binary._model.layout import deal, scatter
from spreadmark.binary._model.planes import Channel, Plane, PlaneMethod, as_plane
from spreadmark.binary._simd.lanes import LANES, Floats, aligned
from spreadmark.binary._simd.products import multiply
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
    signal = _watermark(code, message.astype(np.float32), Meter(progress))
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


def _watermark(code: Code, message: Floats, meter: Meter) -> Floats:
    """Return the mark, of unit power, that carries a message of ±1 repeated over all slots."""
    layout = code.layout
    image = np.empty((layout.height, layout.width), np.float32)
    amplitudes = layout.amplitudes
    chunks, rows, _ = code.pixel_signs.shape
    sums = aligned(chunks, rows, LANES)
    pieces = range(0, chunks, max(1, 4096 // rows))

    def spread(start: int) -> None:
        bits, work = aligned(*code.slot_signs.shape[1:]), aligned(code.spread.work_size)
        own = range(start, min(start + pieces.step, chunks))
        for chunk in own:
            deal(layout, chunk, message, bits.reshape(-1))
            bits *= code.slot_signs[chunk]
            multiply(code.spread, bits.reshape(-1), sums[chunk].reshape(-1), work)
            sums[chunk] *= code.pixel_signs[chunk] * amplitudes[chunk]
        scatter(layout, np.array(own), sums, image.reshape(-1), (layout.width, 1))

    run_pieces(spread, pieces, meter)
    return image
