"""Photo mark version 1, specified in docs/photo-format.md: what each wave of the tile carries."""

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

    def spread(self, message: _framing.Message) -> NDArray[np.complex128]:
        """Return the value at each data point for a message."""
        code = codeword(message, self.key)
        return (code[self.slot_bits] * self.slot_signs).astype(np.float64).view(np.complex128)

    def pool(self, values: NDArray[np.complex128]) -> NDArray[np.float64]:
        """Sum the evidence at the data points into one value for each of the frame's signs."""
        evidence = values.view(np.float64) * self.slot_signs
        return np.bincount(self.slot_bits, evidence, CODE_BITS).astype(np.float64)


def codeword(message: _framing.Message, key: Key) -> NDArray[np.int8]:
    """Return the signs of a message's frame."""
    return _framing.encode(message, key, CODE_BITS)


def protected_bits(message: _framing.Message) -> int:
    """Return how many bits its code protects, among which the mark's energy is shared."""
    return _framing.bit_count(len(message.data), CODE_BITS)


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
