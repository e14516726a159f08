"""The copy and the original, as aligning needs them."""

import math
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
from spreadmark.errors import blaming

# With this many pixels a crop to a tenth of each side still has features, and the mark's period is
# over twice what reading needs.
_MOST_PIXELS = 4_400_000


class Copy(Page):
    """A page that may have been made from an original."""

    def __init__(
        self, file: Readable, max_pixels: int, number: int = 0, most_pixels: int = _MOST_PIXELS
    ) -> None:
        super().__init__(file, max_pixels, number)
        self.finest = self.keep(math.ceil(math.sqrt(self.pixels / most_pixels)))


class Original(Pyramid):
    """The picture as it was before it was marked."""

    def __init__(self, picture: Picture) -> None:
        self.picture = picture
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

    @cached_property
    def composition(self) -> Plane:
        """The slow cosines from which each key makes this picture's id."""
        return composition(self.picture)

    def covers(self, x: Plane, y: Plane, margin: float) -> NDArray[np.bool_]:
        """Say which places lie at least `margin` inside the picture, and are not transparent."""
        width, height = self.size
        inside = (x > margin) & (x < width - margin) & (y > margin) & (y < height - margin)
        return inside if self.opacity is None else inside & (self.opacity.at(x, y) > 0.5)


def read_original(data: Readable, max_pixels: int, name: str = "The original") -> Original:
    with blaming(name):
        return Original(_images.read_shown(data, max_pixels=max_pixels))
