"""State evolution: the rounds of `_inference`, followed in their statistics alone.

The codes make the mark look like white Gaussian noise, of which the decoder knows a part ω and
lacks a part of variance V. A round adds such noise to the picture, tilted, rounded and clipped as
a mark is, and measures what the prior makes of it. That gives κ and τ², and those the next V.
"""

import math

import numpy as np

from spreadmark._evolution.averages import deficits
from spreadmark._progress import Meter
from spreadmark._spreading.lanes import Floats
from spreadmark.natural._attack import gaussian
from spreadmark.natural._carrier import WHITE, Carrier
from spreadmark.natural._host import dot
from spreadmark.natural._inference import MAX_ROUNDS, TOLERANCE, corrected, variance_left
from spreadmark.natural._priors import Prior
from spreadmark.natural._tilt import tilted

_CERTAIN = 60  # a signal-to-noise ratio at which no picture has a wrong bit


def final_snr(host: Floats, carrier: Carrier, prior: Prior, sigma: float, meter: Meter) -> float:
    """Return κ²/τ², the signal-to-noise ratio of each bit when the blind decoder stops."""
    power = carrier.scheme.power
    gain, variance, snr = 1.0, power, 0.0
    for done in range(MAX_ROUNDS):
        before, part = snr, meter.part(1 - 0.75 ** (done + 1))
        gain, noise = _round(host, carrier, prior, sigma, gain, variance, part)
        if gain <= 0:
            return 0.0
        snr = gain**2 * carrier.energy / noise
        if snr < before * (1 + TOLERANCE) or snr > _CERTAIN:
            break
        _, doubt = deficits(snr, snr)
        left = variance_left(gain**2 * power, doubt, 1 / noise)
        variance = left / (1 - left / noise)
    return snr


def _round(
    host: Floats, carrier: Carrier, prior: Prior, sigma: float, gain: float, variance: float,
    meter: Meter,
) -> tuple[float, float]:  # fmt: skip
    """Return the new κ, and the variance of t − κ·A·s.

    The part that the decoder lacks is tried with both signs, so that chance correlations with
    the picture cancel.
    """
    power, fill = carrier.scheme.power, carrier.fill
    lacking = min(variance / gain**2, power)
    random = np.random.default_rng(0)
    known, unknown = random.standard_normal((2, *host.shape), np.float32)
    known *= np.float32(math.sqrt(power - lacking))
    unknown *= np.float32(math.sqrt(lacking))
    with_known = with_unknown = square = 0.0
    for sign, part in (1, 0.5), (-1, 1.0):
        marked = np.clip(host + np.rint(tilted(known + sign * unknown)), 0, WHITE)
        seen = gaussian(marked, sigma, np.random.default_rng(1))
        seen -= np.float32(gain) * tilted(known)
        correction = corrected(seen, variance, carrier, prior, None, meter.part(part))
        share = fill / (2 * host.size)
        with_known += share * dot(correction, known)
        with_unknown += share * sign * dot(correction, unknown)
        square += share * dot(correction, correction)
    signal = gain * (power - lacking) + with_known + with_unknown
    total = gain**2 * (power - lacking) + 2 * gain * with_known + square
    return signal / power, max(total - signal**2 / power, 1e-9)
