"""Averages for a spin whose true value is +1, and whose field h is Gaussian.

A narrow field is integrated over its own normal deviate. For a wide one the integrands are nearly
steps, so each is rewritten by parts against sech²(y), which is smooth and soon vanishes. Either
way the trapezoid rule is then good to about 1e-12, and small results keep their relative accuracy.
"""

import math

import numpy as np
from scipy.special import ndtr

_STEP = 0.3
_Z = _STEP * np.arange(-30, 31)
_Z_WEIGHTS = _STEP * np.exp(-(_Z**2) / 2) / math.sqrt(2 * math.pi)
_Y = _STEP * np.arange(-90, 91)
_Y_WEIGHTS = _STEP / np.cosh(_Y) ** 2


def deficits(mean: float, variance: float) -> tuple[float, float]:
    """Return the averages of 1 − tanh(h) and of 1 − tanh²(h)."""
    deviation = math.sqrt(variance)
    if deviation < 1:
        miss = 2 / (1 + np.exp(np.minimum(2 * mean + 2 * deviation * _Z, 700)))
        return float(_Z_WEIGHTS @ miss), float(_Z_WEIGHTS @ (miss * (2 - miss)))
    z = (_Y - mean) / deviation
    density = float(_Y_WEIGHTS @ np.exp(-0.5 * z * z)) / (deviation * math.sqrt(2 * math.pi))
    return float(_Y_WEIGHTS @ ndtr(z)), density


def surprise(mean: float, variance: float) -> float:
    """Return the average of log(2·cosh(h)) − h, which is −log of the true value's probability."""
    deviation = math.sqrt(variance)
    if deviation < 1:
        return float(_Z_WEIGHTS @ np.logaddexp(0, -2 * (mean + deviation * _Z)))
    z = (_Y - mean) / deviation
    excess = z * ndtr(z) + np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
    return deviation * float(_Y_WEIGHTS @ excess)


def error_rate(mean: float, variance: float) -> float:
    """Return the probability that h is negative."""
    return math.erfc(mean / math.sqrt(2 * variance)) / 2
