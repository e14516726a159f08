"""The two image priors as the decoder sees them: a field on each pixel, and an α to learn."""

import math

import numpy as np

from spreadmark._spreading.lanes import Floats
from spreadmark.binary._amp.ising_grid import MAX_COUPLING, Grid
from spreadmark.binary._amp.one_round import INFORMATION, MAGNETISATION, SCORE
from spreadmark.binary._model.priors import Prior


class InfiniteRange:
    """Every pixel feels the field α·m, where m is the image's mean: the paper's eq. (10)."""

    name: Prior = "infinite_range"

    def __init__(self, alpha: float | None, mean: float, pixels: int) -> None:
        self._given_alpha = alpha
        self._pixels = pixels
        self.start_at(mean)

    def start_at(self, mean: float) -> None:
        self._set_mean(mean, 1 - 1 / math.sqrt(self._pixels + 1))

    def _set_mean(self, mean: float, limit: float) -> None:
        self._mean = mean = min(max(mean, -limit), limit)
        if self._given_alpha is not None:
            self.alpha = self._given_alpha
        else:  # m = tanh(α·m), which for a balanced image says only that α is at most 1
            self.alpha = math.atanh(mean) / mean if mean else 1.0
        self.field = self.alpha * mean

    def learn(self, sums: list[float]) -> float:
        """Take in a round's sums over the image, and return how far the prior moved."""
        before = self._mean
        self._set_mean(sums[MAGNETISATION] / self._pixels, 1 - 1 / (self._pixels + 1))
        return abs(self._mean - before) / (1.01 - before**2)


class Ising:
    """Each pixel feels its four neighbours, across block borders too: the paper's eq. (76)."""

    name: Prior = "ising"

    def __init__(self, alpha: float | None, signal: Floats, variance: float) -> None:
        self.alpha = 0.5 if alpha is None else alpha
        self._learns = alpha is None
        self.grid = Grid(*signal.shape)
        self._signal = signal
        self.observe(variance)

    def observe(self, variance: float) -> None:
        """Take the signal itself as the evidence, seen through noise of this variance."""
        np.multiply(self._signal, np.float32(1 / variance), out=self.grid.view(self.grid.evidence))

    def learn(self, sums: list[float]) -> float:
        """Take in a round's sums over the image, and return how far the prior moved.

        α takes a Newton step towards fields that predict their own pixels best. With no noise
        that is the pseudo-likelihood estimate, which also suits images far from equilibrium.
        """
        if not self._learns:
            return 0.0
        before = self.alpha
        factor = 1 + min(max(sums[SCORE] / (sums[INFORMATION] + 1), -0.7), 0.4)
        self.alpha = min(max(before * factor, 1e-3), MAX_COUPLING)
        return 0.3 * abs(self.alpha - before) / max(before, 0.3)
