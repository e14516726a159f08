"""The copy and the original, at whatever size a step of the work needs."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark import _images
from spreadmark._caching import cached_property
from spreadmark._images import Picture
from spreadmark.errors import SpreadmarkError
from spreadmark.photo._homography import Places
from spreadmark.photo._luma import WHOLE, LumaSource, Plane
from spreadmark.photo._tracing.planes import halved, sampled

# With this many pixels a crop to a tenth of each side still has features, and the mark's period is
# over twice what reading needs.
_MOST_PIXELS = 4_400_000
_FILTERED_STRETCH = 1.4


@dataclass(frozen=True)
class Level:
    """A plane, and where it lies in its picture. Places are in the picture's displayed pixels."""

    plane: Plane
    pixel: tuple[float, float]
    origin: tuple[float, float] = (0.0, 0.0)

    def centres(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the places of the columns, and of the rows."""
        height, width = self.plane.shape
        across = self.origin[0] + (np.arange(width) + 0.5) * self.pixel[0]
        return across, self.origin[1] + (np.arange(height) + 0.5) * self.pixel[1]

    def at(self, x: Plane, y: Plane) -> Plane:
        (left, top), (wide, high) = self.origin, self.pixel
        return sampled(self.plane, (x - left) / wide, (y - top) / high)

    def cut(self, box: Places) -> "Level":
        """Return the whole pixels around a box, which is given as two corners."""
        size = np.array(self.plane.shape[::-1])
        first, last = (box - self.origin) / self.pixel
        left, top = start = np.clip(np.floor(first), 0, size - 1).astype(int)
        right, bottom = np.clip(np.ceil(last), start + 1, size).astype(int)
        x, y = (start * np.array(self.pixel) + self.origin).tolist()
        return Level(self.plane[top:bottom, left:right], self.pixel, (x, y))


class Pyramid:
    """A picture's luma at every size up to that of `finest`."""

    def __init__(self, finest: Level, size: tuple[int, int]) -> None:
        self.finest, self.size = finest, size
        self._octaves = [finest]

    def level(self, shrink: float, box: Places | None = None) -> Level:
        """Return the picture or a box of it, `shrink` times smaller or as large as there is."""
        while min((last := self._octaves[-1]).plane.shape) >= 2 and (
            2 * last.pixel[0] * _FILTERED_STRETCH <= shrink
        ):
            pixel = 2 * last.pixel[0], 2 * last.pixel[1]
            self._octaves.append(Level(halved(last.plane), pixel, last.origin))
        fine = [level for level in self._octaves if level.pixel[0] * _FILTERED_STRETCH <= shrink]
        level = fine[-1] if fine else self.finest
        level = level if box is None else level.cut(box)
        if shrink < 1.05 * level.pixel[0]:
            return level
        return resized(level, shrink, shrink)

    def with_pixels(self, count: float) -> Level:
        return self.level(math.sqrt(math.prod(self.size) / count))


def resized(level: Level, wide: float, high: float) -> Level:
    """Resample a level to pixels of about this width and height."""
    height, width = level.plane.shape
    extent = width * level.pixel[0], height * level.pixel[1]
    size = max(1, round(extent[0] / wide)), max(1, round(extent[1] / high))
    plane = np.array(Image.fromarray(level.plane).resize(size, Image.Resampling.BICUBIC))
    return Level(plane, (extent[0] / size[0], extent[1] / size[1]), level.origin)


class Copy(Pyramid):
    """A picture that may have been made from an original."""

    def __init__(
        self, data: bytes, max_pixels: int, frame: int = 0, most_pixels: int = _MOST_PIXELS
    ) -> None:
        self.data, self.max_pixels, self.frame = data, max_pixels, frame
        source = LumaSource(data, max_pixels, frame)
        shrink = math.ceil(math.sqrt(source.pixels / most_pixels))
        plane, placed = source.placed_plane(shrink, WHOLE)
        (wide, _, left), (_, high, top), _ = placed.tolist()
        super().__init__(Level(plane, (wide, high), (left, top)), source.size)

    @cached_property
    def quantiser(self) -> tuple[Plane, tuple[int, int]] | None:
        """A JPEG's 8 x 8 steps for luma, and a corner of one of its blocks, as displayed."""
        found = _images.luma_steps(self.data, self.max_pixels)
        if found is None or self.finest.pixel != (1, 1):
            return None
        steps, orientation = found
        return steps.T if orientation >= 5 else steps, stored_corner(self.size, orientation)


class Original(Pyramid):
    """The picture as it was before it was marked."""

    def __init__(self, picture: Picture) -> None:
        self.picture = picture
        stored = picture.to_screen_colours().to_pillow()
        factor = math.ceil(math.sqrt(stored.width * stored.height / _MOST_PIXELS))
        small = np.asarray(stored.reduce(factor) if factor > 1 else stored)
        upright = np.ascontiguousarray(_images.upright(small, picture.orientation))
        image = Image.frombuffer(
            stored.mode, upright.shape[1::-1], upright, "raw", stored.mode, 0, 1
        )
        height, width = _images.upright(picture.samples, picture.orientation).shape[:2]
        # A last, partial box lies at the stored right and bottom, wherever those are displayed.
        x, y = (-float(-n % factor) for n in stored_corner((width, height), picture.orientation))
        pixel = float(factor), float(factor)

        self.opacity: Level | None = None
        if picture.has_alpha:
            alpha = np.asarray(image.getchannel("A"), np.float32)
            self.opacity = Level(alpha / max(1.0, float(alpha.max())), pixel, (x, y))
            page = Image.new("RGB", image.size, (128, 128, 128))
            page.paste(image.convert("RGB"), mask=image.getchannel("A"))
            image = page
        self.colours = image.convert("RGB")
        super().__init__(Level(np.array(self.colours.convert("F")), pixel, (x, y)), (width, height))

    def covers(self, x: Plane, y: Plane, margin: float) -> NDArray[np.bool_]:
        """Say which places lie at least `margin` inside the picture, and are not transparent."""
        width, height = self.size
        inside = (x > margin) & (x < width - margin) & (y > margin) & (y < height - margin)
        return inside if self.opacity is None else inside & (self.opacity.at(x, y) > 0.5)


def read_original(data: bytes, max_pixels: int, name: str = "The original") -> Original:
    with blaming(name):
        return Original(_images.read_shown(data, max_pixels=max_pixels))


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    """Say which of several files an error is about."""
    try:
        yield
    except SpreadmarkError as error:
        raise type(error)(f"{name} cannot be used. {error.detail}", error.code) from None


def stored_corner(size: tuple[int, int], orientation: int) -> tuple[int, int]:
    """Return where the corner that a file stores first is displayed."""
    row, column = np.argwhere(_images.upright(np.array([[1, 0], [0, 0]]), orientation))[0].tolist()
    return column * size[0], row * size[1]
