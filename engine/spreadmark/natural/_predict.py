"""Prediction: the public function and its result."""

import math
from dataclasses import dataclass

from spreadmark import _checks
from spreadmark._compute import Progress, computing
from spreadmark._evolution.averages import error_rate
from spreadmark._images import MAX_PIXELS, ImageInput
from spreadmark._keys import Key
from spreadmark._progress import Meter
from spreadmark._reprs import short_repr
from spreadmark._spreading.supplied import check_function
from spreadmark.natural import _message
from spreadmark.natural._carrier import WHITE, Carrier, Scheme
from spreadmark.natural._evolution import final_snr
from spreadmark.natural._host import Host, readable
from spreadmark.natural._priors import Denoiser, blind_prior


@dataclass(frozen=True)
class Prediction:
    """What a picture would carry.

    `message_ber` is the blind decoder's error rate, for raw bits that fill the picture.
    `capacity_bytes` is a length of text or payload that `embed` accepts, whatever the key. It errs
    low: near a limit, it is one size of frame less than nearly every key takes.
    `readable_bytes` is the longest that is also read after the noise, with the given denoiser.
    """

    message_ber: float
    capacity_bytes: int
    readable_bytes: int

    def __repr__(self) -> str:
        return short_repr(self)


@computing()
def predict(
    image: ImageInput,
    *,
    rate: float = 0.125,
    psnr: float = 40,
    sigma: float = 0,
    denoiser: Denoiser | None = None,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Prediction:
    """Predict a picture's error rate and how many bytes it carries, without marking it.

    The prediction is the decoder's state evolution, with the denoiser measured on this picture.
    It needs no key, and is the same each time.

    Args:
        image: The unmarked picture, in any form that `embed` takes.
        rate, psnr: As for `embed`.
        sigma: The standard deviation of the noise that it would meet, as for `attack`.
        denoiser: Your own prior, as for `decode`.
        max_pixels: A larger image is refused.
        progress: Told the fraction done, now and then. It may raise to stop the work.

    >>> prediction = predict("photo.jpg", sigma=8)
    >>> prediction.capacity_bytes, prediction.readable_bytes < 3068
    (3068, True)
    """
    scheme, meter = Scheme(rate, psnr), Meter(progress)
    sigma = _checks.number("sigma", sigma, 0, WHITE)
    check_function("denoiser", denoiser, "a noisy picture and its noise variance")
    host = Host.read(readable(image), max_pixels).levels()
    key = Key("prediction")
    carrier = Carrier(key, scheme, host.shape)
    carrier.require_slots()
    # Embedding reads its own work with no noise and the built-in prior.
    snr = final_snr(host, carrier, blind_prior(None, host.shape), 0, meter.part(0.45))
    capacity = still_read = _message.most_at(snr, key, carrier.slots)
    if sigma or denoiser is not None:
        snr = final_snr(host, carrier, blind_prior(denoiser, host.shape), sigma, meter.part(0.95))
        still_read = min(_message.most_at(snr, key, carrier.slots), capacity)
    meter(1.0)
    return Prediction(error_rate(math.sqrt(snr), 1), capacity, still_read)
