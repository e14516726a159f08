"""Priors: what a decoder believes of pictures, as the score of one that is seen through noise.

For z = picture + noise of variance v, the score is g = (z − denoised z) / v. The decoder wants it
as the codes see it, through the tilt H: H·g, and the slope of that, the mean of H·∂g/∂z·H's
diagonal. Pictures are [channel, row, column] here, in 8-bit levels.
"""

import abc
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from spreadmark._progress import Meter
from spreadmark._spreading.lanes import Floats
from spreadmark.natural import _tilt, _windows
from spreadmark.natural._carrier import WHITE
from spreadmark.natural._host import dot, from_user, to_user
from spreadmark.natural._windows import AREA, BASIS, MARK_POWERS, SIDE

Denoiser: TypeAlias = Callable[[Floats, float], NDArray[Any]]
"""Takes a noisy picture and the variance of its white noise, and returns the picture without it.

The picture is float32 in levels of 0 to 255, [height, width] if grey or else [height, width, 3].
"""

# Brightness and two differences of colour. Being orthonormal, they leave white noise white.
_OPPONENTS = np.float32([[1, 1, 1], [1, 0, -1], [1, -2, 1]] / np.sqrt([[3], [2], [6]]))
_FREQUENCIES = np.add.outer(np.arange(SIDE), np.arange(SIDE)).ravel()
_FINE, _COARSE = (  # weights that average over a band
    np.float32(band / band.sum())
    for band in (_FREQUENCIES > SIDE, (_FREQUENCIES <= SIDE) & (_FREQUENCIES > 0))
)

_SAMPLED_WINDOWS = 4096
_CALM_SHARE = 0.05
_FEWEST_CALM = 16
_LEFT_BY_CLIPPING = 0.25  # of the variance of noise, in the calmest windows on pure white
_CLIPPING_MARGIN = 2.5  # in deviations: nearer than this to black or white, noise is lost
_FLOOR = 1.2  # times the noise: no coefficient is taken to vary less
_BOLDNESS = 1.25  # in restoring, since the floor and the heavy tails both make the score too small
_LEAST_SIZE = 0.1  # of a frequency in the spectrum, in deviations of the noise
_PROBE_DEVIATIONS = 0.1
# A plane that would be scaled up by more is smoother than a mark allows, as a JPEG's colours are.
_MOST_FACTOR = 2.0


class Score(NamedTuple):
    """H·g, scaled so that its mean square equals its slope, as that of a true score does."""

    values: Floats
    slope: float


class Prior(abc.ABC):
    """Any denoiser is one."""

    @abc.abstractmethod
    def denoised(self, seen: Floats, variance: float, meter: Meter) -> Floats:
        """Return the picture without noise of this variance."""

    def score(self, seen: Floats, variance: float, meter: Meter) -> Score:
        """Measure the slope by a second call, on the picture with a faint random mark added."""
        step = np.float32(_PROBE_DEVIATIONS * math.sqrt(variance))
        coins = np.random.default_rng(0).integers(2, size=seen.shape, dtype=np.bool_)
        probe = _tilt.tilted(np.where(coins, step, -step))
        values = seen - self.denoised(seen, variance, meter.part(0.5))
        change = seen + probe - self.denoised(seen + probe, variance, meter.part(1.0)) - values
        return _scaled(_tilt.tilted(values), dot(change, probe) / float(step) ** 2)

    def noise(self, seen: Floats, mark_variance: float, windows: int = _SAMPLED_WINDOWS) -> float:
        """Return the variance of the white noise in a picture that also holds some of a mark.

        Calm windows are chosen by their coarse detail, and their fine detail is measured. Noise is
        independent in the two, so the choice brings no bias. The picture's own grain counts too.
        """
        if min(seen.shape[1:]) < SIDE:
            return 0.0
        sample = _sampled(seen, windows)
        margin = np.minimum(sample[..., 0], WHITE * SIDE - sample[..., 0]).min(axis=0) / SIDE
        squares = _opponents(sample) ** 2
        coarse, fine = squares @ _COARSE, squares @ _FINE
        variance = _of_the_calmest(coarse, fine)
        # Windows near black or white have lost noise, but the others may all be busy, as in a scan.
        most = variance / _LEFT_BY_CLIPPING
        unclipped = margin > 1 + _CLIPPING_MARGIN * math.sqrt(most)
        if _FEWEST_CALM <= unclipped.sum() < len(unclipped):
            variance = min(_of_the_calmest(coarse[:, unclipped], fine[:, unclipped]), most)
        return variance - mark_variance * float(MARK_POWERS @ _FINE)


