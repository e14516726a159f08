"""Place a leak that has too few features, such as a piece of sky, by the mark's own pilots."""

import itertools
import math

import numpy as np
import scipy.fft

from spreadmark._imaging.maps import Matrix, affine, inverse, jacobian, project
from spreadmark._imaging.patch import Patch
from spreadmark._marks.format.drawing import laid_out
from spreadmark._marks.format.placement import Placement
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.reading.lock import Lock
from spreadmark._registration.alignment import cropped_from, holds
from spreadmark._registration.overlap import warp_of
from spreadmark._registration.pictures import Leak, Original
from spreadmark._registration.refinement import JUDGED_PIXELS, Fit, refined

# A mark and an everyday JPEG leave less than this between a plain picture and its leak.
MOST_DIFFERENCE = 2.0
_PILOT_AMPLITUDE = 0.6
_GLANCE_PIXELS = 2500
# A place outside the original counts as this many grey levels off.
_OUTSIDE = 99


def as_whole(leak: Leak, original: Original) -> Fit | None:
    across, down = np.divide(original.size, leak.size)
    if abs(across / down - 1) > 0.02:
        return None
    return _judged(leak, original, affine(np.diag([across, down])))


def as_crop(leak: Leak, original: Original, pattern: Pattern, placement: Placement) -> Fit | None:
    """Look for a plain crop in the original with the pilots added, as every copy has them."""
    finest = original.finest
    if leak.size == original.size or np.greater(leak.size, original.size).any():
        return None
    mask, (across, down) = original.amplitudes(placement.period), finest.centres()
    x, y = np.broadcast_arrays(across.astype(np.float32), down.astype(np.float32)[:, None])
    pilots = laid_out(pattern, None, *placement.tiles(x, y), slope=0.5) * mask.at(x, y)
    marked = finest.plane + _PILOT_AMPLITUDE / (pilots.std() + np.float32(1e-6)) * pilots
    matrix = cropped_from(leak.finest, finest.holding(marked))
    return None if matrix is None else _judged(leak, original, matrix)


def by_shading(leak: Leak, original: Original) -> Fit | None:
    """Place a plain crop roughly, without a key."""
    found = nearest_shading(leak, original.level(math.sqrt(math.prod(leak.size) / _GLANCE_PIXELS)))
    return _judged(leak, original, found[1]) if found else None


def nearest_shading(leak: Leak, theirs: Patch) -> tuple[float, Matrix] | None:
    """Return the least mean square difference from a level that a plain crop has, and where."""
    ours = leak.level(theirs.pixel[0] / 2).resized(*theirs.pixel).plane.astype(np.float64)
    room = np.subtract(theirs.plane.shape, ours.shape) + 1
    if room.min() < 1:
        return None
    shape, whole = theirs.plane.shape, theirs.plane.astype(np.float64)
    squares, products = (
        scipy.fft.rfft2(first) * scipy.fft.rfft2(second, shape).conj()
        for first, second in ((whole**2, np.ones_like(ours)), (whole, ours))
    )
    errors = scipy.fft.irfft2(squares - 2 * products, shape)[: room[0], : room[1]]
    row, column = np.unravel_index(errors.argmin(), errors.shape)
    matrix = affine(np.eye(2), np.multiply((column, row), theirs.pixel) + theirs.origin)
    return float(errors[row, column] / ours.size + np.mean(ours**2)), matrix


def as_locked(leak: Leak, original: Original, placement: Placement, lock: Lock) -> Fit | None:
    """A blind lock places the leak but for a whole number of tiles, which its shading decides."""
    matrix = inverse(placement.to_tiles) @ lock.to_tiles @ inverse(lock.patch.to_picture.matrix)
    return _judged(leak, original, _in_best_tile(leak, original, matrix, placement.period))


def _in_best_tile(leak: Leak, original: Original, matrix: Matrix, period: float) -> Matrix:
    middle = np.divide(leak.size, 2)
    start = project(matrix, middle) % period - project(matrix, middle)
    glance = leak.with_pixels(_GLANCE_PIXELS)
    seen = project(matrix, np.dstack(np.meshgrid(*glance.centres()))) + start
    reference = original.level(glance.pixel[0] * float(np.linalg.norm(jacobian(matrix, middle), 2)))

    def misfit(shift: tuple[float, ...]) -> float:
        x, y = np.moveaxis(seen + shift, 2, 0).astype(np.float32)
        errors = np.where(original.covers(x, y, 0), glance.plane - reference.at(x, y), _OUTSIDE)
        return float(np.mean(np.log1p(abs(errors))))

    shifts = itertools.product(*(np.arange(0, side, period).tolist() for side in original.size))
    return affine(np.eye(2), start + min(shifts, key=misfit)) @ matrix


def _judged(leak: Leak, original: Original, matrix: Matrix) -> Fit | None:
    warp = warp_of(matrix, leak.size, original.size)
    fit = refined(leak, original, warp, JUDGED_PIXELS, 0) if warp else None
    if fit is None or holds(fit):
        return fit
    # With no detail to vouch for it, the whole of the leak has to be explained.
    is_whole = np.ptp(fit.warp.box, axis=0).prod() > 0.8 * np.prod(leak.size)
    return fit if is_whole and fit.difference < MOST_DIFFERENCE else None
