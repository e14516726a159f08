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
from spreadmark._marks.format.layer import POWER_SHARE, Band, Layer, composition, id_margins
from spreadmark._marks.format.placement import placement_for
from spreadmark._marks.format.tile import OUTER_RADIUS, Pattern, protected_bits

SIDE = 384
"""A table of the tile has this many bins each way, so that the nearest is near enough."""

# Amplitude falls with radius to this power: low rings outlive edits, and high ones meet less host.
_SLOPE, _FLAT_ART_SLOPE = 0.9, 1.8
# In cycles for each place that the tile is drawn at.
_HIGHEST_FREQUENCY = 0.46
# Finding the mark takes the energy of this many bits, whatever the payload.
_PILOT_BITS = 38


class Drawing:
    """Draws marks for one picture, on a plane that is `factor` times smaller and lies upright.

    `for_flat_art` moves energy to the low frequencies, which compression of a flat area keeps.
    """

    def __init__(
        self, picture: Picture, pattern: Pattern, factor: int, *, for_flat_art: bool
    ) -> None:
        self._picture, self._pattern = picture, pattern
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

    def mark(self, message: Message) -> Plane:
        """Return a message's tile, with its layer if it has one. The power is 1."""
        across, down = self._placement.tiles(*self._places)
        waves = tile(self._pattern, message, across, down, self._slope, self._highest)
        if message.has_layer:
            layer, band = self._layer
            waves *= math.sqrt(1 - POWER_SHARE)
            waves += band.drawn(math.sqrt(POWER_SHARE) * layer.spread(message.data))
        return waves

    @cached_property
    def _layer(self) -> tuple[Layer, Band]:
        band = Band(self._size, self._places, self._placement.period, self._slope, self._highest)
        key = self._pattern.key
        return Layer(key, id_margins(composition(self._picture), key) > 0, band.shape), band


def energy_per_bit(message: Message) -> float:
    """Return the share of a mark's energy that each protected bit of its tile gets."""
    return (1 - POWER_SHARE * message.has_layer) / (protected_bits(message) + _PILOT_BITS)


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
