"""A hearing is one key's listening to a residue, for a mark that was made in one way."""

from dataclasses import dataclass

from spreadmark import _images
from spreadmark._caching import cached_property
from spreadmark.photo._aligning.pictures import Original
from spreadmark.photo._format.folding import Fold, fold
from spreadmark.photo._format.placement import Placement
from spreadmark.photo._format.tile import Pattern
from spreadmark.photo._imaging.luma import Plane
from spreadmark.photo._imaging.patch import Patch
from spreadmark.photo._marking.mask import expected_mask
from spreadmark.photo._tracing.cancelling import Residue
from spreadmark.photo._tracing.layers import HeardLayer

# Pilots this clear are a mark, even as the best of the few million places that a search tries.
_PRESENT = 7.0
# The mask is flattened, since older marks have a flatter one and it costs newer ones nothing.
_MASK_POWER = 0.6


@dataclass(frozen=True)
class Hearing:
    """It takes `original` for the picture that was marked, with its tiles at `placement`."""

    pattern: Pattern
    original: Original
    placement: Placement
    residue: Residue
    mask: Plane
    """The mark's amplitude, up to a gain, at each pixel of the residue."""
    pull: Plane
    """What is listened to there."""

    @cached_property
    def tile(self) -> Fold:
        residue = self.residue
        return fold(self.pattern, self.placement, residue.x, residue.y, self.pull, residue.pixel)

    @property
    def has_pilots(self) -> bool:
        return self.tile.presence >= _PRESENT

    @cached_property
    def layer(self) -> HeardLayer:
        period, key = self.placement.period, self.pattern.key
        return HeardLayer(self.original, self.residue, self.pull, period, key)


def mask_of(original: Original, period: float) -> Patch:
    """Return about how strong marking makes the mark in each part of a picture."""
    as_written = original.picture.with_metadata(format=_images.nearest_format(original.picture))
    mask = expected_mask(as_written, round(period))
    return original.placed(mask.amplitudes**_MASK_POWER, mask.cell)
