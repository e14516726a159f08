"""The highest rate at which a decoder meets a target error rate."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from spreadmark import _checks
from spreadmark.theory._averages import deficits
from spreadmark.theory._prediction import MAX_RATE, MIN_RATE, Decoder, ber, checked_equations
from spreadmark.theory._saddle_point import State

# At a phase transition the limit itself is not reached, and the iteration crawls just below it.
_MARGIN = 2e-5


@dataclass(frozen=True)
class Capacity:
    """A `rate` in bits a pixel, and the error rate there. They are 0 and None if no rate will do.

    The error rate is far below the target where a phase transition sets the limit.
    """

    rate: float
    message_ber: float | None


def capacity(
    *,
    target_ber: float,
    alpha: float = 1.5,
    sigma: float | None = None,
    ebn0_db: float | None = None,
    decoder: Decoder = "blind",
) -> Capacity:
    """Return the highest rate, up to 100, at which a matched decoder meets `target_ber` from cold.

    A matched decoder has m̂ = q̂, and each value of m̂ is a fixed point at exactly one rate. From
    cold, m̂ climbs to the first fixed point, so the capacity is the least such rate on the way to
    the target's m̂.

    Args:
        target_ber: The highest error rate of the message to accept.
        alpha: The image's smoothness α₀.
        sigma: The noise's standard deviation σ₀.
        ebn0_db: Or the noise as Eb/N0 = 10·log10(1 / 2σ₀²), in dB: eq. (75).
        decoder: `blind`, or `informed` of the original.

    >>> round(capacity(target_ber=1e-3, sigma=0, decoder="informed").rate, 3)
    2.085
    """
    from scipy.optimize import minimize_scalar  # slow to import, and `ber` does without

    deviation = _checks.noise(sigma, ebn0_db)
    unit_rate = checked_equations(decoder, 1.0, alpha, deviation)
    needed = NormalDist().inv_cdf(_checks.number("target_ber", target_ber, 1e-100, 0.4)) ** 2

    def stalling_rate(log_m_hat: float) -> float:
        m_hat = math.exp(log_m_hat)
        doubt = deficits(m_hat, m_hat)[1]
        return unit_rate.fields(State(doubt, doubt, unit_rate.r0)).m_hat / m_hat

    grid = np.linspace(math.log(0.01), math.log(needed), 100).tolist()
    lowest = min(range(len(grid)), key=lambda index: stalling_rate(grid[index]))
    bounds = grid[max(lowest - 1, 0)], grid[min(lowest + 1, len(grid) - 1)]
    refined = minimize_scalar(stalling_rate, bounds=bounds, method="bounded")
    limit = min(float(refined.fun), stalling_rate(grid[lowest]))
    rate = min(limit * (1 - _MARGIN), MAX_RATE)
    if rate < MIN_RATE:
        return Capacity(0.0, None)
    return Capacity(rate, ber(rate=rate, alpha=alpha, sigma=deviation, decoder=decoder).message_ber)
