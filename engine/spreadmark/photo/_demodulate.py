"""Read the frame from a locked spectrum."""

import math

import numpy as np
from numpy.typing import NDArray

from spreadmark import _framing
from spreadmark.photo._lock import Lock
from spreadmark.photo._pattern import CODE_BITS, MAX_PAYLOAD_BYTES, Pattern
from spreadmark.photo._spectrum import Points, Spectrum

# The Eb/N0 at which the code reads about half of its frames.
_THRESHOLD_DB = -0.8
# Near that threshold, where it matters, true LLRs have about this standard deviation.
_LLR_SCALE = 1.3


def demodulate(
    spectrum: Spectrum, pattern: Pattern, lock: Lock
) -> tuple[_framing.Message, float] | None:
    """Return the message and its margin in decibels, or None if no tag fits."""
    heard = lock.values(spectrum, pattern.points)
    pilots = lock.values(spectrum, pattern.pilots) * pattern.phases.conj()
    # Another key's pilots and the host's own periods stand out, and would shout down the rest.
    loudest = 2.5 * math.sqrt(np.mean(abs(heard) ** 2)) + 1e-9
    heard /= np.maximum(1, abs(heard) / loudest)
    evidence = pattern.pool(heard * _gains(pattern, pilots))
    evidence *= _LLR_SCALE / (evidence.std() + 1e-9)
    message = _framing.decode(evidence, pattern.key)
    if message is None or not 0 < len(message.data) <= MAX_PAYLOAD_BYTES:
        return None

    agreement = evidence * _framing.encode(message, pattern.key, CODE_BITS)
    bits = _framing.bit_count(len(message.data), CODE_BITS)
    ebn0 = agreement.mean() ** 2 / (2 * agreement.var() + 1e-9) * CODE_BITS / bits
    return message, max(0.0, 10 * math.log10(ebn0) - _THRESHOLD_DB)


def _gains(pattern: Pattern, pilots: NDArray[np.complex128]) -> NDArray[np.float64]:
    """Estimate the mark's amplitude at each data point from the pilots' amplitudes.

    The estimate is the mean over a family of smooth curves, each weighted by how well it fits.
    """
    at_pilots = _curves(pattern.pilots) * (pilots != 0)
    norms = np.linalg.norm(at_pilots, axis=1) + 1e-9
    fits = np.maximum(at_pilots @ pilots.real / norms, 0) ** 2
    # A strong mark varies by more than the noise, and no one curve should then win outright.
    fits /= max(1.0, fits.max() / 100)
    weights = np.exp(fits - fits.max()) / norms
    gains: NDArray[np.float64] = weights @ _curves(pattern.points)
    return gains


def _curves(points: Points) -> NDArray[np.float64]:
    """Rising as the host thins out, then falling from where blur or compression sets in."""
    radius = np.hypot(*points.T) / 24
    rises = radius ** np.array([0.0, 0.5, 1.0, 1.5])[:, None]
    falls = 1 / (
        1 + np.square(np.square(radius / np.array([0.5, 0.7, 0.9, 1.15, 1.5, 2, 4])[:, None]))
    )
    curves: NDArray[np.float64] = (rises[:, None] * falls).reshape(-1, len(points))
    return curves
