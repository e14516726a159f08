"""Embedding: the public function, its check of its own work, and its result."""

import math
from dataclasses import dataclass

import numpy as np

from spreadmark import _framing, _images
from spreadmark._compute import Progress, computing
from spreadmark._framing import Message
from spreadmark._images import MAX_PIXELS, ImageInput, Notice
from spreadmark._keys import Key
from spreadmark._progress import Meter
from spreadmark._spreading.bits import Bits, check_fit, parse_bits
from spreadmark._spreading.lanes import Floats
from spreadmark.errors import InvalidValueError
from spreadmark.natural import _message
from spreadmark.natural._carrier import Carrier, Scheme
from spreadmark.natural._host import Host, Png, psnr_between, readable
from spreadmark.natural._inference import Inference
from spreadmark.natural._priors import blind_prior
from spreadmark.natural._restoring import clipped_pixels


@dataclass(frozen=True, repr=False)
class Marked(Png):
    """A marked PNG, with its room in raw bits and in bytes of a framed message.

    `text_capacity` is how many bytes of text or payload this picture takes under this key, whatever
    they are. It does not depend on the message, and a longer one may happen to fit. `psnr` is as
    measured. `clipped` counts the pixels that the mark took to black or white: they alone cannot be
    restored exactly. `notices` say what the file lost in becoming a PNG.
    """

    capacity: int
    text_capacity: int
    psnr: float
    clipped: int
    notices: tuple[Notice, ...]


@computing()
def embed(
    image: ImageInput,
    *,
    key: str,
    text: str | None = None,
    payload: bytes | None = None,
    payload_hex: str | None = None,
    bits: Bits | None = None,
    rate: float = 0.125,
    psnr: float = 40,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Marked:
    """Spread a message over a grey or colour picture.

    The message repeats to fill the capacity, `rate` x pixels. A framed one is read back from the
    result, and if that fails the error, `message_too_long`, says how many bytes would fit.

    Args:
        image: A file's bytes or path, an open file, a PIL image or an array.
        key: The secret that the codes are drawn from.
        text: A message that is framed: it gains a length, error correction and a keyed tag.
        payload, payload_hex: Or bytes to be framed, as they are or as hex digits.
        bits: Or a message that goes in raw, as the paper's s does: 0s and 1s, or ±1.
        rate: Bits a pixel, from 1/1024 to 1.
        psnr: How faint the mark is, from 20 to 52 dB.
        max_pixels: A larger image is refused.
        progress: Told the fraction done, now and then. It may raise to stop the work.

    >>> marked = embed("photo.jpg", key="secret", text="hello " * 300)
    >>> marked.capacity, len(decode(marked, key="secret").text)
    (49152, 1800)
    """
    secret, scheme, meter = Key(key), Scheme(rate, psnr), Meter(progress)
    if sum(one is not None for one in (text, payload, payload_hex, bits)) != 1:
        raise InvalidValueError("Give the message as exactly one of text, payload_hex and bits.")
    source = readable(image)
    slots = scheme.capacity(math.prod(_images.image_size(source, max_pixels=max_pixels)))
    message: Message | Floats
    if bits is None:
        message = _message.given_message(text, payload, payload_hex)
        if not _message.capacity(slots):
            raise _too_long(message, 0, "a larger image or a higher rate")
    else:
        message = parse_bits("bits", bits).astype(np.float32)
        check_fit(len(message), slots)
    host = Host.read(source, max_pixels)
    carrier = Carrier(secret, scheme, host.samples.shape)
    fits = _text_capacity(host, secret, carrier, meter.part(0.45))
    if isinstance(message, Message):
        marked, clipped = _marked_and_read(host, message, fits, secret, carrier, meter.part(0.9))
    else:
        marked, clipped = _marked(host, message, carrier, meter.part(0.7))
    measured = psnr_between(host.levels(), marked.levels())
    result = Marked(*marked.png(), slots, fits, measured, clipped, host.picture.notices)
    meter(1.0)
    return result


def _marked(host: Host, signs: Floats, carrier: Carrier, meter: Meter) -> tuple[Host, int]:
    """Return the marked picture, and how many pixels clipped."""
    mark, levels = carrier.mark(signs, meter), host.levels()
    levels += mark
    clipped = clipped_pixels(levels, mark)
    return host.with_levels(levels), clipped


def _read(marked: Host, carrier: Carrier, meter: Meter) -> Floats:
    """Return each slot's log-odds, as a blind decoder finds them."""
    prior = blind_prior(None, carrier.shape)
    inference = Inference(marked.levels(), carrier, carrier.slots, prior, None)
    inference.run(meter)
    return inference.log_odds


def _text_capacity(host: Host, key: Key, carrier: Carrier, meter: Meter) -> int:
    """Return the most bytes that would read, from a trial that is the same for every message."""
    room = _message.capacity(carrier.slots)
    if not room:
        return 0
    signs = _message.signs(Message(bytes(room), is_text=False), key, carrier.slots)
    marked, _ = _marked(host, signs, carrier, meter.part(0.1))
    return _message.most_that_reads(_read(marked, carrier, meter.part(0.9)) * signs, key, room)


def _marked_and_read(
    host: Host, message: Message, fits: int, key: Key, carrier: Carrier, meter: Meter
) -> tuple[Host, int]:
    """Mark the picture with a framed message, and refuse one that does not read back."""
    size, room = len(message.data), _message.capacity(carrier.slots)
    if size <= room:
        frame = _message.sealed(message, host, key, carrier)
        signs = _message.signs(frame, key, carrier.slots)
        marked, clipped = _marked(host, signs, carrier, meter.part(0.1))
        log_odds = _read(marked, carrier, meter.part(0.9))
        if _framing.decode(log_odds, key) == frame:
            return marked, clipped
        if size <= fits:  # the trial was luckier than its margin allows for
            fits = _message.most_that_reads(log_odds * signs, key, size - 1)
    stronger = "a higher rate" if fits == room else "a lower psnr"
    raise _too_long(message, fits, f"a shorter message, a larger image or {stronger}")


def _too_long(message: Message, fits: int, remedies: str) -> InvalidValueError:
    return InvalidValueError(
        f"The message is {len(message.data)} bytes, but {fits} bytes would fit in this image at "
        f"this rate and psnr. Use {remedies}.",
        "message_too_long",
    )
