"""Lock onto a guessed lattice by the pilots' phases, which give the shift and expose chance."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import inner_kernel, kernel
from spreadmark.photo._format.scanning import likeliest_placement
from spreadmark.photo._format.tile import FIRST_PILOT_RADIUS, OUTER_RADIUS, PILOT_COUNT, Pattern
from spreadmark.photo._imaging.luma import Plane
from spreadmark.photo._imaging.maps import Matrix, affine, inverse, project
from spreadmark.photo._imaging.patch import Patch
from spreadmark.photo._imaging.spectrum import (
    LOUDEST,
    Lattice,
    Points,
    Spectrum,
    no_louder,
    sample_at,
)
from spreadmark.photo._reading.rating import INNER_PILOTS

_SHIFT_STEPS = 160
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


def lock_onto(spectrum: Spectrum, pattern: Pattern, lattice: Lattice) -> Lock:
    """Find the best shift, half turn and polarity, then polish shift and lattice together."""
    heard = no_louder(spectrum.sample(pattern.pilots @ lattice.T))
    steps = np.arange(_SHIFT_STEPS, dtype=np.float32) / _SHIFT_STEPS
    angles = (2 * np.pi * pattern.pilots.T).astype(np.float32, order="C")[:, None] * steps[:, None]
    across, down = np.cos(angles) + 1j * np.sin(angles)
    matched = (np.array([heard, heard.conj()]) * pattern.phases.conj()).astype(np.complex64)
    down = down.conj() * matched[:, None]
    inner, outer = (
        down[..., part].view(np.float32) @ across[:, part].view(np.float32).T
        for part in np.s_[:INNER_PILOTS, INNER_PILOTS:]
    )

    def rough(fits: Plane, count: int) -> tuple[float, int, tuple[np.intp, ...], int]:
        place = np.unravel_index(abs(fits).argmax(), fits.shape)
        power, audible = np.sum(abs(heard[:count]) ** 2), np.count_nonzero(heard[:count])
        significance = _significance(abs(float(fits[place])), float(power), int(audible))
        return significance, count, place, -1 if fits[place] < 0 else 1

    _, count, (turned, y, x), polarity = max(
        rough(inner, INNER_PILOTS), rough(inner + outer, PILOT_COUNT)
    )
    state = np.append(-lattice if turned else lattice, [x / _SHIFT_STEPS, y / _SHIFT_STEPS])
    pilots, phases = pattern.pilots[:count], polarity * pattern.phases[:count]
    fit = _polish(spectrum.values, spectrum.noise, pilots, phases, state)
    return Lock(
        spectrum, pattern, state[:4].reshape(2, 2), state[4:], _significance(*fit), polarity
    )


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
