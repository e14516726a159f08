"""Find the rendition that was marked, where the original that was given is its master.

A rendition is a box of the master, resized. Its tiles start at its own corner and follow its own
size, so the pilots tell which box and size it was. It is then made again, to stand as the original.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark import _images
from spreadmark._imaging.maps import Places, affine, box_around, corners_of, homography
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.resampling import gathered
from spreadmark._imaging.spectrum import Spectrum, spectrum_of
from spreadmark._imaging.warp import Warp
from spreadmark._marks.format.folding import fold
from spreadmark._marks.format.placement import (
    PERIODS,
    TILES_ACROSS,
    Placement,
    period_index,
    placement_for,
)
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.reading.demodulate import frame_in
from spreadmark._registration.pictures import Leak, Original
from spreadmark._tracing.residual import Residual, cancel

# The shapes that pictures are commonly cut to about their centre, as width over height.
_SHAPES = (1, 16 / 9, 9 / 16, 3 / 2, 2 / 3, 4 / 3, 3 / 4, 5 / 4, 4 / 5, 1200 / 630)
# Every long side between these is tried. A larger picture has its tiles as one of those does.
_SIDES = np.arange(64, 1500)
# The areas at which `period_index` steps up, since asking it of every size would take long.
_AREAS = np.multiply(PERIODS[:-1], PERIODS[1:]) * TILES_ACROSS**2
# How far off a corner may be placed, in pixels of the leak.
_SLACK = 0.4
# A box with less than this share of the master's side has a mark too fine for its residual.
_SMALL_BOX = 0.7
_SCANNED_SIDE = 900
# In standard deviations. Noise reaches about 4.6 as the best of all that are tried.
_DETECTED = 6.0
# Sizes a step of the periods' ladder apart fit alike, and a leak has most often kept its size.
_RESIZING_IS_RARER = 0.03


class Rendition(NamedTuple):
    """The picture that was marked, the leak's place in it, and where its tiles lie."""

    original: Original
    warp: Warp
    placement: Placement


@dataclass(frozen=True)
class _Guess:
    box: Places
    size: tuple[int, int]
    corner: Places
    """Where the tiles start, as 0 or 1 across and down."""
    presence: float = 0.0

    def to_size(self, size: tuple[int, int]) -> Warp:
        """Return the map from the master to its box at a size."""
        scale = size / np.ptp(self.box, axis=0)
        return Warp(affine(np.diag(scale), -scale * self.box[0]))

    def placement(self, size: tuple[int, int], index: int | None) -> Placement:
        scale, (x, y) = max(size) / max(self.size), (self.corner * size).astype(int).tolist()
        return Placement(PERIODS[period_index(*self.size)] * scale, (x, y), index, scale / 2)


def rendition_of(
    leak: Leak, master: Original, residual: Residual, pattern: Pattern
) -> Rendition | None:
    """Return the rendition whose pilots are in what the master leaves of a leak, if any."""
    whole, usual = np.array(master.size), placement_for(master.size, 1)
    extents = [whole, *(np.minimum(whole, whole[::-1] * (s, 1 / s)) for s in _SHAPES)]
    boxes = [np.array([whole - extent, whole + extent]) / 2 for extent in extents]
    if (shown := _box_shown(leak, master, residual.warp)) is not None:
        boxes.append(shown)
        share = math.sqrt(np.ptp(shown, axis=0).prod() / master.pixels)
        if share < _SMALL_BOX:
            residual = cancel(leak, master, residual.warp, share * usual.period)
    gradient, warp = residual.gradient, residual.warp
    if not gradient.any():
        return None
    spectrum = _spectrum(residual)
    guesses = (_best_size(spectrum, pattern, box, warp.scale) for box in boxes)
    if (guess := max(guesses, key=lambda one: one.presence)).presence < _DETECTED:
        return None

    (wide, _, left), (_, high, top), _ = guess.to_size(guess.size).matrix.tolist()
    x, y = residual.x * wide + left, residual.y * high + top
    folded = fold(pattern, guess.placement(guess.size, None), x, y, gradient, residual.pixel * wide)
    frame = frame_in(folded.evidence, pattern.key)
    index = frame.message.period_index if frame else None
    if index is not None:
        guess = _best_size(spectrum, pattern, guess.box, warp.scale, index)
    if guess.presence < _DETECTED:
        return None
    return _made(guess, index, master, warp)


def turned_as_shown(master: Original, warp: Warp) -> tuple[Original, Warp] | None:
    """Return an original the same way up as the leak, if it is not so already."""
    corners = corners_of(*master.size)
    warps = {}
    for orientation in range(1, 9):
        order = _images.upright(np.array([[0, 1], [3, 2]]), orientation).ravel()[[0, 1, 3, 2]]
        size = master.size[::-1] if orientation >= 5 else master.size
        turn = homography(corners[order], corners_of(*size))
        warps[orientation] = replace(warp, matrix=turn @ warp.matrix)
    best = max(warps, key=lambda orientation: np.trace(warps[orientation].linear))
    if best == 1:
        return None
    return Original(replace(master.picture.to_upright(), orientation=best).to_upright()), warps[
        best
    ]


