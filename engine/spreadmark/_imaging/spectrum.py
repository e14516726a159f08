"""The spectrum of a patch whose host is cancelled. A periodic mark is a lattice of peaks in it."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._caching import cached_property
from spreadmark._compute import run_all
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.resampling import cubic_weights
from spreadmark._kernels import inner_kernel, kernel

Points = NDArray[np.float64]
"""Count x 2: frequencies across and down."""

Lattice = NDArray[np.float64]
"""2 x 2: takes cycles per tile to bins. With more axes in front, several of them."""

Scores = NDArray[np.int8]
"""In tenths. A search looks them up all over, and as bytes they stay in the processor's cache."""

LOUDEST = 3.0
"""A pilot is heard no louder than this, so one stray peak of the host cannot pass for a mark."""

_CELL = 32
_CHUNK = 128
# Scores level off here, so that a fence or a line of text cannot outvote the pilots.
_SATURATION, _TOP_SCORE = 12.0, 120.0
_NOISE_SCORE, _PEAK_SCORE = 8.65, 26
# This suits a band that is half as wide as the samples allow.
_SHARPNESS = -0.7


@dataclass(frozen=True)
class Spectrum:
    """The right half of a transform padded, usually to twice the size, with its origin mid-plane.

    Frequencies are in bins: cycles per pixel times `size`.
    """

    patch: Patch
    values: NDArray[np.complex64]
    noise: Plane
    """The mean power in each cell of bins."""
    scores: Scores
    """How far each bin's power stands out; zero on average for noise, and at the origin."""

    @property
    def size(self) -> NDArray[np.float64]:
        return np.array([2.0 * (self.values.shape[1] - 1), self.values.shape[0]])

    @property
    def middle(self) -> Places:
        """The place in the patch at which every frequency's phase is taken."""
        return np.floor_divide(self.patch.size, 2) + 0.5

    def sample(self, points: Points) -> NDArray[np.complex128]:
        """Return the values at `points` in units of the noise, and zero beyond the last bin."""
        samples = np.empty(len(points), np.complex128)
        _sample_all(self.values, self.noise, np.ascontiguousarray(points), samples)
        return samples

    @cached_property
    def peaks(self) -> Points:
        """The peaks, strongest first."""
        high = np.flatnonzero(self.scores >= _PEAK_SCORE)
        found = np.empty((len(high), 3))
        found = found[: _find_peaks(self.values, self.noise, high, found)]
        return found[np.argsort(-found[:, 2]), :2].copy()