class Windows(Prior):
    """The built-in prior: `_windows`, with a spectrum that is learnt from each plane."""

    def denoised(self, seen: Floats, variance: float, meter: Meter) -> Floats:
        values, _ = self._scores(seen, _FLOOR * variance, meter)
        return seen - np.float32(_BOLDNESS * variance) * _opponents(values, back=True)

    def score(self, seen: Floats, variance: float, meter: Meter) -> Score:
        values, traces = self._scores(seen, _FLOOR * variance, meter)
        values = _tilt.tilted(values)
        slopes = [
            _scaled(plane, trace, _MOST_FACTOR).slope
            for plane, trace in zip(values, traces, strict=True)
        ]
        return Score(_opponents(values, back=True), sum(slopes) / len(slopes))

    def _scores(self, seen: Floats, floor: float, meter: Meter) -> tuple[Floats, list[float]]:
        planes, values, traces = _opponents(seen), np.zeros(seen.shape, np.float32), []
        for index, windows in enumerate(_opponents(_sampled(seen))):
            spectrum, part = _spectrum(windows, floor), meter.part((index + 1) / len(seen))
            traces.append(_windows.score(planes[index], spectrum, floor, values[index], part))
        return values, traces


class HighPass(Prior):
    """A linear filter: each sample is drawn toward its four neighbours, calm place or not."""

    def denoised(self, seen: Floats, variance: float, meter: Meter) -> Floats:
        around = np.pad(seen, ((0, 0), (1, 1), (1, 1)), mode="edge")
        beside = around[:, 1:-1, :-2] + around[:, 1:-1, 2:]
        detail: Floats = seen - (beside + around[:, :-2, 1:-1] + around[:, 2:, 1:-1]) / np.float32(
            4
        )
        noise = variance * seen.size  # which is also its product with `detail`
        return seen - np.float32(noise / max(dot(detail, detail), noise)) * detail


class Known(Prior):
    """The informed decoder's: the picture is known, and all else is noise."""

    def __init__(self, picture: Floats) -> None:
        self._picture = picture

    def denoised(self, seen: Floats, variance: float, meter: Meter) -> Floats:
        return self._picture

    def score(self, seen: Floats, variance: float, meter: Meter) -> Score:
        return _scaled(_tilt.tilted(seen - self._picture), _tilt.trace(seen.shape))

    def noise(self, seen: Floats, mark_variance: float, windows: int = _SAMPLED_WINDOWS) -> float:
        """Leave out the samples near black and white, where mark and noise may have clipped."""
        rest, margin = seen - self._picture, np.minimum(self._picture, WHITE - self._picture)
        usable = margin >= min(
            _CLIPPING_MARGIN * math.sqrt(dot(rest, rest) / rest.size), margin.max()
        )
        rest *= usable
        return dot(rest, rest) / np.count_nonzero(usable) - mark_variance


class Supplied(Prior):
    """The user's own denoiser."""

    def __init__(self, denoiser: Denoiser) -> None:
        self._denoiser = denoiser

    def denoised(self, seen: Floats, variance: float, meter: Meter) -> Floats:
        meter()
        return from_user("denoiser", self._denoiser(to_user(seen), variance), seen.shape)


def blind_prior(denoiser: Denoiser | None, shape: tuple[int, ...]) -> Prior:
    """Return the user's prior, or else the best of ours for a picture of this shape."""
    if denoiser is not None:
        return Supplied(denoiser)
    return Windows() if min(shape[1:]) >= SIDE else HighPass()


def _scaled(values: Floats, trace: float, most: float = math.inf) -> Score:
    energy = dot(values, values)
    factor = min(max(trace, 0) / energy, most) if energy > 1e-20 else 0.0
    values *= np.float32(factor)
    return Score(values, factor * trace / values.size)


def _opponents(channels: Floats, *, back: bool = False) -> Floats:
    if len(channels) == 1:
        return channels
    return np.tensordot(_OPPONENTS.T if back else _OPPONENTS, channels, 1)


def _sampled(seen: Floats, count: int = _SAMPLED_WINDOWS) -> Floats:
    """Return the coefficients of about `count` windows, as [channel, window, frequency]."""
    windows = sliding_window_view(seen, (SIDE, SIDE), axis=(1, 2))
    rows, columns = windows.shape[1:3]
    step = math.sqrt(rows * columns / count)
    # An odd step falls on every phase of a JPEG's blocks.
    down = int(min(step, rows)) | 1
    across = int(step**2 / min(down, rows)) | 1
    chosen = windows[:, ::down, ::across].reshape(len(seen), -1, AREA)
    return np.asarray(chosen @ BASIS.reshape(AREA, -1).T)


def _of_the_calmest(coarse: Floats, fine: Floats) -> float:
    count = min(max(int(_CALM_SHARE * coarse.size), _FEWEST_CALM), coarse.size)
    return float(fine.ravel()[np.argpartition(coarse, count - 1, axis=None)[:count]].mean())


def _spectrum(windows: Floats, floor: float) -> Floats:
    """Return each frequency's usual size. Busy windows count no more than calm ones."""
    weights = 1 / np.sqrt(floor + windows**2 @ _FINE)
    return np.asarray(weights @ np.abs(windows) / len(windows) + _LEAST_SIZE, np.float32)
