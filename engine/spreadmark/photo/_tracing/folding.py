"""Fold a weighted copy onto one tile of the mark, whose place the original gives."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from spreadmark._framing import Message, encode
from spreadmark.photo._luma import Plane
from spreadmark.photo._pattern import CODE_BITS, OUTER_RADIUS, Pattern

_SIDE = 384
_SHIFT_STEPS = 256
_LOUDEST = 2.5
_RING_WIDTH = 2.0


@dataclass(frozen=True)
class Register:
    """Where the tiles lie, in the original's pixels."""

    period: float
    origin: tuple[float, float]
    """A corner of a tile."""
    period_index: int | None
    """What the frame will say, unless the original has been resized since."""


@dataclass(frozen=True)
class Fold:
    """What was heard at the mark's frequencies, each weighted by what it is worth."""

    pattern: Pattern
    pilots: NDArray[np.complex128]
    """Turned so that a mark in register is real and positive. Their noise sums to unit variance."""
    data: NDArray[np.complex128]

    @property
    def presence(self) -> float:
        """How clearly the pilots are there, in standard deviations."""
        return float(self.pilots.real.sum())

    @property
    def presence_at_any_shift(self) -> float:
        spectrum = np.zeros((_SHIFT_STEPS, _SHIFT_STEPS // 2 + 1), np.complex64)
        u, v = self.pattern.pilots.T.astype(np.intp)
        spectrum[v, u] = self.pilots
        return float(scipy.fft.irfft2(spectrum, norm="forward").max()) / 2

    @property
    def evidence(self) -> NDArray[np.float64]:
        return self.pattern.pool(self.data)


def fold(
    pattern: Pattern, register: Register, x: Plane, y: Plane, pull: Plane, pixel: float
) -> Fold:
    """Fold values at places of the original. `pixel` is how far apart they are there."""
    tile = np.bincount(_bins(register, x, y).ravel(), pull.ravel(), _SIDE**2)
    across = scipy.fft.rfft(tile.reshape(_SIDE, _SIDE).astype(np.float32))[:, :OUTER_RADIUS]
    points = np.vstack([pattern.pilots, pattern.points])
    u, v = points.T.astype(np.intp)
    heard = scipy.fft.fft(across, axis=0)[v, u].astype(np.complex128)

    count, radius = len(pattern.pilots), np.hypot(u, v)
    rings = np.rint(radius).astype(np.intp)
    nearby = np.exp(
        -0.5 * (np.subtract.outer(*2 * [np.arange(OUTER_RADIUS + 1)]) / _RING_WIDTH) ** 2
    )
    power = nearby @ np.bincount(rings[count:], abs(heard[count:]) ** 2, OUTER_RADIUS + 1)
    power = (power / (nearby @ np.bincount(rings[count:], minlength=OUTER_RADIUS + 1)))[rings]
    # Another key's pilots and the picture's own periods would shout down the rest.
    heard[count:] /= np.maximum(1, abs(heard[count:]) / (_LOUDEST * np.sqrt(power[count:]) + 1e-30))
    # The mark is stronger in the inner rings, and a small copy has lost the outer ones.
    frequency = np.maximum(u, abs(v)) * pixel / register.period
    weights = 1 / (np.sqrt(radius) * (1 + (frequency / 0.47) ** 12))
    heard *= weights
    noise = math.sqrt(float((weights**2 * power)[:count].sum()) / 2) + 1e-30
    return Fold(pattern, heard[:count] * pattern.phases.conj() / noise, heard[count:])


def laid_out(
    pattern: Pattern, message: Message | None, register: Register, x: Plane, y: Plane
) -> Plane:
    """Return a message's waves at places of the original, or with no message the pilots'."""
    points, values = pattern.pilots, pattern.phases
    if message is not None:
        points, values = pattern.points, pattern.spread(encode(message, pattern.key, CODE_BITS))
    u, v = points.T.astype(np.intp)
    spectrum = np.zeros((_SIDE, _SIDE // 2 + 1), np.complex64)
    spectrum[v, u] = values / np.sqrt(np.hypot(u, v))
    tile = scipy.fft.irfft2(spectrum)
    waves: Plane = (tile / tile.std()).take(_bins(register, x, y))
    return waves


def _bins(register: Register, x: Plane, y: Plane) -> NDArray[np.int32]:
    """Return the nearest bin of the tile, whose waves start at the centre of its first pixel."""
    column, row = (
        np.rint((axis - (start + 0.5)) * (_SIDE / register.period)).astype(np.int32) % _SIDE
        for axis, start in zip((x, y), register.origin, strict=True)
    )
    bins: NDArray[np.int32] = row * _SIDE + column
    return bins
