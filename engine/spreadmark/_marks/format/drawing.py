"""Draw the mark. The formats leave the amplitudes of its waves free, so these may change."""

import math

import numpy as np
from numpy.typing import NDArray

from spreadmark import _images
from spreadmark._caching import cached_property
from spreadmark._framing import Message
from spreadmark._images import Picture
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.spectrum import Points
from spreadmark._marks.format.layer import (
    COARSEST_RADIUS,
    Band,
    Layer,
    id_margins,
)
from spreadmark._marks.format.placement import placement_for
from spreadmark._marks.format.tile import INNER_RADIUS, OUTER_RADIUS, Pattern, protected_bits

SIDE = 384
"""A table of the tile has this many bins each way, so that the nearest is near enough."""

# Amplitude falls with radius to this power: low rings outlive edits, and high ones meet less host.
_SLOPE, _FLAT_ART_SLOPE = 0.9, 1.8
# In cycles for each place that the tile is drawn at.
_HIGHEST_FREQUENCY = 0.46
# Finding the mark takes the energy of this many bits, whatever the payload.
_PILOT_BITS = 38
# The layer's share of the power in the tile's band, by its version. An id has so many fewer bits
# than 16 bytes of text that the tile can spare it. Version 2 adds coarse octaves besides.
_LAYER_SHARES = {1: 0.27, 2: 0.26}
_COARSE_POWER, _COARSE_SLOPE = 0.07, 0.8


class Drawing:
    """Draws marks for one picture, on a plane that is `factor` times smaller and lies upright.

    A layer needs the picture's `composition`. `for_flat_art` moves energy to the low frequencies,
    which compression of a flat area keeps.
    """

    def __init__(
        self,
        picture: Picture,
        pattern: Pattern,
        factor: int,
        composition: Plane | None,
        *,
        for_flat_art: bool,
    ) -> None:
        self._composition, self._pattern = composition, pattern
        self._slope = _FLAT_ART_SLOPE if for_flat_art else _SLOPE
        shown = _images.upright(picture.samples, picture.orientation)
        self._size = shown.shape[1], shown.shape[0]
        self._placement = placement_for(self._size, picture.orientation)
        self._highest = _HIGHEST_FREQUENCY * self._placement.period / factor
        # Whole boxes start at the corner that is stored first.
        self._places = [
            (np.arange(side // factor) + 0.5) * factor + corner % factor
            for side, corner in zip(self._size, self._placement.corner, strict=True)
        ]

    def mark(self, message: Message, version: int) -> Plane:
        """Return a message's tile, with its layer in the tile's band if it has one, at power 1."""
        across, down = self._placement.tiles(*self._places)
        waves = tile(self._pattern, message, across, down, self._slope, self._highest)
        if message.has_layer:
            values = self.layer.spread(self.layer.values(message.data, version))
            waves *= math.sqrt(1 - _LAYER_SHARES[version])
            waves += self._band.drawn(math.sqrt(_LAYER_SHARES[version]) * values)
        return waves

    def coarse_octaves(self, message: Message) -> Plane:
        """Return the waves that version 2 has below that band, at their power beside it."""
        values = self.layer.spread(self.layer.values(message.data, version=2))
        return self._coarse_band.drawn(math.sqrt(_COARSE_POWER) * values)

    @cached_property
    def layer(self) -> Layer:
        assert self._composition is not None
        key = self._pattern.key
        return Layer(key, id_margins(self._composition, key) > 0, self._band.shape)

    @cached_property
    def _band(self) -> Band:
        return Band(self._size, self._places, self._placement.period, self._slope, self._highest)

    @cached_property
    def _coarse_band(self) -> Band:
        period, radii = self._placement.period, (COARSEST_RADIUS, INNER_RADIUS)
        return Band(self._size, self._places, period, _COARSE_SLOPE, self._highest, radii)


def energy_per_bit(message: Message) -> float:
    """Return the share of a mark's energy that each protected bit of its tile gets."""
    share = (1 - _LAYER_SHARES[2]) / (1 + _COARSE_POWER) if message.has_layer else 1
    return share / (protected_bits(message) + _PILOT_BITS)


def tile(
    pattern: Pattern,
    message: Message,
    across: NDArray[np.floating],
    down: NDArray[np.floating],
    slope: float = _SLOPE,
    highest: float = OUTER_RADIUS,
) -> Plane:
    """Return a message's tile, of unit power, on a grid of places in tiles."""
    data = pattern.spread(message) * _amplitudes(pattern.points, highest, slope)
    pilots = pattern.phases * _amplitudes(pattern.pilots, highest, slope)
    share = _PILOT_BITS / protected_bits(message)
    pilots *= math.sqrt(share) * np.linalg.norm(data) / np.linalg.norm(pilots)
    values = np.concatenate([pilots, data])
    values *= math.sqrt(2) / np.linalg.norm(values)
    return drawn(np.vstack([pattern.pilots, pattern.points]), values, across, down)


def laid_out(pattern: Pattern, message: Message | None, x: Plane, y: Plane, slope: float) -> Plane:
    """Return a message's waves, or with none the pilots', at places in tiles. The power is 1."""
    points = pattern.points if message else pattern.pilots
    values = pattern.spread(message) if message else pattern.phases
    values = values * _amplitudes(points, OUTER_RADIUS, slope)
    steps = np.arange(SIDE) / SIDE
    table = drawn(points, values * (math.sqrt(2) / np.linalg.norm(values)), steps, steps)
    laid: Plane = table.take(table_bins(x, y))
    return laid


def drawn(
    points: Points,
    values: NDArray[np.complex128],
    across: NDArray[np.floating],
    down: NDArray[np.floating],
) -> Plane:
    """Return the sum of the waves at some of the tile's points, on a grid of places in tiles."""
    spectrum = np.zeros((2 * OUTER_RADIUS, OUTER_RADIUS), np.complex64)
    u, v = points.T.astype(np.intp)
    spectrum[v + OUTER_RADIUS, u] = values
    # The band is narrow, so two matrix products cost less than an FFT.
    rows = _waves(down, np.arange(-OUTER_RADIUS, OUTER_RADIUS)) @ spectrum
    columns = _waves(-across, np.arange(OUTER_RADIUS))
    plane: Plane = rows.view(np.float32) @ columns.view(np.float32).T
    return plane


def table_bins(x: Plane, y: Plane) -> NDArray[np.int32]:
    """Return the bin of a table that is nearest to each place, which is given in tiles."""
    column, row = (np.rint(axis * SIDE).astype(np.int32) for axis in (x, y))
    # NumPy divides by a constant several times faster than it takes the remainder.
    bins: NDArray[np.int32] = (row - row // SIDE * SIDE - column // SIDE) * SIDE + column
    return bins


def _waves(places: NDArray[np.floating], cycles: NDArray[np.intp]) -> NDArray[np.complex64]:
    angles = np.outer(2 * np.pi * (places % 1), cycles).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).view(np.complex64)[..., 0]


def _amplitudes(points: Points, highest: float, slope: float) -> NDArray[np.float64]:
    fits = abs(points).max(axis=1) <= highest
    amplitudes: NDArray[np.float64] = fits / np.hypot(*points.T) ** slope
    return amplitudes
