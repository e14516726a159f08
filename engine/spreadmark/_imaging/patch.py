"""A patch is a plane that knows where in its picture it lies."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from spreadmark._caching import cached_property
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places, affine, corners_of, inverse
from spreadmark._imaging.resampling import resized, sampled, warped
from spreadmark._imaging.warp import Warp


@dataclass(frozen=True)
class Patch:
    """Places are in the picture's displayed pixels.

    The plane's pixels have a size and a first corner, and are then moved by `warp`. A patch with no
    warp is *upright*, as `centres`, `at` and `cut` need it to be. `through` needs no bend.
    """

    plane: Plane
    pixel: tuple[float, float] = (1.0, 1.0)
    origin: tuple[float, float] = (0.0, 0.0)
    warp: Warp | None = None

    @property
    def size(self) -> tuple[int, int]:
        return self.plane.shape[1], self.plane.shape[0]

    @cached_property
    def to_picture(self) -> Warp:
        """The map from places in the plane."""
        placed = Warp(affine(np.diag(self.pixel), self.origin), corners_of(*self.size)[::2])
        return self.warp.after(placed) if self.warp else placed

    def holding(self, plane: Plane) -> "Patch":
        """Return another plane in the same place."""
        return replace(self, plane=plane)

    def centres(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the places of the columns, and of the rows."""
        across = self.origin[0] + (np.arange(self.size[0]) + 0.5) * self.pixel[0]
        return across, self.origin[1] + (np.arange(self.size[1]) + 0.5) * self.pixel[1]

    def at(self, x: Plane, y: Plane) -> Plane:
        (left, top), (wide, high) = self.origin, self.pixel
        return sampled(self.plane, (x - left) / wide, (y - top) / high)

    def cut(self, box: Places) -> "Patch":
        """Return the whole pixels around a box, which is given as two corners."""
        first, last = ((box - self.origin) / self.pixel).round(3)
        left, top = start = np.clip(np.floor(first), 0, np.subtract(self.size, 1)).astype(int)
        right, bottom = np.clip(np.ceil(last), start + 1, self.size).astype(int)
        x, y = (start * np.array(self.pixel) + self.origin).tolist()
        return Patch(self.plane[top:bottom, left:right], self.pixel, (x, y))

    def resized(self, wide: float, high: float) -> "Patch":
        """Resample it to pixels of about this width and height."""
        extent = self.size[0] * self.pixel[0], self.size[1] * self.pixel[1]
        size = max(1, round(extent[0] / wide)), max(1, round(extent[1] / high))
        pixel = extent[0] / size[0], extent[1] / size[1]
        return replace(self, plane=resized(self.plane, size), pixel=pixel)

    def through(self, to_picture: Warp, size: tuple[int, int]) -> "Patch":
        """Resample it to a plane of `size`, whose places `to_picture` takes to the picture's."""
        to_plane = Warp(inverse(self.to_picture.matrix)).after(to_picture)
        return Patch(warped(self.plane, to_plane, size), warp=to_picture)
