"""A picture of the leak and an original, as registration needs them."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark import _images
from spreadmark._caching import cached_property
from spreadmark._images import Picture, Readable
from spreadmark._images.picture import Layout
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.pyramid import Page, Pyramid
from spreadmark._marks.format.layer import composition
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.marking.mask import Mask, expected_mask
from spreadmark._marks.reading.findings import has_mark
from spreadmark._sources.pictures import SourcePicture

# With this many pixels a crop to a tenth of each side still has features, and the mark's period is
# over twice what reading needs.
_MOST_PIXELS = 4_400_000
# In grey levels (rms): what rounding leaves between two exports of one picture.
_ROUNDING = 0.32
# The mask is flattened, since older marks have a flatter one and it costs newer ones nothing.
_MASK_POWER = 0.6


class Leak(Page):
    """A picture that may have been made from an original."""

    def __init__(
        self, file: Readable, max_pixels: int, number: int = 0, most_pixels: int = _MOST_PIXELS
    ) -> None:
        super().__init__(file, max_pixels, number)
        if most_pixels == _MOST_PIXELS:  # a trace will need every pixel, and a sketch does not
            self.in_full()
        self.finest = self.keep(math.ceil(math.sqrt(self.pixels / most_pixels)))


class Original(Pyramid):
    """The picture as it was before it was marked. One that was made here has no `source`."""

    markings: Sequence[tuple[str | None, int | None]] | None = None
    """Each `format` and `max_side` that it was marked with, if that is known."""

    def __init__(
        self, picture: Picture, name: str | None = None, source: SourcePicture | None = None
    ) -> None:
        self.picture, self.name, self.source = picture, name, source
        stored = picture.to_screen_colours().to_pillow()
        factor = math.ceil(math.sqrt(stored.width * stored.height / _MOST_PIXELS))
        samples = np.atleast_3d(np.asarray(stored.reduce(factor) if factor > 1 else stored))
        small = Picture(samples, cast(Layout, stored.mode), picture.orientation)
        super().__init__(lambda _: (small, factor), stored.size)
        self.finest = self.keep(factor)

        image = small.to_upright().to_pillow()
        self.opacity: Patch | None = None
        if small.has_alpha:
            alpha = np.asarray(image.getchannel("A"), np.float32)
            self.opacity = self.finest.holding(alpha / max(1.0, float(alpha.max())))
            page = Image.new("RGB", image.size, (128, 128, 128))
            page.paste(image.convert("RGB"), mask=image.getchannel("A"))
            image = page
        self.colours = image.convert("RGB")
        """It lies as `finest` does."""
        self._masks: dict[int, Mask] = {}
        self._is_marked: bool | None = None

    @cached_property
    def composition(self) -> Plane:
        """The slow cosines from which each key makes this picture's id."""
        return composition(self.draft)

    def mask(self, period: float) -> Mask:
        """Return how marking would have hidden a tile of this period."""
        if (rounded := round(period)) not in self._masks:
            as_written = self.picture.with_metadata(format=_images.nearest_format(self.picture))
            self._masks[rounded] = expected_mask(as_written, rounded)
        return self._masks[rounded]

    def amplitudes(self, period: float) -> Patch:
        """Return about how strong the mark is in each part of the picture."""
        mask = self.mask(period)
        return self.placed(mask.amplitudes**_MASK_POWER, mask.cell)

    def is_marked(self, patterns: Sequence[Pattern]) -> bool:
        """Say whether it is really somebody's copy, under the keys of the one search it serves."""
        if self._is_marked is None:
            self._is_marked = bool(patterns) and has_mark(self, patterns)
        return self._is_marked

    def equals(self, leak: Leak) -> bool:
        """Say whether a leak is this very file, or its pixels saved again without loss."""
        if self.source and self.source.file == leak.file and not leak.number:
            return True
        ours, theirs = self.finest.plane, leak.finest.plane
        is_comparable = self.size == leak.size and ours.shape == theirs.shape
        return is_comparable and float(np.square(ours - theirs).mean()) < _ROUNDING**2

    def covers(self, x: Plane, y: Plane, margin: float) -> NDArray[np.bool_]:
        """Say which places lie at least `margin` inside the picture, and are not transparent."""
        width, height = self.size
        inside = (x > margin) & (x < width - margin) & (y > margin) & (y < height - margin)
        return inside if self.opacity is None else inside & (self.opacity.at(x, y) > 0.5)


def read_original(source: SourcePicture, max_pixels: int, name: str | None = None) -> Original:
    return Original(_images.read_shown(source.image(), max_pixels=max_pixels), name, source)
