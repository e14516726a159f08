"""Lock onto a guessed lattice by the pilots' phases, which give the shift and expose chance."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Matrix, affine, inverse, project
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.spectrum import (
    LOUDEST,
    Lattice,
    Points,
    Spectrum,
    no_louder,
    sample_at,
)
from spreadmark._kernels import inner_kernel, kernel
from spreadmark._marks.format.scanning import likeliest_placement
from spreadmark._marks.format.tile import FIRST_PILOT_RADIUS, OUTER_RADIUS, PILOT_COUNT, Pattern
from spreadmark._marks.reading.rating import INNER_PILOTS

_SHIFT_STEPS = 160
_ANGLES = 2 * np.pi / _SHIFT_STEPS * np.outer(range(_SHIFT_STEPS), range(_SHIFT_STEPS))
# By frequency and shift. A shift and its negative share their cosines and sines, so half will do.
_DOWN = np.exp(-1j * _ANGLES).astype(np.complex64)
_ACROSS = np.array([_DOWN.real, -_DOWN.imag])[..., : _SHIFT_STEPS // 2 + 1]
# Chance gives the best placement at a corner about 7, and a lock with six free numbers about 12.
_FEWER_GUESSES = 5.0

_Fit = tuple[float, float, int]


@dataclass(frozen=True)
class Lock:
    """Where one key's mark lies in a spectrum."""

    spectrum: Spectrum
    pattern: Pattern
    lattice: Lattice
    shift: NDArray[np.float64]
    """The plane's middle, in tiles from the tile's origin."""
    significance: float
    """Minus the log of the chance that noise has its phases so nearly right, at any one shift."""
    polarity: int = 1
    """-1 if the copy's colours are inverted."""

    @property
    def patch(self) -> Patch:
        return self.spectrum.patch

    @property
    def to_tiles(self) -> Matrix:
        """The map from places in the patch to places in the mark, counted in tiles."""
        linear = (self.lattice / self.spectrum.size[:, None]).T
        return affine(linear, self.shift - linear @ self.spectrum.middle)

    @property
    def frequencies(self) -> Matrix:
        """Takes cycles per tile to cycles per pixel of the picture, at the middle of the patch."""
        middle, to_picture = np.divide(self.patch.size, 2), self.patch.to_picture
        linear = (to_picture(middle + np.eye(2)) - to_picture(middle)).T
        return (self.to_tiles[:2, :2] @ inverse(linear)).T

    @property
    def period(self) -> float:
        """The side of a tile, in pixels of the picture."""
        return 1 / math.sqrt(abs(np.linalg.det(self.frequencies)))

    def values(self, points: Points) -> NDArray[np.complex128]:
        """Return what was received at points of the tile, in units of the noise."""
        turns = points @ self.shift
        heard = self.spectrum.sample(points @ self.lattice.T)
        heard *= self.polarity * np.exp(-2j * np.pi * turns)
        return heard


def lock_onto(
    spectrum: Spectrum, pattern: Pattern, lattice: Lattice, rough_below: float = -math.inf
) -> Lock:
    """Find the best shift, half turn and polarity, then polish shift and lattice together.

    A lock whose significance is under `rough_below` is not polished.
    """
    heard = no_louder(spectrum.sample(pattern.pilots @ lattice.T))
    u, v = pattern.pilots.T.astype(np.intp)
    matched = (np.array([heard, heard.conj()]) * pattern.phases.conj()).astype(np.complex64)
    down = (matched.T[..., None] * _DOWN[v, None]).reshape(PILOT_COUNT, -1)
    down, across = np.array([down.real, down.imag]).swapaxes(1, 2), _ACROSS[:, u]
    inner = down[..., :INNER_PILOTS] @ across[:, :INNER_PILOTS]
    every = down[..., INNER_PILOTS:] @ across[:, INNER_PILOTS:]
    every += inner

    def rough(halves: Plane, count: int) -> tuple[float, int, int, float, float]:
        sizes = abs(halves[0])
        sizes += abs(halves[1])
        best, own = int(sizes.argmax()), heard[:count]
        even, odd = halves.reshape(2, -1)[:, best].tolist()
        fit = abs(even) + abs(odd), float(np.vdot(own, own).real), int(np.count_nonzero(own))
        return _significance(*fit), count, best, even, odd

    significance, count, best, even, odd = max(
        rough(inner, INNER_PILOTS), rough(every, PILOT_COUNT)
    )
    turned, y, x = np.unravel_index(best, (2, _SHIFT_STEPS, across.shape[-1]))
    polarity = -1 if even < 0 else 1
    shift = np.array([-x if odd * polarity < 0 else x, y]) / _SHIFT_STEPS % 1
    state = np.append(-lattice if turned else lattice, shift)
    if significance >= rough_below:
        pilots, phases = pattern.pilots[:count], polarity * pattern.phases[:count]
        fit = _polish(spectrum.values, spectrum.noise, pilots, phases, state)
        significance = _significance(*fit)
    return Lock(spectrum, pattern, state[:4].reshape(2, 2), state[4:], significance, polarity)


