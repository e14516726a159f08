"""The spectrum of a patch whose host is cancelled. A periodic mark is a lattice of peaks in it."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._caching import cached_property
from spreadmark._compute import run_all
from spreadmark._kernels import inner_kernel, kernel
from spreadmark.photo._imaging.luma import Plane
from spreadmark.photo._imaging.maps import Places
from spreadmark.photo._imaging.patch import Patch
from spreadmark.photo._imaging.resampling import cubic_weights

Points = NDArray[np.float64]
"""Count x 2: frequencies across and down."""

Lattice = NDArray[np.float64]
"""2 x 2: takes cycles per tile to bins. With more axes in front, several of them."""

LOUDEST = 3.0
"""A pilot is heard no louder than this, so one stray peak of the host cannot pass for a mark."""

_CELL = 32
_CHUNK = 128
# Scores level off here, so that a fence or a line of text cannot outvote the pilots.
_SATURATION = 12.0
_NOISE_SCORE = 0.865
_PEAK_SCORE = 2.6
# This suits a band that is half as wide as the samples allow.
_SHARPNESS = -0.7


@dataclass(frozen=True)
class Spectrum:
    """The right half of a transform padded to twice the size, with its origin mid-plane.

    Frequencies are in bins: cycles per pixel times `size`.
    """

    patch: Patch
    values: NDArray[np.complex64]
    noise: Plane
    """The mean power in each cell of bins."""
    scores: Plane
    """How far each bin's power stands out; zero on average for noise."""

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
        found = np.empty((self.scores.size // 4, 3))
        found = found[: _find_peaks(self.values, self.scores, found)]
        return found[np.argsort(-found[:, 2], kind="stable"), :2].copy()


def spectrum_of(patch: Patch) -> Spectrum:
    """Transform a patch, and measure its noise."""
    plane = patch.plane
    height, width = plane.shape
    rows, columns = (2 * _fast_length(max(n, 8)) for n in plane.shape)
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
    noise, scores = _noise_of(values), np.empty(values.shape, np.float32)
    _score(values, np.float32(_SATURATION) * noise.repeat(_CELL, axis=1), scores)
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
    near = 4 * own + np.roll(own, 1, axis=1) + np.roll(own, -1, axis=1)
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


@kernel
def _score(values: NDArray[np.complex64], knees: Plane, scores: Plane) -> None:
    for y in range(values.shape[0]):
        row, knee, out = values[y], knees[y // _CELL], scores[y]
        for x in range(len(out)):
            power = row[x].real * row[x].real + row[x].imag * row[x].imag
            out[x] = np.float32(_SATURATION) * power / (power + knee[x]) - np.float32(_NOISE_SCORE)


@kernel
def _find_peaks(values: NDArray[np.complex64], scores: Plane, found: Points) -> int:
    """Fill rows of `found` with each peak's place and score, and return how many there are."""
    rows, columns = scores.shape
    count = 0
    for y in range(rows):
        above, row, below = scores[y - 1], scores[y], scores[(y + 1) % rows]
        for x in range(1, columns - 1):
            score = row[x]
            if score < _PEAK_SCORE or score <= max(
                row[x - 1], above[x - 1], above[x], above[x + 1]
            ):
                continue
            if score < max(row[x + 1], below[x - 1], below[x], below[x + 1]):
                continue
            across = _vertex(values[y, x - 1], values[y, x], values[y, x + 1])
            down = _vertex(values[y - 1, x], values[y, x], values[(y + 1) % rows, x])
            found[count, 0] = x + across
            found[count, 1] = (y if 2 * y < rows else y - rows) + down
            found[count, 2] = score
            count += 1
    return count


@inner_kernel
def _vertex(first: complex, middle: complex, last: complex) -> float:
    """Return how far from the middle a parabola through three magnitudes peaks."""
    before, top, after = abs(first), abs(middle), abs(last)
    curvature = 2 * top - before - after
    return min(0.5, max(-0.5, 0.5 * (after - before) / curvature)) if curvature > 0 else 0.0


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
