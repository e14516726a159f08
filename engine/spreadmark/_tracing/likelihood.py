"""How likely a leak's cosine coefficients are, given the original's, and a mark's effect on that.

A coefficient is predicted as a local *gain* times a *mix* of the original and its blurs. The error
is taken to be logistic, which pays little heed to outliers. A JPEG says only that the coefficient
lay within half a step q of what is seen. So with e for what is seen less the prediction, and k for
the sharpness, which is one over twice the logistic's scale:

    likelihood = (high - low) / 2,  where low = tanh k(e - q/2) and high = tanh k(e + q/2)
    slope of its log in the prediction = k (low + high)
    curvature = k² (2 - low² - high²)

A faint mark is heard in the slope: large near the edge of a step, and nothing in its middle.
With no step it is the logistic's own score. The mix, the gain and the scale are fitted by turns.
"""

import numpy as np
from numpy.typing import NDArray

from spreadmark._compute import run_all
from spreadmark._imaging.filters import blurred
from spreadmark._imaging.luma import Plane

_ROUNDS = 4
# So many rows of blocks stay in the processor's cache.
_ROWS = 12
# The errors' scale, in grey levels: the least, and the first guess with its share of the step.
_LEAST_SCALE, _FIRST_SCALE, _SCALE_PER_STEP = 0.12, 0.5, 0.04
# Aliasing and a warp that is slightly off leave errors in step with the picture's own detail.
_ERROR_PER_DETAIL = 0.02
# The evidence that it takes to move the mix or a gain, a block's scale, and a frequency's.
_STIFFNESS, _PLACE_PRIOR, _FREQUENCY_PRIOR = 30, 0.5, 10
# An outlier has next to no curvature, so this share of its squared slope keeps a step short.
_CAUTION = 0.25


def fitted_slopes(
    seen: Plane, guesses: Plane, steps: Plane, whole: NDArray[np.bool_]
) -> tuple[Plane, list[float]]:
    """Return the slope at each coefficient, and the shares of the later `guesses` in the mix.

    Arrays are rows x columns x 64, and only the blocks that are `whole` are fitted to.
    """
    fit = _Fit(seen, guesses, steps, whole)
    for done in range(_ROUNDS):
        # Until the scales are right by place, a busy part would decide those by frequency.
        fit.rescale(by_frequency=done > 0)
        # Each of these would explain what the other does, so a round moves only one.
        (fit.regain if done % 2 else fit.remix)()
        fit.evaluate()
    shares = np.clip(fit.mix[1:] / max(fit.mix[0], 0.1), -3, 3)
    return fit.slopes * np.clip(fit.gain, 0, 2), shares.tolist()


class _Fit:
    def __init__(self, seen: Plane, guesses: Plane, steps: Plane, whole: NDArray[np.bool_]) -> None:
        self._seen, self._steps, self._whole = seen, steps, whole
        self._guesses = guesses.reshape(len(guesses), -1)
        # Least absolute errors, roughly, give a start that needs no scale.
        weights = whole / (1 + abs(seen - guesses[0]) + steps)
        self.mix = np.eye(len(guesses))[0] + self._newton(weights * (seen - guesses[0]), weights)
        self.gain, self._by_place = np.ones((2, *whole.shape), np.float32)
        self._by_frequency = np.square(_FIRST_SCALE + _SCALE_PER_STEP * steps)
        by_detail = np.square(_ERROR_PER_DETAIL * guesses[0])
        self._by_detail = (by_detail + by_detail.mean(axis=2, keepdims=True)) / 2
        self.slopes: Plane = np.empty_like(seen)
        self._surprise, self._curvature, self._weights = np.empty((3, *seen.shape), np.float32)
        self.evaluate()

    def evaluate(self) -> None:
        self._prediction = (self.mix.astype(np.float32) @ self._guesses).reshape(self._seen.shape)
        run_all(
            self._evaluate, (slice(top, top + _ROWS) for top in range(0, len(self.gain), _ROWS))
        )

    def _evaluate(self, rows: slice) -> None:
        errors, half = self._seen[rows] - self.gain[rows] * self._prediction[rows], self._steps / 2
        variances = self._by_place[rows] * (self._by_frequency + self._by_detail[rows])
        sharpness = 0.5 / np.sqrt(variances + _LEAST_SCALE**2)
        low, high = np.tanh((errors - half) * sharpness), np.tanh((errors + half) * sharpness)
        self.slopes[rows] = (low + high) * sharpness
        surprise = self._surprise[rows] = self._whole[rows] * np.square(low + high)
        curvature = self._curvature[rows] = self._whole[rows] * (2 - low * low - high * high)
        self._weights[rows] = (curvature + _CAUTION * surprise) * np.square(sharpness)

    def rescale(self, *, by_frequency: bool) -> None:
        """At the right scale the mean squared slope equals the curvature (Fisher's identity)."""
        self._by_place *= _ratio(_around(self._surprise), _around(self._curvature), _PLACE_PRIOR)
        if by_frequency:
            surprise, curvature = self._surprise.sum(axis=(0, 1)), self._curvature.sum(axis=(0, 1))
            self._by_frequency *= _ratio(surprise, curvature, _FREQUENCY_PRIOR)

    def remix(self) -> None:
        """Take a Newton step in the mix, which learns how the leak was blurred or sharpened."""
        self.mix += self._newton(
            self._whole * self.slopes * self.gain, self._weights * self.gain**2
        )

    def regain(self) -> None:
        """Take one in each block's gain, which learns where the leak was covered or dimmed."""
        gradient = _around(self._whole * self.slopes * self._prediction)
        self.gain += gradient / (_around(self._weights * self._prediction**2) + _STIFFNESS)

    def _newton(self, slopes: Plane, weights: Plane) -> NDArray[np.float64]:
        normal = ((self._guesses * weights.ravel()) @ self._guesses.T).astype(np.float64)
        stiffness = (_STIFFNESS + 1e-5 * normal[0, 0]) * np.eye(len(normal))
        return np.linalg.solve(normal + stiffness, self._guesses @ slopes.ravel())


def _ratio(surprise: Plane, curvature: Plane, prior: float) -> Plane:
    ratio: Plane = np.clip((surprise + prior) / (curvature + prior), 0.25, 6)
    return ratio


def _around(values: Plane) -> Plane:
    """Sum each block, and average over its neighbours."""
    return blurred(values @ np.ones(64, np.float32), 0.8)[..., None]
