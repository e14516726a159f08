"""Tell a mark that was made in this picture from one that was moved to a picture much like it.

Whatever an edit does to a marked picture, it does to the picture and the mark alike. So a mark that
belongs lies where the original put it, and is gone from wherever the original's detail is gone.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from spreadmark._framing import Message
from spreadmark.photo._luma import Plane
from spreadmark.photo._pattern import Pattern
from spreadmark.photo._tracing.cancelling import Residue
from spreadmark.photo._tracing.folding import Register, fold, laid_out
from spreadmark.photo._tracing.planes import LocalMean, blurred
from spreadmark.photo._tracing.refinement import DETAIL_SIGMA, doubled, local_moments

# The variance of detail that is clearly more than a mark, and the correlation that pins a warp.
_CLEAR_DETAIL = 3.0
_PINNED = 0.8
# Noise gives the best of all shifts about 4.3.
_HEARD = 6.0
_IN_PLACE = 0.85
_TILES_A_REGION = 2.5
# Detail is gone where less than this share of it is left, and the pictures correlate this little.
_GONE, _UNLIKE = 0.4, 0.5
_KEPT = 0.7
_LEAST_GONE = 0.01
_SOFTENING = 1 / 110
_OUTLIVES = 0.5


def is_displaced(residue: Residue, pull: Plane, pattern: Pattern, register: Register) -> bool:
    """Say whether, where the pictures agree, most of the pilots are heard out of register."""
    seen = residue.comparison
    pinned = (seen.original_power > _CLEAR_DETAIL) & (abs(seen.correlation) > _PINNED)
    pull = pull * doubled(pinned)
    # A frame that is zoomed or turned a little is off by a different shift in each region.
    tiles = np.count_nonzero(residue.gain) * (residue.pixel / register.period) ** 2
    for parts in sorted({1, min(3, max(1, int(math.sqrt(tiles / _TILES_A_REGION))))}):
        rows, columns = (np.linspace(0, side, parts + 1).astype(int) for side in pull.shape)
        heard = astray = 0.0
        for down, across in itertools.product(*map(itertools.pairwise, (rows, columns))):
            part = slice(*down), slice(*across)
            x, y = residue.x[part], residue.y[part]
            folded = fold(pattern, register, x, y, pull[part], residue.pixel)
            if (best := folded.presence_at_any_shift) > _HEARD:
                heard += best**2
                astray += best**2 * (folded.presence < _IN_PLACE * best - 1)
        if astray > heard / 2:
            return True
    return False


def outlives_the_picture(
    residue: Residue, mask: Plane, pattern: Pattern, register: Register, message: Message
) -> bool:
    """Say whether the mark is about as strong where the original's detail is gone as elsewhere."""
    # Compression erases fine grain and spares the mark's long waves, so only that band is judged.
    softening = max(0.8, _SOFTENING * register.period / residue.pixel)
    ours, theirs = (
        blurred(detail, softening)
        for detail in (residue.comparison.ours, residue.comparison.theirs)
    )
    copy_power, original_power, shared = local_moments(ours, theirs)
    kept = shared / (original_power + np.float32(1e-3))
    # Under much louder noise, detail can seem gone by chance.
    judged = original_power > np.maximum(_CLEAR_DETAIL, 0.3 * copy_power)
    is_gone = judged & (abs(kept) < _GONE) & (shared**2 < _UNLIKE**2 * copy_power * original_power)
    if is_gone.sum() <= _LEAST_GONE * judged.sum():
        return False

    waves = laid_out(pattern, message, register, residue.x, residue.y) * mask * residue.gain
    mark = blurred(LocalMean(residue.gain != 0, DETAIL_SIGMA).detail(waves), softening)
    # Correlating the finer part of the band leaves less of the picture to drown the mark.
    mark, left = (
        plane - blurred(plane, softening) for plane in (mark, ours - doubled(kept) * theirs)
    )
    weighted = mark / (blurred(left * left, 2) + np.float32(0.1))

    def strength(cells: NDArray[np.bool_]) -> tuple[float, float]:
        """Return the mark's amplitude in some cells, and that in standard deviations."""
        weights = weighted * doubled(cells)
        votes = blurred(weights * left, 1.5)
        # Neighbouring pixels err together, so the spread is taken over patches.
        spread = math.sqrt(4 * math.pi * 1.5**2 * float(np.square(votes).sum())) + 1e-9
        total = float(votes.sum())
        return total / (float((weights * mark).sum()) + 1e-9), total / spread

    there, sureness = strength(is_gone)
    elsewhere, _ = strength(judged & (kept > _KEPT))
    return sureness > _HEARD - 1 and there > _OUTLIVES * elsewhere
