"""Find the rendition that was marked, where the original that was given is its master.

A rendition is a box of the master, resized. Its tiles start at its own corner and follow its own
size, so the pilots tell which box and size it was. It is then made again, to stand as the original.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._imaging.maps import Places, affine, box_around, corners_of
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
from spreadmark._registration.pictures import Copy, Original
from spreadmark._tracing.cancelling import Residue, cancel

# The shapes that pictures are commonly cut to about their centre, as width over height.
_SHAPES = (1, 16 / 9, 9 / 16, 3 / 2, 2 / 3, 4 / 3, 3 / 4, 5 / 4, 4 / 5, 1200 / 630)
# Every long side between these is tried. A larger picture has its tiles as one of those does.
_SIDES = np.arange(64, 1500)
# The areas at which `period_index` steps up, since asking it of every size would take long.
_AREAS = np.multiply(PERIODS[:-1], PERIODS[1:]) * TILES_ACROSS**2
# How far off a corner may be placed, in pixels of the copy.
_SLACK = 0.4
# A box with less than this share of the master's side has a mark too fine for the master's residue.
_SMALL_BOX = 0.7
_SCANNED_SIDE = 900
# In standard deviations. Noise reaches about 4.6 as the best of all that are tried.
_HEARD = 6.0
# And it must be heard this clearly beside the master's own tiles at their best shift.
_AS_CLEAR = 0.9
# Sizes a step of the periods' ladder apart sound alike, and a copy has most often kept its size.
_RESIZING_IS_RARER = 0.03
# A frame that is zoomed by less than this is out of register only at its far end.
_LEAST_ZOOM = 0.004


@dataclass(frozen=True)
class Rendition:
    """The picture that was marked, the copy's place in it, and where its tiles lie."""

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
    copy: Copy, master: Original, residue: Residue, pattern: Pattern
) -> Rendition | None:
    """Return the rendition whose pilots are heard in what the master leaves of a copy, if any."""
    whole, usual = np.array(master.size), placement_for(master.size, 1)
    extents = [whole, *(np.minimum(whole, whole[::-1] * (s, 1 / s)) for s in _SHAPES)]
    boxes = [np.array([whole - extent, whole + extent]) / 2 for extent in extents]
    if (shown := _box_shown(copy, master, residue.warp)) is not None:
        boxes.append(shown)
        share = math.sqrt(np.ptp(shown, axis=0).prod() / master.pixels)
        if share < _SMALL_BOX:
            residue = cancel(copy, master, residue.warp, share * usual.period)
    pull, warp = residue.pull, residue.warp
    if not pull.any():
        return None
    spectrum = _spectrum(residue)
    guesses = (_best_size(spectrum, pattern, box, warp.scale) for box in boxes)
    if (guess := max(guesses, key=lambda one: one.presence)).presence < _HEARD:
        return None

    (wide, _, left), (_, high, top), _ = guess.to_size(guess.size).matrix.tolist()
    x, y = residue.x * wide + left, residue.y * high + top
    folded = fold(pattern, guess.placement(guess.size, None), x, y, pull, residue.pixel * wide)
    # The master's own tiles, moved out of place, sound a little like those of some rendition.
    moved = fold(pattern, usual, residue.x, residue.y, pull, residue.pixel).presence_at_any_shift
    if folded.presence < _AS_CLEAR * moved:
        return None
    frame = frame_in(folded.evidence, pattern.key)
    index = frame.message.period_index if frame else None
    if index is not None:
        guess = _best_size(spectrum, pattern, guess.box, warp.scale, index)
    if guess.presence < _HEARD or _is_another_frame(guess, index, copy, master, warp):
        return None
    return _made(guess, index, master, warp)


def shown_rendition(copy: Copy, master: Original, warp: Warp) -> Rendition | None:
    """Return the copy's own frame at its own size, if that is an upright box of the master."""
    if (box := _box_shown(copy, master, warp)) is None:
        return None
    size = copy.size if abs(warp.linear[0, 0]) > abs(warp.linear[0, 1]) else copy.size[::-1]
    return _made(_Guess(box, size, np.zeros(2)), period_index(*size), master, warp)


def _box_shown(copy: Copy, master: Original, warp: Warp) -> Places | None:
    corners, slack = warp(corners_of(*copy.size)), _SLACK * warp.scale
    first, last = box = np.sort(corners, axis=0).reshape(2, 2, 2).mean(axis=1)
    is_upright = np.minimum(abs(corners - first), abs(corners - last)).max() < 2 * slack
    if not is_upright or (first < -slack).any() or (last - master.size > slack).any():
        return None
    edges = corners_of(*master.size)[::2]
    return np.where(abs(box - edges) < slack, edges, box)


def _spectrum(residue: Residue) -> Spectrum:
    """Transform the residue as it lies in the master."""
    x, y, pull = (plane[residue.pull != 0] for plane in (residue.x, residue.y, residue.pull))
    (left, top), (right, bottom) = box_around(np.column_stack([x, y])).tolist()
    step = math.sqrt((right - left + 1) * (bottom - top + 1)) / _SCANNED_SIDE
    shape = int((bottom - top) / step) + 1, int((right - left) / step) + 1
    laid = gathered(pull, (x - left) / step, (y - top) / step, shape)
    return spectrum_of(Patch(laid, (step, step), (left, top)))


def _best_size(
    spectrum: Spectrum, pattern: Pattern, box: Places, copy_pixel: float, index: int | None = None
) -> _Guess:
    """Try a box at every size and corner, or only at the sizes whose period has this index."""
    extent, pilots = np.ptp(box, axis=0), pattern.pilots
    sizes, periods = _sizes(extent, seen := extent.max() / copy_pixel, index)
    scales, corners = sizes / extent, corners_of(1, 1)
    bins = scales / periods * spectrum.patch.pixel * spectrum.size
    heard = spectrum.sample((bins[:, None] * pilots).reshape(-1, 2)).reshape(len(sizes), -1)
    heard = (heard * pattern.phases.conj() / math.sqrt(len(pilots) / 2)).astype(np.complex64)

    middle = (spectrum.patch.to_picture(spectrum.middle) - box[0]) * scales
    shifts = (middle - corners[:, None] * sizes - 0.5) / periods
    angles = (2 * np.pi * shifts).astype(np.float32) @ pilots.T.astype(np.float32)
    fits = (heard.real * np.cos(angles) + heard.imag * np.sin(angles)).sum(axis=2)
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


def _is_another_frame(
    guess: _Guess, index: int | None, copy: Copy, master: Original, warp: Warp
) -> bool:
    """Say whether this could be a zoomed frame of the scene that was given the master's own mark.

    Zoomed about a corner, that looks like a resizing. But it shows more or less of the scene, with
    exactly as many tiles as the master. Zoomed elsewhere, it looks like a box that was cut from all
    round and enlarged, which a rendition hardly ever is.
    """
    extent = np.ptp(guess.box, axis=0)
    if not (spans := np.isclose(extent, master.size)).any():
        return index is None or bool((guess.size > extent + 1).any())
    shown = abs(warp.linear) @ copy.size / master.size
    tiles = shown * placement_for(master.size, 1).period / guess.placement(master.size, None).period
    zoom = abs(shown - 1).max()
    return bool(spans.all() and zoom > _LEAST_ZOOM and abs(tiles - 1).max() < zoom / 3)


def _made(guess: _Guess, index: int | None, master: Original, warp: Warp) -> Rendition:
    """Make a rendition again, but no larger than both the master and the copy have it."""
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
