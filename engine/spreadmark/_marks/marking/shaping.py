"""Give the mark, in each part of a picture, the directions and fineness of the picture's detail.

There it is hardest to see, and there compression keeps it. A codec rounds to nothing the
frequencies that a block lacks, and a decoder cannot hear those in which the block is loud.
"""

from dataclasses import dataclass

import numpy as np

from spreadmark._imaging.local_spectra import (
    ACROSS,
    DOWN,
    HOP,
    Bins,
    padded,
    padded_detail,
    strip_variances,
    weighted,
)
from spreadmark._imaging.luma import Plane
from spreadmark._marks.format.tile import OUTER_RADIUS

# Variances of the picture at one frequency, in grey levels squared at a period of 128. Everyday
# compression erases what is below the first, and above the second the picture drowns the mark.
_ERASED_BELOW, _DROWNED_ABOVE = 2.0, 60.0
# A flat block is marked as if it had this much at the middle radius, and more below that radius,
# since slow waves are the last that a codec erases.
_FLAT_VARIANCE, _MIDDLE_RADIUS = 0.1, 20.0
_PERIOD = 128

_DETAIL_RESPONSE = 1 - (1 + 2 * np.cos(2 * np.pi * ACROSS)) * (1 + 2 * np.cos(2 * np.pi * DOWN)) / 9


@dataclass(frozen=True)
class Shaping:
    """A filter for each block of a plane. Each leaves the mark's power about as it is."""

    strips: list[Bins]
    worth: Plane
    """For each block, the power that its frequencies deserve: 1 in a flat block."""

    def applied(self, waves: Plane) -> Plane:
        return weighted(padded(waves), lambda index, _: self.strips[index], waves.shape)


def shaping_for(luma: Plane, period: float) -> Shaping:
    """Design the filters for a plane in which the tile is `period` pixels wide."""
    radius = np.hypot(ACROSS, DOWN) * period
    to_variance = (_PERIOD / period / _DETAIL_RESPONSE) ** 2
    flat = _FLAT_VARIANCE * _MIDDLE_RADIUS / radius
    share = ((radius < OUTER_RADIUS) / radius**1.5).ravel()
    share /= share @ _gains(flat).ravel() ** 2
    worths = []

    def design(variances: Bins) -> Bins:
        gains = _gains(variances * to_variance + flat)
        worths.append(share @ np.square(gains).reshape(len(share), -1))
        gains /= np.sqrt(worths[-1] / share.sum())
        return gains

    strips = [design(variances) for variances in strip_variances(padded_detail(luma))]
    return Shaping(strips, np.concatenate(worths).reshape(-(-len(luma) // HOP) + 1, -1))


def _gains(variances: Bins) -> Bins:
    root = np.sqrt(variances / ((variances + _ERASED_BELOW) * (variances + _DROWNED_ABOVE)))
    gains: Bins = root * np.sqrt(root)
    return gains
