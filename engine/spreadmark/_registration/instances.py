"""Find every place where a leak shows an original, as a sheet of several people's copies does."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from spreadmark._imaging.maps import Places, corners_of
from spreadmark._registration import plain
from spreadmark._registration.alignment import (
    ALIKE,
    FEATURE_COUNT,
    FEATURE_PIXELS,
    features_for,
    holds,
    settled,
)
from spreadmark._registration.areas import Area, area_explained, areas_left
from spreadmark._registration.features import Features, features_of
from spreadmark._registration.matching import consensuses
from spreadmark._registration.pictures import Leak, Original
from spreadmark._registration.refinement import Fit

_MOST_FALSE_STARTS = 3
# Two warps are one instance if they agree to this share of the original's long side.
_SAME_PLACE = 0.02
_FINE_PIXELS = 1_500_000
# A part with more of the leak than this takes its features from the whole, which all such share.
_LARGE_PART = 0.3


@dataclass(frozen=True)
class Registration:
    """An original, and where a leak shows it."""

    original: Original
    fit: Fit
    area: Area
    closely: Fit | None = None
    """The fit at a finer scale, if it was needed to choose among originals."""

    @property
    def is_alike(self) -> bool:
        """Whether the pictures agree well enough to be one, with no mark to vouch for that."""
        return self.fit.agreement > ALIKE or self.fit.difference < plain.MOST_DIFFERENCE

    def is_rival_of(self, other: "Registration") -> bool:
        """Say whether both answer for one place, as a master and its crop do, or a burst."""
        return max(self.area.share_of(other.area), other.area.share_of(self.area)) > 0.6


def registered(leak: Leak, original: Original, fit: Fit) -> Registration:
    return Registration(original, fit, area_explained(leak, original, fit))


class Leftovers:
    """The features of a leak where no original has been found yet."""

    def __init__(self, leak: Leak) -> None:
        self._leak = leak
        self._described: dict[bytes, Features] = {}

    def beside(self, found: Iterable[Registration]) -> Iterator[Features]:
        """Yield those of each part that some registrations leave."""
        for box, area in areas_left(self._leak, (one.area for one in found)):
            if np.ptp(box, axis=0).prod() > _LARGE_PART * self._leak.pixels:
                box = corners_of(*self._leak.size)[::2]
            if box.tobytes() not in self._described:
                self._described[box.tobytes()] = self._features_in(box)
            features = self._described[box.tobytes()]
            yield features.only(area.holds(features.places))

    def _features_in(self, box: Places) -> Features:
        shrink = math.sqrt(np.ptp(box, axis=0).prod() / _FINE_PIXELS)
        level = self._leak.level(max(shrink, self._leak.finest.pixel[0]), box)
        if level.plane.size < FEATURE_PIXELS / 3:
            level = level.resized(level.pixel[0] / 2, level.pixel[1] / 2)
        count = FEATURE_COUNT * max(1, level.plane.size / FEATURE_PIXELS)
        return features_of(level, math.ceil(count))


def instances_among(
    ours: Features,
    leak: Leak,
    original: Original,
    known: list[Registration],
    tick: Callable[[], None],
) -> Iterator[Registration]:
    """Match some of a leak's features again and again, and yield each instance not yet `known`."""
    theirs, found, false_starts = features_for(original), [one.fit for one in known], 0
    while false_starts < _MOST_FALSE_STARTS and (start := next(consensuses(ours, theirs), None)):
        tick()
        spent = np.isin(ours.places @ (1, 1j), start.places @ (1, 1j))
        fit = settled(leak, original, start.matrix)
        if fit and holds(fit) and not any(_is_same(fit, one, original) for one in found):
            found.append(fit)
            yield (registration := registered(leak, original, fit))
            spent |= registration.area.holds(ours.places)
        else:
            false_starts += 1
        ours = ours.only(~spent)


def _is_same(fit: Fit, other: Fit, original: Original) -> bool:
    middle = fit.warp.box.mean(axis=0, keepdims=True)
    return bool(abs(fit.warp(middle) - other.warp(middle)).max() < _SAME_PLACE * max(original.size))
