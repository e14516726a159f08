"""How much of a mark a channel has left, if any: the posterior of its gain κ.

The codes are random, so whatever a channel does, they see it as a gain and white noise. Over N
samples, t = κ·A·s + noise. If the mark has the share ρ of t's power, and a bit's copies sum to S,
the log-likelihood ratio of κ to no mark is

    Σ log cosh(κ·S / τ²) − N/2 · (log(1 − ρ) + 2ρ / (1 − ρ))

It needs neither the noise level nor a prior that is right.
"""

import math

import numpy as np
from numpy.typing import NDArray

from spreadmark._progress import Meter
from spreadmark._spreading.lanes import Floats
from spreadmark.natural._carrier import Carrier
from spreadmark.natural._host import dot

_BINS = 512
_STEP = 0.1  # of log κ
_LOG_GAINS = np.arange(-9, 2, _STEP, dtype=np.float64)
_ZOOM = np.linspace(-_STEP, _STEP, 41)
_UNCHANGED_DOUBT = 0.05  # how far log κ lies from 0 where the channel only adds noise
_MOST_SHARE = 0.999
_COARSE_BLUR = 0, 1.2, 1.2
_ODDS_AGAINST_INVERSION = 3


class Gain:
    """The evidence of each bit's sum of readings, where t has this mean square."""

    def __init__(self, sums: Floats, power: float, carrier: Carrier) -> None:
        sizes = np.abs(sums)
        bins = (sizes * np.float32(_BINS / max(float(sizes.max()), 1e-20))).astype(np.intp)
        counts = np.bincount(bins)
        self._counts = counts[counts > 0]
        self._sizes = np.sqrt(np.bincount(bins, sizes * sizes)[counts > 0] / self._counts)
        self._power, self._carrier = max(power, 1e-20), carrier
        self._on_grid = self._log_density(_LOG_GAINS)

    def presence(self) -> float:
        """Return the log-likelihood ratio of a mark with this code, at any gain, to none."""
        return float(np.logaddexp.reduce(self._on_grid) - np.logaddexp.reduce(_prior(_LOG_GAINS)))

    def likeliest(self) -> tuple[float, float]:
        """Return κ and τ²."""
        near = _LOG_GAINS[self._on_grid.argmax()] + _ZOOM
        gain = np.exp(near[self._log_density(near).argmax()])
        return float(gain), float(self._spread(self._share(gain)))

    def _share(self, gains: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.minimum(gains**2 * self._carrier.scheme.power / self._power, _MOST_SHARE)

    def _spread(self, shares: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._power * (1 - shares) / self._carrier.energy

    def _log_density(self, log_gains: NDArray[np.float64]) -> NDArray[np.float64]:
        carrier, shares = self._carrier, self._share(np.exp(log_gains))
        gains = np.sqrt(shares * self._power / carrier.scheme.power)
        fields = np.outer(gains / self._spread(shares), self._sizes)
        log_cosh = fields + np.log1p(np.exp(-2 * np.minimum(fields, 20))) - math.log(2)
        cost = carrier.slots / carrier.load / 2 * (np.log1p(-shares) + 2 * shares / (1 - shares))
        return np.asarray(log_cosh @ self._counts - cost + _prior(log_gains))


def chance_of_inversion(correction: Floats, sums: Floats, carrier: Carrier, meter: Meter) -> float:
    """Return the probability that κ is negative, given the first round's g/c and its sums.

    A box blur or a median turns the finest detail over, and every bit with it. Coarse detail
    keeps its sign, so the bits are read from that too, and compared.
    """
    from scipy.ndimage import gaussian_filter  # slow to import, and most decodes do without

    coarse = gaussian_filter(correction, _COARSE_BLUR)
    theirs = carrier.pooled(carrier.correlate(coarse, meter), len(sums)) / carrier.energy
    by_chance = carrier.load * dot(correction, coarse) / carrier.energy
    variance = carrier.load * dot(coarse, coarse) / carrier.energy * dot(sums, sums) / len(sums)
    score = (dot(sums, theirs) - by_chance) / math.sqrt(2 * variance) if variance else 0.0
    return math.erfc(score) / (math.erfc(score) + _ODDS_AGAINST_INVERSION * math.erfc(-score))


def _prior(log_gains: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the log density of log κ. As likely as not κ is near 1, and else it is exponential."""
    unchanged = -((log_gains / _UNCHANGED_DOUBT) ** 2) / 2
    unchanged -= math.log(_UNCHANGED_DOUBT * math.sqrt(2 * math.pi))
    return np.logaddexp(unchanged, log_gains - np.exp(log_gains))
