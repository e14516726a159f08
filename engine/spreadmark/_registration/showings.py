"""Find every place where a copy shows its original, as a sheet of several people's copies does."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.maps import Places
from spreadmark._registration.alignment import (
    FEATURE_COUNT,
    FEATURE_PIXELS,
    FINE_PIXELS,
    align,
    features_for,
    holds,
    settled,
)
from spreadmark._registration.features import features_of
from spreadmark._registration.matching import consensuses
from spreadmark._registration.pictures import Copy, Original
from spreadmark._registration.refinement import JUDGED_PIXELS, Fit, compared, is_convincing

# A showing that covers this share of the copy leaves no room for another.
_FILLS = 0.9
# Detail of this variance that correlates less than this with the original's is something else.
_CLEAR_DETAIL, _UNLIKE = 3.0, 0.5
_MOST_FALSE_LEADS = 3
# Two warps are one showing if they agree to this share of the original's long side.
_SAME_PLACE = 0.02


def showings(
    copy: Copy, original: Original, tick: Callable[[], None], *, quick: bool = False
) -> Iterator[Fit]:
    """Yield what `align` gives, and then match again whatever features are still unexplained."""
    if (fit := align(copy, original, tick, quick=quick)) is None:
        return
    yield fit
    share = np.ptp(fit.warp.box, axis=0).prod() / copy.pixels
    if share > _FILLS and is_convincing(fit):
        return
    pixels = min(FEATURE_PIXELS / share, FINE_PIXELS, max(copy.pixels, FEATURE_PIXELS))
    ours = features_of(copy.with_pixels(pixels), math.ceil(FEATURE_COUNT * pixels / FEATURE_PIXELS))
    ours = ours.only(~_explained(copy, original, fit, ours.places))
    theirs, found, false_leads = features_for(original), [fit], 0
    while false_leads < _MOST_FALSE_LEADS and (lead := next(consensuses(ours, theirs), None)):
        tick()
        spent = np.isin(ours.places @ (1, 1j), lead.places @ (1, 1j))
        fit = settled(copy, original, lead.matrix)
        if fit and holds(fit) and not any(_is_same(fit, one, original) for one in found):
            found.append(fit)
            yield fit
            spent |= _explained(copy, original, fit, ours.places)
        else:
            false_leads += 1
        ours = ours.only(~spent)


def _explained(copy: Copy, original: Original, fit: Fit, places: Places) -> NDArray[np.bool_]:
    """Say which places lie in a showing. A crop's neighbours lie where the rest of it would."""
    x, y = fit.warp(places).T.astype(np.float32)
    inside = original.covers(x, y, 0)
    if (seen := compared(copy, original, fit.warp, JUDGED_PIXELS)) is None:
        return inside
    differs = (seen.copy_power > _CLEAR_DETAIL) & (abs(seen.correlation) < _UNLIKE)
    x, y = places.T.astype(np.float32)
    return inside & (seen.placed(differs.astype(np.float32), 2).at(x, y) < 0.5)


def _is_same(fit: Fit, other: Fit, original: Original) -> bool:
    middle = fit.warp.box.mean(axis=0, keepdims=True)
    return bool(abs(fit.warp(middle) - other.warp(middle)).max() < _SAME_PLACE * max(original.size))
