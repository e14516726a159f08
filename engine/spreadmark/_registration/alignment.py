"""Find where a leak lies in its original: propose warps, cheapest first, until one holds."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy.fft

from spreadmark._imaging.filters import blurred
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Matrix, affine
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.pyramid import Pyramid
from spreadmark._registration.features import Features, features_of
from spreadmark._registration.flow import followed
from spreadmark._registration.matching import consensuses
from spreadmark._registration.overlap import warp_of
from spreadmark._registration.pictures import Leak, Original
from spreadmark._registration.refinement import JUDGED_PIXELS, Fit, is_convincing, refined

FEATURE_PIXELS, FEATURE_COUNT = 300_000, 1200
FINE_PIXELS, _FINE_COUNT = 2_000_000, 8000
_COARSE_PIXELS = 12_000
_THUMBNAIL = 32
_TILT, _TILT_DIRECTIONS = 2.0, 4
ALIKE = 0.55
"""With no mark to vouch for it, a leak shows the original if their detail agrees this well."""

# So many matching windows place a leak whose other parts are covered.
_MATCHED = 8
# The largest of a few million normal values is about 5.3.
_CLEAR_PEAK = 6.0


def align(
    leak: Leak, original: Original, tick: Callable[[], None], *, quick: bool = False
) -> Fit | None:
    """Return the warp under which the pictures' own detail agrees best, if it does under any.

    `quick` misses small crops and steep perspective.
    """
    best = None
    for done, stage in enumerate(_proposals(leak, original)):
        for matrix in stage:
            tick()
            fit = settled(leak, original, matrix)
            if fit and holds(fit) and (best is None or merit(fit) > merit(best)):
                best = fit
            if best and is_convincing(best):
                return best
        tick()
        if done and (quick or (best and best.matched > 3 * _MATCHED)):
            break
    return best


def settled(leak: Leak, original: Original, matrix: Matrix) -> Fit | None:
    """Refine a rough map from the leak to the original."""
    warp = warp_of(matrix, leak.size, original.size)
    fit = refined(leak, original, warp, _COARSE_PIXELS, 8) if warp else None
    if warp is None or fit is None or (fit.agreement < 0.3 and fit.matched < 1):
        return None
    fit = refined(leak, original, fit.warp, JUDGED_PIXELS, 5)
    return followed(leak, original, warp, fit) if fit else None


def holds(fit: Fit) -> bool:
    """Say whether the pictures agree by more than refining a wrong warp can make them."""
    return fit.matched > _MATCHED or fit.agreement > 0.3 + 1.2 / math.sqrt(fit.support + 1e-9)


def merit(fit: Fit) -> float:
    return (fit.agreement - 0.2) * math.sqrt(fit.support)


def features_for(picture: Pyramid) -> Features:
    """Describe a picture at the usual size. A small one is enlarged, for its finest keypoints."""
    level = picture.with_pixels(FEATURE_PIXELS)
    if level.plane.size < FEATURE_PIXELS / 3:
        level = level.resized(level.pixel[0] / 2, level.pixel[1] / 2)
    return features_of(level, FEATURE_COUNT)


def _proposals(leak: Leak, original: Original) -> Iterator[Iterator[Matrix]]:
    yield _whole_frame(leak, original)
    ours, theirs = features_for(leak), features_for(original)
    yield _by_features(ours, theirs)
    yield _by_correlation(leak.finest, original.finest)
    # A small crop has only the original's finest keypoints, and a part of a page only the leak's.
    if original.finest.plane.size > 2 * FEATURE_PIXELS:
        yield _by_features(ours, features_of(original.with_pixels(FINE_PIXELS), _FINE_COUNT))
    if leak.finest.plane.size > 2 * FEATURE_PIXELS:
        yield _by_features(features_of(leak.with_pixels(FINE_PIXELS), _FINE_COUNT // 2), theirs)
    for direction in range(_TILT_DIRECTIONS):
        yield _by_tilting(leak, theirs, np.pi * direction / _TILT_DIRECTIONS)


def _whole_frame(leak: Leak, original: Original) -> Iterator[Matrix]:
    """Most copies show the whole picture, at most resized, mirrored or turned by right angles."""
    ours, theirs = _thumbnail(leak), _thumbnail(original)
    turns = [
        np.diag(signs)[:, ::order]
        for order in (1, -1)
        for signs in itertools.product((1.0, -1.0), repeat=2)
    ]

    def likeness(turn: Matrix) -> float:
        across, down = turn.sum(axis=1).astype(int)
        return abs(float(((ours if turn[0, 0] else ours.T)[::down, ::across] * theirs).sum()))

    if likeness(turn := max(turns, key=likeness)) > 0.5:
        linear = np.array(original.size)[:, None] * turn / leak.size
        yield affine(linear, (original.size - linear @ leak.size) / 2)


def _thumbnail(picture: Pyramid) -> Plane:
    width, height = picture.size
    level = picture.level(min(width, height) / (2 * _THUMBNAIL))
    rows, columns = level.plane.shape
    pixel = level.pixel[0] * columns / _THUMBNAIL, level.pixel[1] * rows / _THUMBNAIL
    plane = level.resized(*pixel).plane
    detail = plane - blurred(plane, 2)
    return detail / (np.linalg.norm(detail) + np.float32(1e-6))


def _by_features(ours: Features, theirs: Features) -> Iterator[Matrix]:
    return (found.matrix for found in consensuses(ours, theirs))


def _by_tilting(leak: Leak, theirs: Features, angle: float) -> Iterator[Matrix]:
    """Descriptors bear only so much foreshortening, so undo some (Morel and Yu 2009)."""
    level = leak.with_pixels(FEATURE_PIXELS)
    cos, sin, root = math.cos(angle), math.sin(angle), math.sqrt(_TILT)
    to_leak = level.pixel[0] * np.array([[cos, -sin], [sin, cos]]) * (root, 1 / root)
    extent = np.ceil(abs(np.linalg.inv(to_leak)) @ leak.size).astype(int)
    if extent.prod() > 6 * FEATURE_PIXELS:
        return
    matrix = affine(to_leak, (leak.size - to_leak @ extent) / 2)
    across, down = np.arange(extent[0]) + 0.5, np.arange(extent[1])[:, None] + 0.5
    x, y = (row[0] * across + row[1] * down + row[2] for row in matrix[:2])
    ours = features_of(Patch(level.at(x, y)), FEATURE_COUNT)
    for found in consensuses(ours, theirs):
        yield found.matrix @ np.linalg.inv(matrix)


def _by_correlation(ours: Patch, theirs: Patch) -> Iterator[Matrix]:
    if (matrix := cropped_from(ours, theirs)) is not None:
        yield matrix


def cropped_from(ours: Patch, theirs: Patch) -> Matrix | None:
    """Find a plain crop, neither turned nor scaled, by its grain if it has nothing else."""
    if ours.pixel[0] < theirs.pixel[0] / 1.05:
        ours = ours.resized(*theirs.pixel)
    room = np.subtract(theirs.plane.shape, ours.plane.shape) + 1
    if ours.pixel[0] > 1.05 * theirs.pixel[0] or room.min() < 1:
        return None
    shape = [scipy.fft.next_fast_len(side, real=True) for side in theirs.plane.shape]
    part, whole = (scipy.fft.rfft2(_evened(level.plane), shape) for level in (ours, theirs))
    fits = scipy.fft.irfft2(whole * part.conj(), shape)
    spread, fits = fits.std(), fits[: room[0], : room[1]]
    row, column = np.unravel_index(fits.argmax(), fits.shape)
    if fits[row, column] <= _CLEAR_PEAK * spread:
        return None
    return affine(np.eye(2), np.multiply((column, row), theirs.pixel) + theirs.origin)


def _evened(plane: Plane) -> Plane:
    """Return the detail at an even contrast, so that faint grain counts as much as an edge."""
    detail = blurred(plane, 0.8) - blurred(plane, 3)
    detail /= np.sqrt(blurred(detail * detail, 4) + np.float32(0.05))
    return detail