def _box_shown(leak: Leak, master: Original, warp: Warp) -> Places | None:
    corners, slack = warp(corners_of(*leak.size)), _SLACK * warp.scale
    first, last = box = np.sort(corners, axis=0).reshape(2, 2, 2).mean(axis=1)
    is_upright = np.minimum(abs(corners - first), abs(corners - last)).max() < 2 * slack
    if not is_upright or (first < -slack).any() or (last - master.size > slack).any():
        return None
    edges = corners_of(*master.size)[::2]
    return np.where(abs(box - edges) < slack, edges, box)


def _spectrum(residual: Residual) -> Spectrum:
    """Transform the residual as it lies in the master."""
    x, y, gradient = (
        plane[residual.gradient != 0] for plane in (residual.x, residual.y, residual.gradient)
    )
    (left, top), (right, bottom) = box_around(np.column_stack([x, y])).tolist()
    step = math.sqrt((right - left + 1) * (bottom - top + 1)) / _SCANNED_SIDE
    shape = int((bottom - top) / step) + 1, int((right - left) / step) + 1
    laid = gathered(gradient, (x - left) / step, (y - top) / step, shape)
    return spectrum_of(Patch(laid, (step, step), (left, top)))


def _best_size(
    spectrum: Spectrum, pattern: Pattern, box: Places, leak_pixel: float, index: int | None = None
) -> _Guess:
    """Try a box at every size and corner, or only at the sizes whose period has this index."""
    extent, pilots = np.ptp(box, axis=0), pattern.pilots
    sizes, periods = _sizes(extent, seen := extent.max() / leak_pixel, index)
    scales, corners = sizes / extent, corners_of(1, 1)
    bins = scales / periods * spectrum.patch.pixel * spectrum.size
    pilot_values = spectrum.sample((bins[:, None] * pilots).reshape(-1, 2)).reshape(len(sizes), -1)
    pilot_values = (pilot_values * pattern.phases.conj() / math.sqrt(len(pilots) / 2)).astype(
        np.complex64
    )

    middle = (spectrum.patch.to_picture(spectrum.middle) - box[0]) * scales
    shifts = (middle - corners[:, None] * sizes - 0.5) / periods
    angles = (2 * np.pi * shifts).astype(np.float32) @ pilots.T.astype(np.float32)
    fits = (pilot_values.real * np.cos(angles) + pilot_values.imag * np.sin(angles)).sum(axis=2)
    fits *= 1 - _RESIZING_IS_RARER * np.tanh(4 * abs(np.log(sizes.max(axis=1) / seen)))
    corner, best = np.unravel_index(fits.argmax(), fits.shape)
    width, height = sizes[best].tolist()
    return _Guess(box, (width, height), corners[corner], float(fits.max()))


def _sizes(extent: Places, seen: float, index: int | None) -> tuple[NDArray[np.intp], Places]:
    """List widths and heights in a box's shape, and in a column their periods."""
    sides = _SIDES
    if index:
        middle = PERIODS[index] * TILES_ACROSS * math.sqrt(extent.max() / extent.min())
        sides = np.arange(round(middle / 1.2), round(middle * 1.2))
    sides = np.union1d(sides, np.rint([extent.max(), seen]))
    sizes = np.rint(np.outer(sides, extent / extent.max())).astype(np.intp).clip(1)
    indices = np.searchsorted(_AREAS, sizes.prod(axis=1))
    kept = indices == index if index in indices else slice(None)
    return sizes[kept], np.take(PERIODS, indices[kept])[:, None].astype(np.float64)


def _made(guess: _Guess, index: int | None, master: Original, warp: Warp) -> Rendition:
    """Make a rendition again, but no larger than both the master and the leak have it."""
    extent = np.ptp(guess.box, axis=0)
    scale = min(1, (extent.max() / min(1, warp.scale) + 1) / max(guess.size))
    size = guess.size if scale == 1 else (round(extent[0]), round(extent[1]))
    if size == master.size and (extent == size).all():
        return Rendition(master, warp, guess.placement(size, index))
    picture = master.picture.to_screen_colours().to_8_bits().to_upright()
    left, top, right, bottom = guess.box.clip(0, master.size).ravel().tolist()
    image = picture.to_pillow().resize(
        size, Image.Resampling.LANCZOS, (left, top, right, bottom), 3
    )
    original = Original(picture.with_samples(np.atleast_3d(np.array(image))))
    moved = replace(warp, matrix=guess.to_size(size).matrix @ warp.matrix)
    return Rendition(original, moved, guess.placement(size, index))
