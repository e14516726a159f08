"""Where an original can have had its tiles: one starts at a corner, and its size sets theirs."""

import itertools
import math

import numpy as np

from spreadmark.photo._luma import Plane
from spreadmark.photo._pattern import PERIODS, Pattern, period_index
from spreadmark.photo._reading.spectrum import spectrum_of
from spreadmark.photo._tracing.folding import Register
from spreadmark.photo._tracing.pictures import Copy, Original, stored_corner
from spreadmark.photo._tracing.warp import Warp

# A marked picture is 4.9 periods across, give or take half a step of their ladder.
_TILES_ACROSS = np.geomspace(4.3, 5.6, 700)
_GRID_PIXELS = 900**2


def usual_register(original: Original) -> Register:
    index = period_index(*original.size)
    corner = stored_corner(original.size, original.picture.orientation)
    return Register(PERIODS[index], corner, index)


def belongs_to_a_zoomed_frame(
    register: Register, original: Original, copy: Copy, warp: Warp
) -> bool:
    """A frame that is zoomed about a corner and given this original's mark looks like a resizing.

    But it shows more or less of the scene, and has exactly as many tiles as the original would.
    """
    extent = abs(warp.linear) @ copy.size / original.size
    tiles = extent * usual_register(original).period / register.period
    return bool(abs(tiles - 1).max() < abs(extent - 1).max() / 3 and abs(extent - 1).max() > 0.004)


def likeliest_register(
    original: Original, pattern: Pattern, x: Plane, y: Plane, pull: Plane
) -> Register:
    """Find the register of an original that was resized, or turned upright, since the marking."""
    usual, side = usual_register(original), math.sqrt(math.prod(original.size))
    step = side / math.sqrt(_GRID_PIXELS)
    width, height = (math.ceil(n / step) for n in original.size)
    columns, rows = (x / step).clip(0, width - 1), (y / step).clip(0, height - 1)
    bins = rows.astype(np.intp) * width + columns.astype(np.intp)
    grid = np.bincount(bins.ravel(), pull.ravel(), width * height).reshape(height, width)
    spectrum = spectrum_of(grid.astype(np.float32))

    periods = np.append(usual.period, side / _TILES_ACROSS)
    frequencies = pattern.pilots / periods[:, None, None]
    heard = spectrum.sample((frequencies * step * spectrum.size).reshape(-1, 2))
    heard = heard.reshape(len(periods), -1) * pattern.phases.conj()
    middle = (np.array([width // 2, height // 2]) + 0.5) * step
    corners = list(itertools.product((0, original.size[0]), (0, original.size[1])))
    turns = np.moveaxis(frequencies @ (middle - corners - 0.5).T, 2, 0)
    fits = (heard * np.exp(-2j * np.pi * turns)).real.sum(axis=2)
    fits[:, 0] *= 1.05  # a neighbour of the usual period is only noise's doing
    corner, best = np.unravel_index(fits.argmax(), fits.shape)
    return Register(float(periods[best]), corners[corner], None if best else usual.period_index)
