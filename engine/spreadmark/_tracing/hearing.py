"""A hearing is one key's listening to a residue, for a mark that was made in one way."""

from dataclasses import dataclass, replace

import numpy as np

from spreadmark import _images
from spreadmark._caching import cached_property
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.resampling import gathered
from spreadmark._imaging.spectrum import Spectrum
from spreadmark._marks.format.folding import Fold, fold
from spreadmark._marks.format.placement import Placement, placement_for
from spreadmark._marks.format.scanning import likeliest_placement
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.marking.mask import Mask, expected_mask
from spreadmark._marks.reading.host import mark_spectrum
from spreadmark._marks.reading.sightings import CLEAR
from spreadmark._marks.reading.views import first_view
from spreadmark._registration.pictures import Original
from spreadmark._tracing.cancelling import Residue
from spreadmark._tracing.layers import HeardLayer

# Pilots this clear are a mark, even as the best of the few million places that a search tries.
_PRESENT = 7.0
# The mask is flattened, since older marks have a flatter one and it costs newer ones nothing.
_MASK_POWER = 0.6
# A period this near the usual one is only noise's doing.
_SAME_PERIOD = 6e-4
NOISE_FLOOR = 2.0
"""The variance that an everyday JPEG adds, in grey levels."""


class Marking:
    """How an original would have been marked. Only `own_placement` needs a key."""

    def __init__(self, original: Original, placement: Placement | None = None) -> None:
        self.original = original
        self.placement = placement or placement_for(original.size, original.orientation)

    @cached_property
    def amplitudes(self) -> Patch:
        """About how strong the mark is in each part of the picture."""
        return self.original.placed(self._mask.amplitudes**_MASK_POWER, self._mask.cell)

    def shaped(self, pull: Plane, residue: Residue) -> Patch:
        """Lay a plane of a residue over the original, and filter it as marking filters the mark."""
        mask, orientation = self._mask, self.original.orientation
        patch = self.original.placed(mask.luma, mask.factor)
        x, y = (
            (residue.x - patch.origin[0]) / mask.factor,
            (residue.y - patch.origin[1]) / mask.factor,
        )
        stored = _images.as_stored(gathered(pull, x, y, patch.plane.shape), orientation)
        return self.original.placed(mask.shaping.applied(stored), mask.factor)

    def own_placement(self, pattern: Pattern) -> Placement | None:
        """Return where the tiles lie if the original is itself a marked copy."""
        found, amplitude = likeliest_placement(self._spectrum, self.original.size, pattern)
        if amplitude**2 < CLEAR:
            return None
        is_usual = abs(found.period / self.placement.period - 1) < _SAME_PERIOD
        return replace(self.placement, corner=found.corner) if is_usual else found

    @cached_property
    def _spectrum(self) -> Spectrum:
        return mark_spectrum(first_view(self.original).patch(self.original), NOISE_FLOOR)

    @cached_property
    def _mask(self) -> Mask:
        picture = self.original.picture
        as_written = picture.with_metadata(format=_images.nearest_format(picture))
        return expected_mask(as_written, round(self.placement.period))


@dataclass(frozen=True)
class Hearing:
    """It takes the tiles to lie at `placement`, and listens to `pull`, a plane of the residue."""

    pattern: Pattern
    marking: Marking
    placement: Placement
    residue: Residue
    pull: Plane

    @cached_property
    def tile(self) -> Fold:
        across, down = (axis.astype(np.float32) for axis in self._heard.centres())
        plane, pixel = self._heard.plane, self.residue.pixel
        return fold(self.pattern, self.placement, across, down[:, None], plane, pixel)

    @property
    def has_pilots(self) -> bool:
        return self.tile.presence >= _PRESENT

    @cached_property
    def layer(self) -> HeardLayer:
        period, key = self.placement.period, self.pattern.key
        return HeardLayer(self.marking.original, self._heard, period, self.residue.pixel, key)

    @cached_property
    def _heard(self) -> Patch:
        return self.marking.shaped(self.pull, self.residue)


def hearing_of(pattern: Pattern, marking: Marking, residue: Residue) -> Hearing:
    pull = residue.pull * marking.amplitudes.at(residue.x, residue.y)
    return Hearing(pattern, marking, marking.placement, residue, pull)
