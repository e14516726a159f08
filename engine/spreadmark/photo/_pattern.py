"""Photo mark version 1, specified in docs/photo-format.md: what each frequency of the tile carries.

Only `synthesize` is free to change. The rest is the format.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark import _framing
from spreadmark._keys import Key

MAX_PAYLOAD_BYTES = 64
CODE_BITS = 2048
PILOT_COUNT = 32
INNER_RADIUS, OUTER_RADIUS = 8, 48
FIRST_PILOT_RADIUS = 10

PERIODS = (81, 103, 129, 163, 205, 257, 323, 409, 515, 649, 817, 1029, 1297, 1633, 2057, 2593)
"""The tile's side in pixels. Odd, so that each repeat meets JPEG's blocks in another place."""

_TILES_ACROSS = 4.9
# Amplitude falls with radius to this power: low rings outlive edits, and high ones meet less host.
_SLOPE, _FLAT_ART_SLOPE = 0.9, 1.8
# In cycles for each place that the tile is drawn at.
_HIGHEST_FREQUENCY = 0.46
# Finding the mark takes the energy of this many bits, whatever the payload.
_PILOT_BITS = 38


@dataclass(frozen=True)
class Pattern:
    """A key's layout. Points are (u, v), in cycles per tile across and down."""

    key: Key
    pilots: NDArray[np.float64]
    phases: NDArray[np.complex128]
    points: NDArray[np.float64]
    """The data points. Each has two slots, its real and its imaginary part."""
    slot_bits: NDArray[np.intp]
    slot_signs: NDArray[np.int8]

    def spread(self, code: NDArray[np.int8]) -> NDArray[np.complex128]:
        """Return the value at each data point for a frame's signs."""
        return (code[self.slot_bits] * self.slot_signs).astype(np.float64).view(np.complex128)

    def pool(self, values: NDArray[np.complex128]) -> NDArray[np.float64]:
        """Sum the evidence at the data points into one value for each of the frame's signs."""
        evidence = values.view(np.float64) * self.slot_signs
        return np.bincount(self.slot_bits, evidence, CODE_BITS).astype(np.float64)


def pattern_for(key: Key) -> Pattern:
    """Lay out the pilots and the data for a key."""
    lattice, ring, eligible = _points()
    shuffled = key.permutation("photo/1/pilots", len(lattice))
    shuffled = shuffled[eligible[shuffled]]
    pilots = shuffled[np.unique(ring[shuffled], return_index=True)[1]]
    turns = np.frombuffer(key.stream("photo/1/phases", PILOT_COUNT), np.uint8) / 256

    points = np.delete(lattice, pilots, axis=0)
    slots = 2 * len(points)
    rounds = range(math.ceil(slots / CODE_BITS))
    bits = np.concatenate([key.permutation(f"photo/1/slots/{n}", CODE_BITS) for n in rounds])
    signs = key.signs("photo/1/signs", slots)
    return Pattern(key, lattice[pilots], np.exp(2j * np.pi * turns), points, bits[:slots], signs)


@functools.cache
def _points() -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.bool_]]:
    """Return all the points in order, with the pilot that each could be, and whether it may."""
    u, v = np.mgrid[1:OUTER_RADIUS, 1 - OUTER_RADIUS : OUTER_RADIUS].reshape(2, -1)
    square = u * u + v * v
    # Straight edges and JPEG's blocks put their energy on the axes.
    used = (v != 0) & (square >= INNER_RADIUS**2) & (square < OUTER_RADIUS**2)
    order = np.flatnonzero(used)[np.argsort(square[used], kind="stable")]
    u, v, square = u[order], v[order], square[order]

    ring = np.sqrt(square).astype(np.intp) - FIRST_PILOT_RADIUS
    octant = 2 * (v > 0) + (u > abs(v))
    eligible = (ring >= 0) & (ring < PILOT_COUNT) & (octant == ring % 4)
    eligible &= np.minimum(u, abs(v)) >= 3
    return np.column_stack([u, v]).astype(np.float64), ring, eligible


def period_index(width: int, height: int) -> int:
    """Choose the period for a picture, so that the mark scales with it."""
    wanted = math.sqrt(width * height) / _TILES_ACROSS
    return min(range(len(PERIODS)), key=lambda index: abs(math.log(PERIODS[index] / wanted)))


def synthesize(
    pattern: Pattern,
    message: _framing.Message,
    across: NDArray[np.float64],
    down: NDArray[np.float64],
    *,
    for_flat_art: bool = False,
) -> NDArray[np.float32]:
    """Return the repeating tile, of unit power, on a grid of evenly spaced places in pixels.

    `for_flat_art` moves energy to the low frequencies, which compression of a flat area keeps.
    """
    period = PERIODS[message.period_index]
    highest = _HIGHEST_FREQUENCY * period / abs(across[1] - across[0])
    slope = _FLAT_ART_SLOPE if for_flat_art else _SLOPE
    data = pattern.spread(_framing.encode(message, pattern.key, CODE_BITS))
    data *= _amplitudes(pattern.points, highest, slope)
    pilots = pattern.phases * _amplitudes(pattern.pilots, highest, slope)
    share = _PILOT_BITS / _framing.bit_count(len(message.data), CODE_BITS)
    pilots *= math.sqrt(share) * np.linalg.norm(data) / np.linalg.norm(pilots)

    spectrum = np.zeros((2 * OUTER_RADIUS, OUTER_RADIUS), np.complex64)
    for points, values in ((pattern.points, data), (pattern.pilots, pilots)):
        u, v = points.T.astype(np.intp)
        spectrum[v + OUTER_RADIUS, u] = values
    spectrum *= math.sqrt(2) / np.linalg.norm(spectrum)
    # The band is narrow, so two matrix products cost less than an FFT.
    rows = _waves(down / period, np.arange(-OUTER_RADIUS, OUTER_RADIUS)) @ spectrum
    columns = _waves(-across / period, np.arange(OUTER_RADIUS))
    tile: NDArray[np.float32] = rows.view(np.float32) @ columns.view(np.float32).T
    return tile


def _waves(places: NDArray[np.float64], cycles: NDArray[np.intp]) -> NDArray[np.complex64]:
    angles = np.outer(2 * np.pi * (places % 1), cycles).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).view(np.complex64)[..., 0]


def _amplitudes(points: NDArray[np.float64], highest: float, slope: float) -> NDArray[np.float64]:
    fits = abs(points).max(axis=1) <= highest
    amplitudes: NDArray[np.float64] = fits / np.hypot(*points.T) ** slope
    return amplitudes
