"""Fold a weighted copy onto one tile of the mark, whose place the original gives."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from spreadmark._imaging.luma import Plane
from spreadmark._marks.format.drawing import SIDE, table_bins
from spreadmark._marks.format.placement import Placement
from spreadmark._marks.format.tile import OUTER_RADIUS, Pattern

_LOUDEST = 2.5
_RING_WIDTH = 2.0


@dataclass(frozen=True)
class Fold:
    """What was heard at the mark's frequencies, each weighted by what it is worth."""

    pattern: Pattern
    pilots: NDArray[np.complex128]
    """Turned so that a mark in place is real and positive. Their noise sums to unit variance."""
    data: NDArray[np.complex128]

    @property
    def presence(self) -> float:
        """How clearly the pilots are there, in standard deviations."""
        return float(self.pilots.real.sum())

    @property
    def evidence(self) -> NDArray[np.float64]:
        return self.pattern.pool(self.data)


def fold(
    pattern: Pattern, placement: Placement, x: Plane, y: Plane, gradient: Plane, pixel: float
) -> Fold:
    """Fold values at places of the original. `pixel` is how far apart they are there."""
    tile = np.bincount(table_bins(*placement.tiles(x, y)).ravel(), gradient.ravel(), SIDE**2)
    across = scipy.fft.rfft(tile.reshape(SIDE, SIDE).astype(np.float32))[:, :OUTER_RADIUS]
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
    frequency = np.maximum(u, abs(v)) * pixel / placement.period
    weights = 1 / (np.sqrt(radius) * (1 + (frequency / 0.47) ** 12))
    heard *= weights
    noise = math.sqrt(float((weights**2 * power)[:count].sum()) / 2) + 1e-30
    return Fold(pattern, heard[:count] * pattern.phases.conj() / noise, heard[count:])
