"""Evidence from a leak and its original, under each guess at what was marked."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from PIL import Image

from spreadmark import _images
from spreadmark._caching import cached_property
from spreadmark._compute import together
from spreadmark._images import Picture
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.resampling import gathered
from spreadmark._imaging.warp import Warp
from spreadmark._marks.format.folding import fold
from spreadmark._marks.format.layer import COARSEST_RADIUS, composition
from spreadmark._marks.format.placement import Placement, placement_for
from spreadmark._marks.format.tile import INNER_RADIUS, Pattern
from spreadmark._marks.marking.mask import coarse_amplitudes
from spreadmark._marks.reading.demodulate import frame_in
from spreadmark._registration.instances import Registration
from spreadmark._registration.pictures import Leak, Original
from spreadmark._tracing.blind import as_whole, likely_periods
from spreadmark._tracing.evidence import Evidence, Place, Tile
from spreadmark._tracing.fine import with_original
from spreadmark._tracing.layers import Projection, Projections, cosines_of
from spreadmark._tracing.renditions import rendition_of, turned_as_shown
from spreadmark._tracing.residual import cancel

# Pilots this clear are a mark, even as the best of the few million places that a search tries.
_PRESENT = 7.0
# The priors that what was marked is the original; that graded as the leak is; the leak's own frame.
_AS_GIVEN, _AS_GRADED, _AS_SHOWN = 0.8, 0.1, 0.1
_THUMBNAIL = 256


class Informed:
    """The evidence at one registration. `has_pilots` says if the original is what was marked."""

    def __init__(self, leak: Leak, registration: Registration, patterns: Sequence[Pattern]) -> None:
        self.registration, self._patterns = registration, patterns
        self._place = Place(registration.fit.warp.box, registration.area, registration)
        self._usual = _Marking(leak, registration.original, registration.fit.warp)
        self._evidence = [self._usual.evidence(pattern, self._place) for pattern in patterns]
        self.has_pilots = any(map(_has_pilots, self._evidence))

    def guesses(self) -> Iterator[list[Evidence]]:
        """Yield every key's evidence under one guess after another, the likeliest first."""
        usual, place, patterns = self._usual, self._place, self._patterns
        if self.has_pilots or usual.original.markings is not None:
            yield self._evidence
        elif usual.original.is_marked(patterns):
            # Cancelling it takes the leak's pilots out too, or adds the negative of its own.
            yield [replace(one, tile=None) for one in self._evidence]
        else:
            yield from _of_renditions(usual, patterns, place)
            yield self._evidence
            if turned := turned_as_shown(usual.original, self.registration.fit.warp):
                other = _Marking(usual.leak, *turned)
                yield [other.evidence(pattern, place) for pattern in patterns]
                yield from _of_renditions(other, patterns, place)


def likeliest_first(
    leak: Leak, rivals: Iterable[Registration], patterns: Sequence[Pattern]
) -> Iterator[Informed]:
    """Yield first the originals whose pilots lie in place, and then the others in their order."""
    others = []
    for registration in rivals:
        if (informed := Informed(leak, registration, patterns)).has_pilots:
            yield informed
        else:
            others.append(informed)
    yield from others


def _has_pilots(evidence: Evidence) -> bool:
    return evidence.tile is not None and evidence.tile.is_present


def _of_renditions(
    master: "_Marking", patterns: Sequence[Pattern], place: Place
) -> Iterator[list[Evidence]]:
    for pattern in patterns:
        if found := rendition_of(master.leak, master.original, master.residual, pattern):
            yield [_Marking(master.leak, *found).evidence(pattern, place)]


