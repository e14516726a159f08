"""Averages for a spin whose true value is +1, and whose field h is Gaussian.

These are the integrals over Dz in the paper's eqs. (55) to (63). A narrow field is integrated over
its own normal deviate. For a wide one the integrands are nearly steps, so a step whose average is
known is taken out first, and what is left is smooth and soon vanishes. Either way the trapezoid
rule is then good to about 1e-12, and small results keep their relative accuracy.
"""

import math

import numpy as np

_STEP = 0.3
_Z = _STEP * np.arange(-30, 31)
_Z_WEIGHTS = _STEP * np.exp(-(_Z**2) / 2) / math.sqrt(2 * math.pi)
_Y = _STEP * np.arange(-90, 91)
_Y_WEIGHTS = _STEP / np.cosh(_Y) ** 2
# What is left of 1 − tanh(y) without the step erfc(y). It is odd in y.
_REST_WEIGHTS = _STEP * np.sign(_Y) * [2 / (1 + math.exp(2 * y)) - math.erfc(y) for y in np.abs(_Y)]


def deficits(mean: float, variance: float) -> tuple[float, float]:
    """Return the averages of 1 − tanh(h) and of 1 − tanh²(h)."""
    deviation = math.sqrt(variance)
    if deviation < 1:
        miss = 2 / (1 + np.exp(np.minimum(2 * mean + 2 * deviation * _Z, 700)))
        return float(_Z_WEIGHTS @ miss), float(_Z_WEIGHTS @ (miss * (2 - miss)))
    z = (_Y - mean) / deviation
    density = np.exp(-0.5 * z * z) / (deviation * math.sqrt(2 * math.pi))
    step = math.erfc(mean / math.sqrt(1 + 2 * variance))
    return step + float(_REST_WEIGHTS @ density), float(_Y_WEIGHTS @ density)


def log_loss(mean: float, variance: float) -> float:
    """Return the average of log(2·cosh(h)) − h, which is −log of the true value's probability."""
    deviation = math.sqrt(variance)
    if deviation < 1:
        return float(_Z_WEIGHTS @ np.logaddexp(0, -2 * (mean + deviation * _Z)))
    z = (_Y - mean) / deviation
    below = np.array([math.erfc(-x / math.sqrt(2)) / 2 for x in z.tolist()])
    excess = z * below + np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
    return deviation * float(_Y_WEIGHTS @ excess)


def error_rate(mean: float, variance: float) -> float:
    """Return the probability that h is negative: the terms of eqs. (73) and (74)."""
    return math.erfc(mean / math.sqrt(2 * variance)) / 2
