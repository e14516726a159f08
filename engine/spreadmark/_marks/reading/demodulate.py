"""Read the frame from a locked spectrum."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark import _framing
from spreadmark._imaging.spectrum import Points
from spreadmark._keys import Key
from spreadmark._marks.format.tile import (
    MAX_PAYLOAD_BYTES,
    Pattern,
    codeword,
    protected_bits,
)
from spreadmark._marks.reading.lock import Lock

# The Eb/N0 at which the code reads about half of its frames.
_THRESHOLD_DB = -0.8
# Near that threshold, where it matters, true LLRs have about this standard deviation.
_LLR_SCALE = 1.3


@dataclass(frozen=True)
class Frame:
    """A frame whose tag fits."""

    message: _framing.Message
    margin_db: float
    residual: NDArray[np.float64]
    """The evidence that the message does not explain."""


def evidence_at(lock: Lock) -> NDArray[np.float64]:
    """Return what a lock says of each of the frame's signs. Only the pilots set the weights."""
    pattern = lock.pattern
    heard = lock.values(pattern.points)
    pilots = lock.values(pattern.pilots) * pattern.phases.conj()
    # Another key's pilots and the host's own periods stand out, and would shout down the rest.
    loudest = 2.5 * math.sqrt(np.mean(abs(heard) ** 2)) + 1e-9
    heard /= np.maximum(1, abs(heard) / loudest)
    return pattern.pool(heard * _gains(pattern, pilots))


def frame_in(evidence: NDArray[np.float64], key: Key, *, quick: bool = False) -> Frame | None:
    """Return the frame behind evidence of any scale, or None if no tag fits."""
    evidence = _as_llrs(evidence)
    message = _framing.decode(evidence, key, quick=quick)
    if message is None or not 0 < len(message.data) <= MAX_PAYLOAD_BYTES:
        return None

    code = codeword(message, key)
    amplitude = np.mean(evidence * code)
    residual = evidence - amplitude * code
    ebn0 = amplitude**2 / (2 * residual.var() + 1e-9) * len(code) / protected_bits(message)
    return Frame(message, max(0.0, 10 * math.log10(ebn0) - _THRESHOLD_DB), residual)


def _as_llrs(evidence: NDArray[np.float64]) -> NDArray[np.float64]:
    return evidence * (_LLR_SCALE / (float(evidence.std()) + 1e-9))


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
