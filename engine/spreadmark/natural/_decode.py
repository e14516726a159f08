"""Decoding: the public function, its checks and its result."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark import _checks, _framing, _images
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS, ImageInput, Readable
from spreadmark._keys import Key
from spreadmark._progress import Meter
from spreadmark._reprs import short_repr
from spreadmark._spreading.arrays import size_mismatch
from spreadmark._spreading.bits import Bits, check_expected, format_bits, parse_bits, to_signs
from spreadmark._spreading.lanes import Floats
from spreadmark._spreading.supplied import check_function
from spreadmark.errors import InvalidValueError, blaming
from spreadmark.natural import _message
from spreadmark.natural._carrier import WHITE, Carrier, Scheme
from spreadmark.natural._host import Host, Png, readable
from spreadmark.natural._inference import Inference
from spreadmark.natural._priors import Denoiser, Known, blind_prior
from spreadmark.natural._restoring import clipped_pixels, unmarked

_SECONDS_A_PIXEL = 1e-6  # in colour, and three times what grey takes


@dataclass(frozen=True)
class Decoded:
    """What a decoder read. It is true if `found`.

    For a framed message, `found` means that its keyed tag was right. It is in `payload` and
    `payload_hex`, and in `text` if it was embedded as text. For raw bits, `found` means that the
    picture correlates with this key's codes beyond chance, and `bits` holds the best guess either
    way. `log_odds` is log P(1)/P(0) of each raw bit. `estimated_ber` is their error rate as the
    picture alone implies it, whatever it went through, and `ber` as measured against
    `expected_bits`. A negative of the picture inverts every bit unnoticed, and a mark too faint to
    be `found` may be read inverted too.

    `sigma` is as given or as learnt. Learnt blind, it includes the photograph's own grain.
    `exact` means that a framed message was read from an untouched file: `restored_image` is then
    the original, but for `clipped` pixels. Otherwise it is an estimate, with the noise reduced.
    An edit that stays within the mark's reach of black or white (11 levels at 40 dB) is not seen.
    """

    found: bool
    text: str | None
    payload: bytes | None
    bits: str | None
    log_odds: Floats
    estimated_ber: float | None
    ber: float | None
    sigma: float
    iterations: int
    converged: bool
    exact: bool
    clipped: int | None
    restored_image: Png | None

    @property
    def payload_hex(self) -> str | None:
        return None if self.payload is None else self.payload.hex()

    def __bool__(self) -> bool:
        return self.found

    def __repr__(self) -> str:
        return short_repr(self, "log_odds", "restored_image")

    def to_array(self) -> NDArray[Any]:
        """Return the restored picture's samples."""
        return self._restored().to_array()

    def to_pil(self) -> Image.Image:
        """Return the restored picture."""
        return self._restored().to_pil()

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the restored picture as a PNG, and return the path."""
        return self._restored().save(path)

    def _restored(self) -> Png:
        if self.restored_image is None:
            raise InvalidValueError("There is no restored image. Decode with include_image=True.")
        return self.restored_image


def check_decode(
    image: ImageInput | Readable,
    *,
    key: str,
    rate: float = 0.125,
    psnr: float = 40,
    bit_count: int | None = None,
    expected_bits: Bits | None = None,
    sigma: float | None = None,
    original: ImageInput | Readable | None = None,
    denoiser: Denoiser | None = None,
    include_image: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> float:
    """Check the arguments of `decode`, and return roughly the seconds it takes on one core.

    Only the headers of files are read.

    >>> check_decode("photo.jpg", key="secret") < 1
    True
    """
    Key(key)
    scheme = Scheme(rate, psnr)
    _checks.flag("include_image", include_image)
    check_function("denoiser", denoiser, "a noisy picture and its noise variance")
    if sigma is not None:
        _checks.number("sigma", sigma, 0, WHITE)
    size = _images.image_size(readable(image), max_pixels=max_pixels)
    if original is not None:
        if denoiser is not None:
            raise InvalidValueError(
                "Give original or denoiser, not both: each stands for the prior."
            )
        source = readable(original, "original")
        with blaming("original"):
            its_size = _images.image_size(source, max_pixels=max_pixels)
        if sorted(its_size) != sorted(size):  # a file may yet turn out to lie on its side
            raise size_mismatch(its_size[::-1], size[::-1], "marked image")
    check_expected(bit_count, expected_bits, scheme.capacity(math.prod(size)))
    return 0.01 + _SECONDS_A_PIXEL * math.prod(size)


@computing()
def decode(
    image: ImageInput,
    *,
    key: str,
    rate: float = 0.125,
    psnr: float = 40,
    bit_count: int | None = None,
    expected_bits: Bits | None = None,
    sigma: float | None = None,
    original: ImageInput | None = None,
    denoiser: Denoiser | None = None,
    include_image: bool = False,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Decoded:
    """Estimate the message and the picture together.

    A decode starts cold, knowing nothing of the message, and has no randomness of its own.

    Args:
        image: The marked picture at its own size: a file's bytes or path, an open file, a PIL
            image or an array.
        key, rate, psnr: As given to `embed`.
        bit_count: How many raw bits to read. Without it or `expected_bits`, a frame is sought.
        expected_bits: The bits that were embedded. They only score the result.
        sigma: The standard deviation of the noise that was added, in levels. Learnt if None.
        original: The unmarked picture. The decoder is then informed, and needs no prior.
        denoiser: Your own prior: a function of a noisy picture and its noise variance that returns
            the picture without the noise. The picture is float32 in levels of 0 to 255, [height,
            width] or [height, width, 3]. It is called twice a round, and must not be random.
        include_image: Whether to return `restored_image`.
        max_pixels: A larger image is refused.
        progress: Told the fraction done, now and then. It may raise to stop the work.

    >>> marked = embed("photo.jpg", key="secret", text="hello")
    >>> decoded = decode(marked, key="secret", include_image=True)
    >>> decoded.text, decoded.exact
    ('hello', True)
    """
    source = readable(image)
    known = None if original is None else readable(original, "original")
    check_decode(
        source, key=key, rate=rate, psnr=psnr, bit_count=bit_count, expected_bits=expected_bits,
        sigma=sigma, original=known, denoiser=denoiser, include_image=include_image,
        max_pixels=max_pixels,
    )  # fmt: skip
    secret, meter = Key(key), Meter(progress)
    expected = None if expected_bits is None else parse_bits("expected_bits", expected_bits)
    bit_count = int(bit_count or 0) if expected is None else len(expected)
    host = Host.read(source, max_pixels).grey_if_it_looks_so()
    informant = None if known is None else _read_original(known, host, max_pixels)
    carrier, levels = Carrier(secret, Scheme(rate, psnr), host.samples.shape), host.levels()
    prior = blind_prior(denoiser, carrier.shape) if informant is None else Known(informant.levels())
    given = None if sigma is None else float(sigma)
    inference = Inference(levels, carrier, bit_count or carrier.slots, prior, given)
    inference.run(meter.part(0.8))
    bits = to_signs(inference.log_odds > 0)

    frame = None if bit_count else _framing.decode(inference.log_odds, secret)
    restored, clipped = None, None
    if frame is not None:
        signs = _message.signs(frame, secret, carrier.slots)
        inference.settle_on(signs)
        plain, clipped = _taken_off(host, carrier.mark(signs, meter.part(0.85)))
        restored = plain if plain and _message.is_sealed_to(frame, plain, secret, carrier) else None
    exact = restored is not None
    deviation = 0.0 if exact and given is None else inference.sigma(meter.part(0.9))
    if include_image and not exact:
        restored = informant or host.with_levels(inference.picture(meter.part(0.98)))
    message = frame and _message.unsealed(frame)
    decoded = Decoded(
        found=inference.is_marked if bit_count else frame is not None,
        text=message.data.decode(errors="replace") if message and message.is_text else None,
        payload=message.data if message else None,
        bits=format_bits(bits) if bit_count else None,
        log_odds=inference.log_odds,
        estimated_ber=inference.estimated_ber,
        ber=None if expected is None else float(np.mean(bits != expected)),
        sigma=deviation,
        iterations=inference.rounds,
        converged=inference.converged,
        exact=exact,
        clipped=clipped,
        restored_image=Png(*restored.png()) if restored and include_image else None,
    )
    meter(1.0)
    return decoded


def _taken_off(marked: Host, mark: Floats) -> tuple[Host | None, int]:
    """Return the picture that this mark was added to, if there can be one, and what clipped.

    Noise on pure white or black escapes the frame's check, but leaves levels that cannot be.
    """
    levels = marked.levels()
    plain = unmarked(levels, mark)
    is_possible = plain.min() >= 0 and plain.max() <= WHITE
    return marked.with_levels(plain) if is_possible else None, clipped_pixels(levels, mark)


def _read_original(source: Readable, marked: Host, max_pixels: int) -> Host:
    with blaming("original"):
        original = Host.read(source, max_pixels)
    original = original.grey_if_it_looks_so() if marked.is_grey else original
    ours, theirs = original.samples.shape, marked.samples.shape
    if ours[1:] != theirs[1:]:
        raise size_mismatch(ours[1:], theirs[1:], "marked image")
    if ours != theirs:
        kinds = ["grey" if shape[0] == 1 else "in colour" for shape in (ours, theirs)]
        raise InvalidValueError(
            f"The original is {kinds[0]}, but the marked image is {kinds[1]}. Send the image that "
            "was marked.",
            "size_mismatch",
        )
    return original
