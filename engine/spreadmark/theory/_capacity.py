"""The highest rate at which a decoder meets a target error rate."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from spreadmark import _checks
from spreadmark._evolution.averages import deficits
from spreadmark._evolution.equations import Equations, State
from spreadmark._evolution.images import Prior
from spreadmark._reprs import short_repr
from spreadmark.theory._model import MAX_RATE, MIN_RATE, Decoder, Model

# At a phase transition the limit itself is not reached, and the iteration crawls just below it.
_MARGIN = 2e-5
_SAMPLED_MARGIN = 5e-4


@dataclass(frozen=True)
class Capacity:
    """A `rate` in bits a pixel, and the error rate there. They are 0 and None if no rate will do.

    The error rate is far below the target where a phase transition sets the limit. A `sampled`
    rate has a standard error, and the `sweeps` and `seed` of its image.
    """

    rate: float
    message_ber: float | None
    sampled: bool = False
    rate_error: float | None = None
    sweeps: int | None = None
    seed: int | None = None

    def __repr__(self) -> str:
        return short_repr(self, *(() if self.sampled else ("sampled",)))


def capacity(
    *,
    target_ber: float,
    alpha: float = 1.5,
    sigma: float | None = None,
    ebn0_db: float | None = None,
    decoder: Decoder = "blind",
    prior: Prior = "infinite_range",
    sweeps: int = 20,
    seed: int | None = None,
    learn: bool = False,
) -> Capacity:
    """Return the highest rate, up to 100, at which a decoder meets `target_ber` from cold.

    Args:
        target_ber: The highest error rate of the message to accept.
        alpha: The image's smoothness α₀.
        sigma: The noise's standard deviation σ₀.
        ebn0_db: Or the noise as Eb/N0 = 10·log10(1 / 2σ₀²), in dB: eq. (75).
        decoder: `blind`, or `informed` of the original.
        prior, sweeps, seed, learn: As for `ber`.

    >>> round(capacity(target_ber=1e-3, sigma=0, decoder="informed").rate, 3)
    2.085
    """
    model, deviation = Model(prior, sweeps, seed, learn), _checks.noise(sigma, ebn0_db)
    target = _checks.number("target_ber", target_ber, 1e-100, 0.4)
    equations = model.equations(decoder, 1.0, alpha, deviation)
    if model.is_sampled(decoder):
        rate, error = _searched_rate(equations, target)
        found = Capacity(rate, None, True, error, model.sweeps, model.seed)
    else:
        found = Capacity(min(_matched_rate(equations, target), MAX_RATE), None)
    if found.rate < MIN_RATE:
        return replace(found, rate=0.0)
    return replace(found, message_ber=replace(equations, rate=found.rate).solve("cold").message_ber)


def _searched_rate(equations: Equations, target: float) -> tuple[float, float | None]:
    """Return the rate by bisection, and its standard error where it is just too high."""
    low, high = MIN_RATE / 2, MAX_RATE
    while high > low * (1 + _SAMPLED_MARGIN):
        middle = math.sqrt(low * high)
        meets = replace(equations, rate=middle).solve("cold").message_ber <= target
        low, high = (middle, high) if meets else (low, middle)
    beyond = replace(equations, rate=high)
    errors = beyond.errors(beyond.solve("cold"))
    return low, errors.rate if errors else None


def _matched_rate(unit_rate: Equations, target: float) -> float:
    """A matched decoder has m̂ = q̂, and each value of m̂ is a fixed point at exactly one rate.

    From cold, m̂ climbs to the first fixed point, so the capacity is the least such rate on the way
    to the target's m̂.
    """
    from scipy.optimize import minimize_scalar  # slow to import, and `ber` does without

    needed = NormalDist().inv_cdf(target) ** 2

    def stalling_rate(log_m_hat: float) -> float:
        m_hat = math.exp(log_m_hat)
        doubt = deficits(m_hat, m_hat)[1]
        return unit_rate.fields(State(doubt, doubt, unit_rate.image.r0)).m_hat / m_hat

    grid = np.linspace(math.log(0.01), math.log(needed), 100).tolist()
    lowest = min(range(len(grid)), key=lambda index: stalling_rate(grid[index]))
    bounds = grid[max(lowest - 1, 0)], grid[min(lowest + 1, len(grid) - 1)]
    refined = minimize_scalar(stalling_rate, bounds=bounds, method="bounded")
    return min(float(refined.fun), stalling_rate(grid[lowest])) * (1 - _MARGIN)
