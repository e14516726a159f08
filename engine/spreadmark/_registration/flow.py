"""Follow a leak that is bent in more ways than a lens would bend it.

The displacement is a sum of slow waves. Gauss-Newton steps fit them to the pictures' detail, from
a thumbnail upwards and with more waves at each size. Each wave is held towards zero, the quick ones
firmly, so that a calm area takes the smoothest course between the parts that have detail. Only the
pictures have a say, and no mark can steer the result.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.warp import WAVES, Ripples, Warp
from spreadmark._registration.overlap import widened
from spreadmark._registration.pictures import Leak, Original
from spreadmark._registration.refinement import (
    JUDGED_PIXELS,
    Comparison,
    Fit,
    compared,
    is_convincing,
)

# Each stage's pixels, waves and steps. A bend of 2% moves a place by a pixel or two at the first.
_ROUGH = ((48**2, 40, 4), (72**2, 70, 3), (110**2, 110, 3), (170**2, 160, 3))
_FINE = ((270**2, 240, 3), (430**2, 320, 3), (700**2, 400, 3))
# The move that is expected before any is seen, as a share of the long side (rms).
_EXPECTED_MOVE = 0.012
_LEAST_MOVE = 0.1  # in pixels of the leak
# Along each axis, waves quicker than this fall off as those of a cubic spline do.
_KNEE, _FALL = 6.0, 4
# A bend can show this much more of the original than the straight warp did, as a share of its box.
_MARGIN = 0.03
_PROBING_WAVES = 70
# The stages that tell how large the bend is. Earlier ones see too little, and later ones are slow.
_TELLING_WAVES = range(100, 250)
# The share of the typical misfit that one step must remove, and that the whole must.
_PROMISING, _WORTHWHILE = 0.04, 0.06


def _spectrum() -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
    """List the waves down and across, likeliest first, with their shares of a move of one."""
    along = 1 / np.hypot(1, (np.arange(WAVES) / _KNEE) ** _FALL)
    sizes = np.outer(along, along).ravel()
    order = np.argsort(-sizes, kind="stable")
    return order // WAVES, order % WAVES, 2 * sizes[order] / np.linalg.norm(sizes)


_DOWN, _ACROSS, _SHARES = _spectrum()


def followed(leak: Leak, original: Original, rough: Warp, stiff: Fit) -> Fit:
    """Return a fit with ripples if they explain most of the leak better than `stiff`, or that.

    They start from `rough`, as it was proposed, since a cubic goes far astray on such a leak.
    """
    if is_convincing(stiff) and not _promises_more(leak, original, stiff):
        return stiff
    margin = _MARGIN * np.ptp(rough.box, axis=0)
    warp = Warp(rough.matrix, np.clip(widened(rough.box, margin), 0, leak.size))
    move = _EXPECTED_MOVE * float(np.ptp(warp.box, axis=0).max())
    for stages in (_ROUGH, _FINE):
        for pixels, count, steps in stages:
            if (seen := compared(leak, original, warp, pixels)) is None:
                return stiff
            warp, move = _stepped(seen, count, steps, move)
            if stages is _FINE and seen.ours.size < pixels / 1.2:
                break
        judged = compared(leak, original, warp, JUDGED_PIXELS)
        if judged is None or not is_convincing(fit := judged.fit()):
            return stiff
    is_better = seen and _gain(seen.under(stiff.warp), seen.under(warp)) > _WORTHWHILE
    return fit if is_better else stiff


def _promises_more(leak: Leak, original: Original, stiff: Fit) -> bool:
    """Try one step, which is all that a leak costs that is not bent."""
    seen = compared(leak, original, stiff.warp, JUDGED_PIXELS)
    if seen is None:
        return False
    warp, _ = _stepped(seen, _PROBING_WAVES, 1, seen.pixel)
    return _gain(seen, seen.under(warp)) > _PROMISING


def _stepped(seen: Comparison, count: int, steps: int, move: float) -> tuple[Warp, float]:
    """Return the likeliest warp with so many waves, if they are expected to add up to `move`.

    With it comes what to expect next: the size of those waves that the pictures pin down.
    """
    warp, down, across = seen.warp, _DOWN[:count], _ACROSS[:count]
    expected = move * np.tile(_SHARES[:count], 2)
    ripples = warp.ripples or Ripples(warp.box, np.zeros((2, WAVES, WAVES)))
    for done in range(steps):
        normal, wanted = (seen.under(warp) if done else seen).equations(ripples.waves, down, across)
        wanted += normal @ ripples.amplitudes[:, down, across].ravel()
        precision = normal * np.outer(expected, expected) + np.eye(2 * count)
        solution = np.linalg.solve(precision, expected * wanted)
        ripples = Ripples(ripples.box, np.zeros_like(ripples.amplitudes))
        ripples.amplitudes[:, down, across] = (solution * expected).reshape(2, -1)
        warp = replace(warp, ripples=ripples)
    if count not in _TELLING_WAVES:
        return warp, move
    pinned = 2 * count - np.trace(np.linalg.inv(precision))
    return warp, max(_LEAST_MOVE, move * math.sqrt((solution @ solution + 1) / (pinned + 1)))


def _gain(before: Comparison, after: Comparison) -> float:
    """Return the share of the misfit that is gone from a typical place with detail.

    It is the median, since a bend is everywhere. What has moved in one part only is a subject in
    another frame of the scene, and must be left to look different.
    """
    weights = np.minimum(before.detail, after.detail).ravel()
    left = (after.misfit / before.misfit).ravel()
    return 1 - float(np.quantile(left, 0.5, weights=weights + 1e-9, method="inverted_cdf"))
