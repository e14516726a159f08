"""The spectrum of a plane whose host is cancelled. A periodic mark is a lattice of peaks in it."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from spreadmark._compute import run_all
from spreadmark._kernels import kernel
from spreadmark.photo._luma import Plane

Points = NDArray[np.float64]
"""Count x 2: frequencies across and down."""

_CELL = 32
_CHUNK = 128
# Scores level off here, so that a fence or a line of text cannot outvote the pilots.
_SATURATION = 12.0
_NOISE_SCORE = 0.865
_PEAK_SCORE = 2.6


@dataclass(frozen=True)
class Spectrum:
    """The right half of a transform padded to twice the size, with its origin mid-plane.

    Frequencies are in bins: cycles per pixel times `size`.
    """

    values: NDArray[np.complex64]
    noise: Plane
    """The mean power in each cell of bins."""
    scores: Plane
    """How far each bin's power stands out; zero on average for noise."""

    @property
    def size(self) -> NDArray[np.float64]:
        return np.array([2.0 * (self.values.shape[1] - 1), self.values.shape[0]])

    def sample(self, points: Points) -> NDArray[np.complex128]:
        """Return the values at `points` in units of the noise, and zero beyond the last bin."""
        return _sample_all(self.values, self.noise, np.ascontiguousarray(points))

    def peaks(self, count: int) -> Points:
        """Return the strongest peaks, strongest first."""
        found = _find_peaks(self.values, self.scores)
        return found[np.argsort(-found[:, 2], kind="stable")[:count], :2].copy()


def spectrum_of(plane: Plane) -> Spectrum:
    """Transform a plane, and measure its noise."""
    height, width = plane.shape
    rows, columns = (2 * scipy.fft.next_fast_len(max(n, 8), real=True) for n in plane.shape)
    values = np.zeros((rows, columns // 2 + 1), np.complex64)

    def across(top: int) -> None:
        strip = plane[top : top + _CHUNK]
        padded = np.zeros((len(strip), columns), np.float32)
        padded[:, : width - width // 2] = strip[:, width // 2 :]
        padded[:, columns - width // 2 :] = strip[:, : width // 2]
        values[np.arange(top, top + len(strip)) - height // 2] = scipy.fft.rfft(padded)

    def down(left: int) -> None:
        strip = values[:, left : left + _CHUNK]
        done = scipy.fft.fft(strip, axis=0, overwrite_x=True)
        if not np.may_share_memory(done, strip):
            strip[:] = done

    run_all(across, range(0, height, _CHUNK))
    run_all(down, range(0, values.shape[1], _CHUNK))
    noise = _measure_noise(values)
    return Spectrum(values, noise, _score(values, noise))


@kernel
def _measure_noise(values: NDArray[np.complex64]) -> Plane:
    rows, columns = values.shape
    shape = (rows + _CELL - 1) // _CELL, (columns + _CELL - 1) // _CELL
    sums, counts = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    for y in range(0, rows, 2):
        parts = values[y].view(np.float32)
        for cell in range(shape[1]):
            piece, total = parts[2 * _CELL * cell : 2 * _CELL * (cell + 1)], np.float32(0)
            for n in range(len(piece)):
                total += piece[n] * piece[n]
            sums[y // _CELL, cell] += total
            counts[y // _CELL, cell] += len(piece) / 2
    noise = np.empty(shape, np.float32)
    for y in range(shape[0]):
        for x in range(shape[1]):
            total, count = 4 * sums[y, x], 4 * counts[y, x]
            for row, column in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
                if 0 <= column < shape[1]:
                    total += sums[row % shape[0], column]
                    count += counts[row % shape[0], column]
            noise[y, x] = total / count + 1e-12
    return noise


@kernel
def _score(values: NDArray[np.complex64], noise: Plane) -> Plane:
    rows, columns = values.shape
    scores, knee = np.empty((rows, columns), np.float32), np.empty(columns, np.float32)
    for y in range(rows):
        if y % _CELL == 0:
            for x in range(columns):
                knee[x] = _SATURATION * noise[y // _CELL, x // _CELL]
        parts, out = values[y].view(np.float32), scores[y]
        for x in range(columns):
            power = parts[2 * x] ** 2 + parts[2 * x + 1] ** 2
            out[x] = np.float32(_SATURATION) * power / (power + knee[x]) - np.float32(_NOISE_SCORE)
    return scores


@kernel
def _find_peaks(values: NDArray[np.complex64], scores: Plane) -> NDArray[np.float64]:
    rows, columns = scores.shape
    found, count = np.empty((scores.size // 4, 3)), 0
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
    return found[:count]


@kernel
def _vertex(first: complex, middle: complex, last: complex) -> float:
    """Return how far from the middle a parabola through three magnitudes peaks."""
    before, top = (
        math.sqrt(first.real**2 + first.imag**2),
        math.sqrt(middle.real**2 + middle.imag**2),
    )
    after = math.sqrt(last.real**2 + last.imag**2)
    curvature = 2 * top - before - after
    return min(0.5, max(-0.5, 0.5 * (after - before) / curvature)) if curvature > 0 else 0.0


@kernel
def sample_at(values: NDArray[np.complex64], noise: Plane, x: float, y: float) -> complex:
    """Interpolate one value with a cubic, in units of the noise."""
    rows, columns = values.shape
    mirrored = x < 0
    if mirrored:
        x, y = -x, -y
    if not (x < columns - 3 and abs(y) < rows / 2):
        return 0j
    left, top = int(x), int(np.floor(y))
    across, down = _cubic(x - left), _cubic(y - top)
    total = 0j
    for j in range(4):
        row = top + j - 1
        first = values[row, left - 1] if left else np.conj(values[-row, 1])
        line = across[0] * first + across[1] * values[row, left]
        line += across[2] * values[row, left + 1] + across[3] * values[row, left + 2]
        total += down[j] * line
    total *= 1 / math.sqrt(noise[top % rows // _CELL, left // _CELL])
    return total.conjugate() if mirrored else total


@kernel
def _cubic(t: float) -> tuple[float, float, float, float]:
    """Keys' weights, with the sharpness that suits a band half as wide as the samples allow."""
    s, sharpness = 1 - t, -0.7
    near_t = ((sharpness + 2) * t - (sharpness + 3)) * t * t + 1
    near_s = ((sharpness + 2) * s - (sharpness + 3)) * s * s + 1
    return sharpness * t * s * s, near_t, near_s, sharpness * s * t * t


@kernel
def _sample_all(
    values: NDArray[np.complex64], noise: Plane, points: Points
) -> NDArray[np.complex128]:
    samples = np.empty(len(points), np.complex128)
    for n in range(len(points)):
        samples[n] = sample_at(values, noise, points[n, 0], points[n, 1])
    return samples