def uncropped_lock(spectrum: Spectrum, pattern: Pattern, size: tuple[int, int]) -> Lock:
    """Lock onto the whole of a picture of `size`, taking it to have been only resized."""
    placement, amplitude = likeliest_placement(spectrum, size, pattern)
    lattice = np.diag(spectrum.patch.pixel * spectrum.size / placement.period)
    shift = project(placement.to_tiles, spectrum.patch.to_picture(spectrum.middle)) % 1
    return Lock(spectrum, pattern, lattice, shift, max(amplitude, 0) ** 2 + _FEWER_GUESSES)


def _significance(amplitude: float, power: float, count: int) -> float:
    """Judge `count` pilots by their amplitude in phase against their power in all."""
    coherence = max(amplitude, 0) ** 2 / ((power + 1e-9) * max(count, 1))
    # The inner pilots tell fewer shifts apart.
    fewer_shifts = ((FIRST_PILOT_RADIUS + PILOT_COUNT) / (FIRST_PILOT_RADIUS + count)) ** 2
    return math.log(fewer_shifts / 2) - max(count - 1, 0) * math.log(1.001 - coherence)


@inner_kernel
def _match(
    values: NDArray[np.complex64],
    noise: Plane,
    pilots: Points,
    phases: NDArray[np.complex128],
    state: NDArray[np.float64],
) -> tuple[float, _Fit]:
    """Return the pilots' amplitude in phase, and what `_significance` needs."""
    amplitude, limited, power, count = 0.0, 0.0, 1e-9, 0
    for p in range(len(pilots)):
        u, v = pilots[p, 0], pilots[p, 1]
        heard = sample_at(values, noise, state[0] * u + state[1] * v, state[2] * u + state[3] * v)
        angle = 2 * np.pi * (state[4] * u + state[5] * v)
        in_phase = (heard.conjugate() * phases[p] * complex(math.cos(angle), math.sin(angle))).real
        loudness = math.sqrt(heard.real * heard.real + heard.imag * heard.imag)
        amplitude += in_phase
        limited += in_phase / max(1, loudness / LOUDEST)
        power += min(loudness, LOUDEST) ** 2
        count += loudness > 0
    return amplitude, (limited, power, count)


@kernel
def _polish(
    values: NDArray[np.complex64],
    noise: Plane,
    pilots: Points,
    phases: NDArray[np.complex128],
    state: NDArray[np.float64],
) -> _Fit:
    """Maximise the amplitude over the six numbers of `state`, one parabola at a time."""
    best, fit = _match(values, noise, pilots, phases, state)
    for _ in range(16):
        start = best
        for n in range(6):
            origin, stride = state[n], (0.4 if n < 4 else 0.08) / OUTER_RADIUS
            state[n] = origin - stride
            before = _match(values, noise, pilots, phases, state)[0]
            state[n] = origin + stride
            after = _match(values, noise, pilots, phases, state)[0]
            move = 0.5 * (after - before) / max(2 * best - before - after, 1e-9)
            state[n] = origin + stride * min(2.0, max(-2.0, move))
            amplitude, moved = _match(values, noise, pilots, phases, state)
            if amplitude > best:
                best, fit = amplitude, moved
            else:
                state[n] = origin
        if best <= 1.0005 * start:
            break
    return fit
