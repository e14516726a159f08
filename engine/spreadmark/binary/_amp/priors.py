"""Image priors as the decoder sees them: a field on each pixel and an α to learn, or a denoiser."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spreadmark._spreading.lanes import Floats
from spreadmark._spreading.supplied import returned
from spreadmark.binary._amp.ising_grid import MAX_COUPLING, Grid
from spreadmark.binary._amp.one_round import INFORMATION, MAGNETISATION, SCORE
from spreadmark.binary._model.priors import Prior
from spreadmark.errors import InvalidValueError

Denoiser: TypeAlias = Callable[[Floats, float], NDArray[Any]]
"""Takes a noisy plane and the variance of its white noise, and returns each pixel's mean."""

_PROBE_DEVIATIONS = 0.2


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


class Supplied:
    """The user's own denoiser. Its slope, for the Onsager term, is measured by a second call."""

    name = alpha = None

    def __init__(self, denoiser: Denoiser, shape: tuple[int, ...]) -> None:
        self.denoiser = denoiser
        self._probe = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), shape)

    def weigh(self, noisy: Floats, variance: float) -> tuple[Floats, Floats]:
        """Return each pixel's mean, and an unbiased guess at its slope in that pixel."""
        step = np.float32(_PROBE_DEVIATIONS * math.sqrt(variance))
        means = denoised(self.denoiser, noisy, variance)
        moved = denoised(self.denoiser, noisy + step * self._probe, variance)
        return means, (moved - means) * self._probe / step

    def learn(self, sums: list[float]) -> float:
        return 0.0


def denoised(denoiser: Denoiser, noisy: Floats, variance: float) -> Floats:
    """Call the user's denoiser, and hold its answer to the range of a pixel."""
    means = returned("denoiser", denoiser(noisy.copy(), variance), noisy.shape)
    if (largest := np.abs(means).max()) > 4 * max(np.abs(noisy).max(), 1):
        raise InvalidValueError(
            f"denoiser must return -1 for black and +1 for white, but its values reach {largest:g}."
        )
    return np.ascontiguousarray(means.clip(-1, 1))
