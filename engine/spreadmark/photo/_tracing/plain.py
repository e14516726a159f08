"""Place a copy that has too few features, such as a piece of sky, by the mark's own pilots."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np
import scipy.fft

from spreadmark.photo._homography import Matrix, affine, corners_of, project
from spreadmark.photo._pattern import Pattern
from spreadmark.photo._reading.sightings import Sighting
from spreadmark.photo._tracing.alignment import JUDGED_PIXELS, cropped_from, holds
from spreadmark.photo._tracing.folding import Register, laid_out
from spreadmark.photo._tracing.pictures import Copy, Level, Original, resized
from spreadmark.photo._tracing.refinement import Fit, refined
from spreadmark.photo._tracing.warp import warp_of

# A mark and an everyday JPEG leave less than this between a plain picture and its copy.
MOST_DIFFERENCE = 2.0
_PILOT_AMPLITUDE = 0.6
_GLANCE_PIXELS = 2500


def as_whole(copy: Copy, original: Original) -> Fit | None:
    across, down = np.divide(original.size, copy.size)
    if abs(across / down - 1) > 0.02:
        return None
    return _judged(copy, original, affine(np.diag([across, down])))


def as_crop(
    copy: Copy, original: Original, pattern: Pattern, register: Register, mask: Level
) -> Fit | None:
    """Look for a plain crop in the original with the pilots added, as every copy has them."""
    finest = original.finest
    if copy.size == original.size or np.greater(copy.size, original.size).any():
        return None
    across, down = finest.centres()
    x, y = np.broadcast_arrays(across.astype(np.float32), down.astype(np.float32)[:, None])
    pilots = laid_out(pattern, None, register, x, y) * mask.at(x, y)
    marked = finest.plane + _PILOT_AMPLITUDE / (pilots.std() + np.float32(1e-6)) * pilots
    matrix = cropped_from(copy.finest, Level(marked, finest.pixel, finest.origin))
    return None if matrix is None else _judged(copy, original, matrix)


def by_shading(copy: Copy, original: Original) -> Fit | None:
    """Place a plain crop roughly, without a key."""
    found = nearest_shading(copy, original.level(math.sqrt(math.prod(copy.size) / _GLANCE_PIXELS)))
    return found and _judged(copy, original, found[1])


def nearest_shading(copy: Copy, theirs: Level) -> tuple[float, Matrix] | None:
    """Return the least mean square difference from a level that a plain crop has, and where."""
    ours = resized(copy.level(theirs.pixel[0] / 2), *theirs.pixel).plane.astype(np.float64)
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


def as_sighted(
    copy: Copy, original: Original, register: Register, sightings: Iterable[Sighting]
) -> Iterator[Fit]:
    """A blind lock places the copy but for a whole number of tiles, which its shading decides."""
    glance = copy.with_pixels(_GLANCE_PIXELS)
    places = np.dstack(np.meshgrid(*glance.centres()))
    for sighting in sightings:
        to_tiles = sighting.residue.to_tiles(sighting.lock) @ np.linalg.inv(
            sighting.residue.matrix()
        )
        matrix = affine(register.period * np.eye(2), np.add(register.origin, 0.5)) @ to_tiles
        middle = project(matrix, corners_of(*copy.size).mean(axis=0))
        matrix = affine(np.eye(2), middle % register.period - middle) @ matrix
        seen = project(matrix, places).astype(np.float32)
        reference = original.level(
            float(np.linalg.norm(seen[-1, -1] - seen[0, 0])) / sum(seen.shape)
        )

        def misfit(
            shift: tuple[float, ...], seen: Matrix = seen, level: Level = reference
        ) -> float:
            x, y = np.moveaxis(seen + shift, 2, 0)
            errors = np.where(original.covers(x, y, 0), glance.plane - level.at(x, y), 99)
            return float(np.mean(np.log1p(abs(errors))))

        shifts = itertools.product(*(np.arange(0, side, register.period) for side in original.size))
        best = affine(np.eye(2), np.array(min(shifts, key=misfit)))
        if fit := _judged(copy, original, best @ matrix):
            yield fit


def _judged(copy: Copy, original: Original, matrix: Matrix) -> Fit | None:
    warp = warp_of(matrix, copy.size, original.size)
    fit = warp and refined(copy, original, warp, JUDGED_PIXELS, 0)
    if fit is None or holds(fit):
        return fit
    # With no detail to vouch for it, the whole of the copy has to be explained.
    is_whole = np.ptp(fit.warp.box, axis=0).prod() > 0.8 * np.prod(copy.size)
    return fit if is_whole and fit.difference < MOST_DIFFERENCE else None
