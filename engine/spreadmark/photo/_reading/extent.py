"""Say where in a patch a mark lies."""

import numpy as np

from spreadmark import _framing
from spreadmark.photo._homography import Matrix, Places, corners_of
from spreadmark.photo._luma import Plane
from spreadmark.photo._pattern import CODE_BITS, Pattern
from spreadmark.photo._reading.lock import Lock
from spreadmark.photo._reading.patches import Patch, cell_sums

_TILE_BITS = 7
_CELLS = 400
_STRONG = 70.0
# A cell counts as marked if it has this share of the strength that the box has.
_FAINTEST = 0.3
# A busy cell says little either way, and is likelier part of the picture than not.
_BENEFIT_OF_DOUBT = 0.03


def marked_corners(
    residue: Patch, lock: Lock, pattern: Pattern, message: _framing.Message | None
) -> Places:
    """Return the corners, in the patch, of the rectangle that agrees best with the mark.

    The pilots give a rough one. A message gives the rest of the tile, and six times the energy.
    """
    # Every other pixel tells enough of a strong mark.
    step = 2 if message and lock.significance > _STRONG else 1
    plane = np.ascontiguousarray(residue.plane[::step, ::step])
    side = min(max(4, int(np.sqrt(plane.size / _CELLS))), *plane.shape)
    tile = lock.polarity * _tile(pattern, message)
    expected = _laid_out(tile, residue.to_tiles(lock), residue.size, step)
    agreement, weights = cell_sums(plane * expected, side), cell_sums(np.square(plane), side)
    benefit = _BENEFIT_OF_DOUBT * weights.mean() * np.where(weights > 1e-3 * weights.mean(), 1, -1)
    cells = np.s_[0 : len(weights), 0 : weights.shape[1]]
    for _ in range(3):
        strength = agreement[cells].sum() / (weights[cells].sum() + 1e-12)
        cells = best_rectangle(agreement + strength * (benefit - _FAINTEST * weights))
    # The last row and column of cells stand for the pixels that are left over, too.
    scale = np.divide(residue.size, weights.shape[::-1])
    start = np.array([cells[1].start, cells[0].start]) * scale
    width, height = np.array([cells[1].stop, cells[0].stop]) * scale - start
    corners: Places = corners_of(width, height) + start
    return corners


def _tile(pattern: Pattern, message: _framing.Message | None) -> Plane:
    points, values = pattern.pilots, pattern.phases
    if message:
        code = _framing.encode(message, pattern.key, CODE_BITS)
        points, values = pattern.points, pattern.spread(code)
    side = 1 << _TILE_BITS
    spectrum = np.zeros((side, side // 2 + 1), np.complex64)
    u, v = points.T.astype(np.intp)
    spectrum[v, u] = values
    return np.fft.irfft2(spectrum, norm="ortho").astype(np.float32)


def _laid_out(tile: Plane, to_tiles: Matrix, size: tuple[int, int], step: int) -> Plane:
    """Repeat the tile over a plane. Places are 16-bit fractions of a tile, so they wrap freely."""
    x, y = (np.arange(0, side, step) + 0.5 for side in size)
    indices = []
    for across, down, offset in to_tiles[:2]:
        parts = across * x, down * y[:, None] + offset + 0.5 / len(tile)
        first, second = ((part % 1 * 65535).astype(np.uint16) for part in parts)
        indices.append((first + second) >> (16 - _TILE_BITS))
    laid_out: Plane = tile.ravel().take(indices[1] << _TILE_BITS | indices[0], mode="wrap")
    return laid_out


def best_rectangle(gains: Plane) -> tuple[slice, slice]:
    """Return the rows and columns of the rectangle with the highest sum."""
    sums = np.zeros((len(gains) + 1, gains.shape[1] + 1))
    sums[1:, 1:] = gains.cumsum(axis=0).cumsum(axis=1)
    tops, bottoms = np.triu_indices(len(sums), 1)
    bands = sums[bottoms] - sums[tops]
    totals = bands[:, 1:] - np.minimum.accumulate(bands[:, :-1], axis=1)
    band, last = np.unravel_index(totals.argmax(), totals.shape)
    return slice(tops[band], bottoms[band]), slice(bands[band, : last + 1].argmin(), last + 1)
