"""Lock onto a guessed lattice by the pilots' phases, which give the shift and expose chance."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import inner_kernel, kernel
from spreadmark.photo._luma import Plane
from spreadmark.photo._pattern import FIRST_PILOT_RADIUS, OUTER_RADIUS, Pattern
from spreadmark.photo._reading.spectrum import Lattice, Points, Spectrum, sample_at

_SHIFT_STEPS = 160
# A pilot is heard no louder than this, so one stray peak of the host cannot pass for a lock.
_LOUDEST = 3.0


@dataclass(frozen=True)
class Lock:
    """Where the mark lies in a spectrum."""

    lattice: Lattice
    shift: NDArray[np.float64]
    """The plane's middle, in tiles from the tile's origin."""
    significance: float
    """Minus the log of the chance that noise has its phases so nearly right, at any one shift."""
    polarity: int = 1
    """-1 if the copy's colours are inverted."""

    def values(self, spectrum: Spectrum, points: Points) -> NDArray[np.complex128]:
        """Return what was received at points of the tile, in units of the noise."""
        turns = points @ self.shift
        heard = spectrum.sample(points @ self.lattice.T)
        heard *= self.polarity * np.exp(-2j * np.pi * turns)
        return heard


def lock_onto(spectrum: Spectrum, pattern: Pattern, lattice: Lattice) -> Lock:
    """Find the best shift, half turn and polarity, then polish shift and lattice together."""
    heard = spectrum.sample(pattern.pilots @ lattice.T)
    heard /= np.maximum(1, abs(heard) / _LOUDEST)
    steps = np.arange(_SHIFT_STEPS, dtype=np.float32) / _SHIFT_STEPS
    angles = (2 * np.pi * pattern.pilots.T).astype(np.float32, order="C")[:, None] * steps[:, None]
    across, down = np.cos(angles) + 1j * np.sin(angles)
    matched = (np.array([heard, heard.conj()]) * pattern.phases.conj()).astype(np.complex64)
    fits = (down.conj() * matched[:, None]).view(np.float32) @ across.view(np.float32).T
    turned, y, x = np.unravel_index(abs(fits).argmax(), fits.shape)
    polarity = -1 if fits[turned, y, x] < 0 else 1

    state = np.append(-lattice if turned else lattice, [x / _SHIFT_STEPS, y / _SHIFT_STEPS])
    phases = polarity * pattern.phases
    significance = _polish(spectrum.values, spectrum.noise, pattern.pilots, phases, state)
    return Lock(state[:4].reshape(2, 2), state[4:], significance, polarity)


@inner_kernel
def _match(
    values: NDArray[np.complex64],
    noise: Plane,
    pilots: Points,
    phases: NDArray[np.complex128],
    state: NDArray[np.float64],
) -> tuple[float, float]:
    """Return the pilots' amplitude in phase, and the significance at it."""
    amplitude, limited, power, count = 0.0, 0.0, 1e-9, 0
    for p in range(len(pilots)):
        u, v = pilots[p, 0], pilots[p, 1]
        heard = sample_at(values, noise, state[0] * u + state[1] * v, state[2] * u + state[3] * v)
        angle = 2 * np.pi * (state[4] * u + state[5] * v)
        in_phase = (heard.conjugate() * phases[p] * complex(math.cos(angle), math.sin(angle))).real
        loudness = math.sqrt(heard.real * heard.real + heard.imag * heard.imag)
        amplitude += in_phase
        limited += in_phase / max(1, loudness / _LOUDEST)
        power += min(loudness, _LOUDEST) ** 2
        count += loudness > 0
    coherence = max(limited, 0) ** 2 / (power * max(count, 1))
    # A small copy keeps only the inner pilots, which tell fewer shifts apart.
    fewer_shifts = ((FIRST_PILOT_RADIUS + len(pilots)) / (FIRST_PILOT_RADIUS + count)) ** 2
    return amplitude, math.log(fewer_shifts) - max(count - 1, 0) * math.log(1.001 - coherence)


@kernel
def _polish(
    values: NDArray[np.complex64],
    noise: Plane,
    pilots: Points,
    phases: NDArray[np.complex128],
    state: NDArray[np.float64],
) -> float:
    """Maximise the amplitude over the six numbers of `state`, one parabola at a time."""
    best, significance = _match(values, noise, pilots, phases, state)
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
                best, significance = amplitude, moved
            else:
                state[n] = origin
        if best <= 1.0005 * start:
            break
    return significance