class _Marking:
    """A guess that an original was marked with its tiles at `placement`. It serves all keys."""

    def __init__(
        self, leak: Leak, original: Original, warp: Warp, placement: Placement | None = None
    ) -> None:
        self.leak, self.original = leak, original
        self._placement = placement or placement_for(original.size, original.orientation)
        period = self._placement.period
        self.residual, amplitudes = together(
            lambda: cancel(leak, original, warp, period), lambda: original.amplitudes(period)
        )
        self._gradient = self.residual.gradient * amplitudes.at(self.residual.x, self.residual.y)
        self._filtered = self._matched_filter()

    def evidence(self, pattern: Pattern, place: Place) -> Evidence:
        placement, residual = self._placement, self.residual
        across, down = (axis.astype(np.float32) for axis in self._filtered.centres())
        folded = fold(
            pattern, placement, across, down[:, None], self._filtered.plane, residual.pixel
        )
        index = placement.period_index
        periods = likely_periods(placement.period) if index is None else [index]
        frequencies = residual.warp.linear.T / placement.period
        # Twice the size has nearly the same tiles, so only a frame can tell the two apart.
        frame = frame_in(folded.evidence, pattern.key, quick=True)
        is_resized = frame is not None and index not in (None, frame.message.period_index)
        is_present = folded.presence >= _PRESENT and not is_resized
        tile = Tile(folded.evidence, periods, frequencies, is_present)
        projections: Projections = [
            (_AS_GIVEN, lambda: self._as_given),
            (_AS_GRADED, lambda: self._as_graded),
            (_AS_SHOWN, lambda: self._as_shown),
        ]
        return Evidence(pattern.key, place, tile, projections, 1 / residual.warp.scale)

    def _matched_filter(self) -> Patch:
        """Filter the residual as marking filters the mark."""
        mask = self.original.mask(self._placement.period)
        laid = self._laid(self._gradient, mask.luma, mask.factor)
        return self.original.placed(mask.shaping.applied(laid), mask.factor)

    def _coarsely(self) -> Patch:
        """Weigh the residual as marking weighs the coarse octaves."""
        mask = self.original.mask(self._placement.period)
        amplitudes = coarse_amplitudes(mask)
        laid = self._laid(self.residual.gradient, amplitudes, mask.cell)
        # The tile's band is weighed by a mask whose power is not 1.
        usual = self.original.amplitudes(self._placement.period).plane
        amplitudes *= 0.8 * np.sqrt(np.mean(np.square(usual)))
        return self.original.placed(laid * amplitudes, mask.cell)

    def _laid(self, plane: Plane, like: Plane, pixel: int) -> Plane:
        """Lay a plane of the residual over a smaller one of the original, as that is stored."""
        patch, residual = self.original.placed(like, pixel), self.residual
        x, y = (residual.x - patch.origin[0]) / pixel, (residual.y - patch.origin[1]) / pixel
        return _images.as_stored(
            gathered(plane, x, y, patch.plane.shape), self.original.orientation
        )

    @cached_property
    def _as_given(self) -> Projection:
        size, period = self.original.size, self._placement.period
        warp, pixel = self.residual.warp, self.residual.pixel
        given = self.leak, self.original, warp, self._placement
        return Projection(
            cosines_of(self._filtered, size, period, pixel),
            self.original.composition,
            cosines_of(self._coarsely(), size, period, pixel, (COARSEST_RADIUS, INNER_RADIUS)),
            functools.cache(lambda key, _: with_original(*given, key)),
        )

    @cached_property
    def _as_graded(self) -> Projection | None:
        """Take the leak where it shows the picture, and elsewhere the original in its tones."""
        original, warp = self.original, self.residual.warp
        size = _THUMBNAIL, _THUMBNAIL
        centres = ((np.arange(_THUMBNAIL) + 0.5) * side / _THUMBNAIL for side in original.size)
        places = warp.undone(np.dstack(np.meshgrid(*centres)).reshape(-1, 2))
        shown = ((places >= warp.box[0]) & (places <= warp.box[1])).all(axis=1)
        if shown.sum() < _THUMBNAIL:
            return None
        level = self.leak.level(min(original.size) / _THUMBNAIL / warp.scale)
        seen = level.at(*places[shown].T)
        colours = original.colours.resize(size, Image.Resampling.BILINEAR, reducing_gap=2)
        channels = np.asarray(colours).reshape(-1, 3) / 128 - 1
        terms = np.hstack([np.ones((len(shown), 1)), channels, channels**2, channels**3])
        luma = terms @ np.linalg.lstsq(terms[shown], seen)[0]
        luma[shown] = seen
        levels = np.rint(luma).clip(0, 255).astype(np.uint8).reshape(*size, 1)
        return self._as_given._replace(composition=composition(Picture(levels, "L")))

    @cached_property
    def _as_shown(self) -> Projection:
        """The original may be cut otherwise than the picture, all of which the leak shows."""
        return as_whole(self.leak, self.residual.level.holding(self._gradient))