def spectrum_of(patch: Patch, padding: float = 2.0) -> Spectrum:
    """Transform a patch, and measure its noise. Less `padding` is quicker, and samples roughly."""
    plane = patch.plane
    height, width = plane.shape
    rows, columns = (2 * _fast_length(max(math.ceil(n * padding / 2), 8)) for n in plane.shape)
    values = np.zeros((rows, columns // 2 + 1), np.complex64)

    def across(top: int) -> None:
        strip = plane[top : top + _CHUNK]
        padded = np.zeros((len(strip), columns), np.float32)
        padded[:, : width - width // 2] = strip[:, width // 2 :]
        padded[:, columns - width // 2 :] = strip[:, : width // 2]
        # NumPy keeps to single precision only when it is asked to scale.
        values[np.arange(top, top + len(strip)) - height // 2] = np.fft.rfft(padded, norm="ortho")

    def down(left: int) -> None:
        strip = values[:, left : left + _CHUNK]
        np.fft.fft(strip, axis=0, norm="ortho", out=strip)  # type: ignore[arg-type]

    run_all(across, range(0, height, _CHUNK))
    run_all(down, range(0, values.shape[1], _CHUNK))
    noise, scores = _noise_of(values), np.empty(values.shape, np.int8)
    _score(values, np.float32(_SATURATION) * noise.repeat(_CELL, axis=1), scores)
    scores[0, 0] = 0
    return Spectrum(patch, values, noise, scores)


def no_louder(heard: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Return pilots with their phases kept and their loudness limited."""
    limited: NDArray[np.complex128] = heard / np.maximum(1, abs(heard) / LOUDEST)
    return limited


@functools.cache
def _fast_length(least: int) -> int:
    """Return the first length from `least` on that has no prime factor above 5."""
    return next(length for length in itertools.count(least) if pow(30, 40, length) == 0)


def _noise_of(values: NDArray[np.complex64]) -> Plane:
    """Return the mean power in each cell, leaning a little on the four cells beside it."""
    shape = -(-values.shape[0] // _CELL), -(-values.shape[1] // _CELL)
    own = np.zeros((2, *shape), np.float32)
    _sum_power(values.view(np.float32), own[0], own[1])
    rows = np.arange(shape[0])
    near = 4 * own + own[:, rows - 1] + own[:, rows + 1 - len(rows)]
    near[..., 1:] += own[..., :-1]
    near[..., :-1] += own[..., 1:]
    noise: Plane = near[0] / near[1] + np.float32(1e-18)
    return noise


@kernel
def _sum_power(parts: Plane, sums: Plane, counts: Plane) -> None:
    for y in range(0, parts.shape[0], 2):
        for cell in range(sums.shape[1]):
            piece, total = parts[y, 2 * _CELL * cell : 2 * _CELL * (cell + 1)], np.float32(0)
            for n in range(len(piece)):
                total += piece[n] * piece[n]
            sums[y // _CELL, cell] += total
            counts[y // _CELL, cell] += len(piece) // 2


@inner_kernel
def _power(value: np.complex64) -> np.float32:
    return value.real * value.real + value.imag * value.imag


@kernel
def _score(values: NDArray[np.complex64], knees: Plane, scores: Scores) -> None:
    for y in range(values.shape[0]):
        row, knee, out = values[y], knees[y // _CELL], scores[y]
        for x in range(len(out)):
            power = _power(row[x])
            score = np.float32(_TOP_SCORE) * power / (power + knee[x]) - np.float32(_NOISE_SCORE)
            out[x] = np.int32(np.rint(score))


@kernel
def _find_peaks(
    values: NDArray[np.complex64], noise: Plane, bins: NDArray[np.intp], found: Points
) -> int:
    """Put the place and strength of each of `bins` that is a peak in `found`, and count them."""
    rows, columns = values.shape
    count = 0
    for n in range(len(bins)):
        y, x = bins[n] // columns, bins[n] % columns
        if not 0 < x < columns - 1:
            continue
        top, higher = _power(values[y, x]), 0
        for row in range(y - 1, y + 2):
            for column in range(x - 1, x + 2):
                higher += int(_power(values[row if row < rows else 0, column]) > top)
        if higher:
            continue
        found[count, 0] = x + _vertex(values[y, x - 1], top, values[y, x + 1])
        down = _vertex(values[y - 1, x], top, values[(y + 1) % rows, x])
        found[count, 1] = (y if 2 * y < rows else y - rows) + down
        found[count, 2] = top / noise[y // _CELL, x // _CELL]
        count += 1
    return count


@inner_kernel
def _vertex(first: np.complex64, top: np.float32, last: np.complex64) -> float:
    """Return how far from a bin of power `top` a parabola through three magnitudes peaks."""
    before, after = math.sqrt(_power(first)), math.sqrt(_power(last))
    curvature = 2 * math.sqrt(top) - before - after
    return 0.5 * (after - before) / curvature if curvature > 0 else 0.0


@inner_kernel
def sample_at(values: NDArray[np.complex64], noise: Plane, x: float, y: float) -> complex:
    """Interpolate one value with a cubic, in units of the noise."""
    rows, columns = values.shape
    mirrored = x < 0
    if mirrored:
        x, y = -x, -y
    if not (x < columns - 3 and abs(y) < rows / 2):
        return 0j
    left, top = int(x), math.floor(y)
    across = cubic_weights(np.float32(x - left), np.float32(_SHARPNESS))
    down = cubic_weights(np.float32(y - top), np.float32(_SHARPNESS))
    total = 0j
    for j in range(4):
        row = top + j - 1
        first = values[row, left - 1] if left else values[-row, 1].conjugate()
        line = across[0] * first + across[1] * values[row, left]
        line += across[2] * values[row, left + 1] + across[3] * values[row, left + 2]
        total += down[j] * line
    total *= 1 / math.sqrt(noise[top % rows // _CELL, left // _CELL])
    return total.conjugate() if mirrored else total


@kernel
def _sample_all(
    values: NDArray[np.complex64], noise: Plane, points: Points, samples: NDArray[np.complex128]
) -> None:
    for n in range(len(points)):
        samples[n] = sample_at(values, noise, points[n, 0], points[n, 1])
