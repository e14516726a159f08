"""Tell a mark that was made in this picture from one that was moved to a picture much like it.

Whatever an edit does to a marked picture, it does to the picture and the mark alike. So a mark that
belongs lies where the original put it, bends as the picture bends, and is gone from wherever the
original's detail is gone.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.filters import blurred
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import affine, inverse, project
from spreadmark._imaging.warp import Warp
from spreadmark._marks.format.folding import fold
from spreadmark._marks.reading.host import cancel_host
from spreadmark._marks.reading.lock import Lock
from spreadmark._registration.refinement import doubled, local_moments
from spreadmark._tracing.cancelling import Residue
from spreadmark._tracing.hearing import Hearing

# The variance of detail that is clearly more than a mark, and the correlation that pins a warp.
_CLEAR_DETAIL = 3.0
_PINNED = 0.8
# Noise gives the pilots about 4.3 at the best of all shifts.
_HEARD = 6.0
# Pilots keep this much of their strength when they are a 200th of a tile out of place.
_IN_PLACE = 0.85
_TILES_A_REGION = 2.5
# A straight mark must beat the one that bends with the picture by this factor and these deviations.
_STRAIGHTER, _SURELY_STRAIGHTER = 1.12, 4.0
# Detail is gone where less than this share of it is left, and the pictures correlate this little.
_GONE, _UNLIKE = 0.4, 0.5
_KEPT = 0.7
_LEAST_GONE = 0.01
_RIM_SIGMA = 5.0  # in cells; the rim that is not judged is twice as wide
# A mark outlives the picture with this share of its amplitude elsewhere, and this many deviations.
_OUTLIVES, _SURELY_THERE = 0.4, 3.2
# The grain has gone too if it has kept less than this share of what the mark has kept.
# An exact mark that was moved leaves under 0.06, and a denoiser's estimate of one over 0.28.
_GRAIN_GONE = 0.12
# In periods: a blur that leaves the lower half of the mark's band.
_SOFTENING = 1 / 110
_PROBE, _NOISE_FLOOR = 0.2, 0.1
# Neighbouring pixels err together, so the spread of a sum is taken over patches of this radius.
_PATCH_SIGMA = 1.5


def is_displaced(hearing: Hearing) -> bool:
    """Say whether, where the pictures agree, most of the pilots are heard out of place."""
    residue, pattern, placement = hearing.residue, hearing.pattern, hearing.placement
    pull = hearing.pull * _pinned(residue)
    # A frame that is zoomed or turned a little is off by a different shift in each region.
    tiles = np.count_nonzero(residue.gain) * (residue.pixel / placement.period) ** 2
    for parts in sorted({1, min(3, max(1, int(math.sqrt(tiles / _TILES_A_REGION))))}):
        rows, columns = (np.linspace(0, side, parts + 1).astype(int) for side in pull.shape)
        heard = astray = 0.0
        for down, across in itertools.product(*map(itertools.pairwise, (rows, columns))):
            part = slice(*down), slice(*across)
            x, y = residue.x[part], residue.y[part]
            folded = fold(pattern, placement, x, y, pull[part], residue.pixel)
            if (best := folded.presence_at_any_shift) > _HEARD:
                heard += best**2
                astray += best**2 * (folded.presence < _IN_PLACE * best - 1)
        if astray > heard / 2:
            return True
    return False


class KnownMark:
    """A mark in a copy, heard without the original so that no place is favoured.

    `waves` gives it at places of the original. Whoever lacks the original cannot part a mark from
    the picture's finest grain, since the two lie in the same places and frequencies. So a leaker
    who moves a picture about under its mark takes the grain along, and is not taken for a forger.
    """

    def __init__(self, hearing: Hearing, waves: Callable[[Plane, Plane], Plane]) -> None:
        self._hearing, self._waves, self._residue = hearing, waves, hearing.residue
        self._mask = hearing.marking.amplitudes.at(self._residue.x, self._residue.y)
        self._amplitudes = self._mask * self._residue.gain
        self._heard = cancel_host(self._residue.level.plane, _NOISE_FLOOR)
        self._mark = waves(self._residue.x, self._residue.y) * self._amplitudes

    def ignores_the_warp(self, lock: Lock) -> bool:
        """Say whether it lies straight in the copy, as a blind lock has it, and the picture not."""
        residue, to_original = self._residue, inverse(self._hearing.placement.to_tiles)
        to_tiles = lock.to_tiles @ inverse(lock.patch.to_picture.matrix)
        # A lock does not say which tile is which.
        middle = residue.warp.box.mean(axis=0)
        apart = project(inverse(to_original), residue.warp(middle)) - project(to_tiles, middle)
        straight = Warp(
            to_original @ affine(np.eye(2), np.rint(apart)) @ to_tiles, residue.warp.box
        )
        x, y = straight.grid(*residue.level.centres())

        heard = self._heard * _pinned(residue)
        gained, sureness = _total(heard * (self._waves(x, y) * self._amplitudes - self._mark))
        bent = float((heard * self._mark).sum())
        if sureness <= _SURELY_STRAIGHTER or bent + gained <= _STRAIGHTER * bent:
            return False
        return float((heard * (self._grain(x, y) - self._grain(residue.x, residue.y))).sum()) < 0

    def outlives_the_picture(self) -> bool:
        """Say whether it is about as strong where the original's detail is gone as elsewhere."""
        residue = self._residue
        # Compression erases fine grain and spares long waves, so only the mark's band is judged.
        sigma = max(0.8, _SOFTENING * self._hearing.placement.period / residue.pixel)
        copy_power, original_power, shared = local_moments(
            blurred(residue.comparison.ours, sigma), blurred(residue.comparison.theirs, sigma)
        )
        kept = shared / (original_power + np.float32(1e-3))
        # Under much louder noise, detail can seem gone by chance.
        judged = original_power > np.maximum(_CLEAR_DETAIL, 0.3 * copy_power)
        # Resampling draws in detail from just outside a crop, which the copy never had.
        judged &= blurred(np.pad(residue.comparison.cells, 1), _RIM_SIGMA)[1:-1, 1:-1] > 0.98
        is_gone = judged & (abs(kept) < _GONE)
        is_gone &= shared**2 < _UNLIKE**2 * copy_power * original_power
        if is_gone.sum() <= _LEAST_GONE * judged.sum():
            return False

        # Cancelling is not linear, so a little more of the mark shows what an amplitude yields.
        probe = self._mark * (_PROBE / (self._mark.std() + np.float32(1e-9)))
        response = cancel_host(residue.level.plane + probe, _NOISE_FLOOR) - self._heard

        def strength(cells: NDArray[np.bool_]) -> tuple[float, float]:
            mark = probe * doubled(cells)
            total, sureness = _total(mark * self._heard)
            return total / (float((mark * response).sum()) + 1e-9), sureness

        is_kept = judged & (kept > _KEPT)
        (there, sureness), (elsewhere, _) = strength(is_gone), strength(is_kept)
        if sureness <= _SURELY_THERE or there <= _OUTLIVES * elsewhere:
            return False
        votes = self._heard * self._grain(residue.x, residue.y)
        most = np.square(self._heard * self._amplitudes)
        grain_there, grain_elsewhere = (
            float((votes * cells).sum() / ((most * cells).sum() + 1e-9))
            for cells in map(doubled, (is_gone, is_kept))
        )
        return grain_there * elsewhere <= _GRAIN_GONE * grain_elsewhere * there

    def _grain(self, x: Plane, y: Plane) -> Plane:
        """Return the original's detail, weighted by how well a mark is heard in each part of it."""
        laid = self._hearing.marking.original.level(self._residue.pixel).at(x, y)
        return cancel_host(laid, _NOISE_FLOOR) * self._amplitudes * self._mask


def _pinned(residue: Residue) -> Plane:
    """Return 1 where the pictures' own detail vouches for the warp, and else 0."""
    seen = residue.comparison
    return doubled((seen.original_power > _CLEAR_DETAIL) & (abs(seen.correlation) > _PINNED))


def _total(votes: Plane) -> tuple[float, float]:
    """Return a sum, and that sum in standard deviations."""
    patches = blurred(votes, _PATCH_SIGMA)
    spread = math.sqrt(4 * math.pi * _PATCH_SIGMA**2 * float(np.square(patches).sum()))
    return float(votes.sum()), float(votes.sum()) / (spread + 1e-9)
