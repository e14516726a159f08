"""A picture's brightness at whatever size a step of the work needs."""

import math
from collections.abc import Callable

import numpy as np

from spreadmark import _images
from spreadmark._images import Picture, Readable, Samples
from spreadmark._imaging.filters import box_means
from spreadmark._imaging.luma import reduced_luma
from spreadmark._imaging.maps import Places, box_around, grid
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.warp import Warp

# Averaging boxes folds fine detail into the mark's band, so a real filter does the last stretch,
_FILTERED_STRETCH = 1.3
# unless that would be less than this. A decoded draft may be this much coarser than is asked for.
_WORTH_FILTERING, _NEAR_ENOUGH = 1.05, 1.15
# A warp samples a plane that is this much finer than its result, which keeps the detail,
_OVERSAMPLING = 1.25
# unless one is already decoded that is at most this much coarser.
_COARSE_ENOUGH = 1.35


class Pyramid:
    """A picture that is decoded no more finely than it is asked for.

    `decode` returns it up to so many times smaller, and says how many.
    """

    number = 0
    """Which of its file's pictures it is."""

    def __init__(
        self, decode: Callable[[float], tuple[Picture, int]], stored_size: tuple[int, int]
    ) -> None:
        self._decode, self.stored_size = decode, stored_size
        self.pixels = math.prod(stored_size)
        self._draft: Picture | None = None
        self.draft_shrink = 1
        """How many times smaller than the picture is what has been decoded so far."""
        self._octaves: list[Patch] = []

    @property
    def orientation(self) -> int:
        return self.draft.orientation

    @property
    def draft(self) -> Picture:
        """The picture as finely as it has been decoded so far, perhaps in grey."""
        return self._decoded(self.pixels)

    @property
    def size(self) -> tuple[int, int]:
        """The width and height as displayed."""
        return self.stored_size[::-1] if self.orientation >= 5 else self.stored_size

    def in_full(self) -> Picture:
        """Decode every pixel, perhaps in grey."""
        return self._decoded(1)

    def keep(self, shrink: float) -> Patch:
        """Return a level, and make all smaller ones from it, which is quicker if they are many."""
        self._octaves = [self.level(shrink)]
        return self._octaves[0]

    def level(self, shrink: float, box: Places | None = None) -> Patch:
        """Return the picture or a box of it, upright and `shrink` times smaller."""
        is_kept = self._octaves and self._octaves[0].pixel[0] <= max(1, shrink) * _NEAR_ENOUGH
        level = self._octave(shrink, box) if is_kept else self._averaged(max(1, shrink), box)
        if shrink < _WORTH_FILTERING * level.pixel[0]:
            return level
        return level.resized(shrink, shrink)

    def with_pixels(self, count: float) -> Patch:
        return self.level(math.sqrt(self.pixels / count))

    def through(self, to_picture: Warp, size: tuple[int, int]) -> Patch:
        """Return a patch of `size`, whose places `to_picture` takes to the picture's."""
        spacing = np.divide(size, 8)
        nodes = to_picture(grid(9, 9) * spacing)
        across, down = np.diff(nodes, axis=1)[:-1], np.diff(nodes, axis=0)[:, :-1]
        areas = abs(across[..., 0] * down[..., 1] - across[..., 1] * down[..., 0]) / spacing.prod()
        step = float(np.sqrt(np.sort(areas, axis=None)[areas.size // 3]))
        shrink = max(step / _OVERSAMPLING, min(self.draft_shrink, step * _COARSE_ENOUGH))
        return self.level(shrink, box_around(nodes)).through(to_picture, size)

    def _octave(self, shrink: float, box: Places | None) -> Patch:
        widest = shrink / _FILTERED_STRETCH
        while min((last := self._octaves[-1]).size) >= 2 and 2 * last.pixel[0] <= widest:
            pixel = 2 * last.pixel[0], 2 * last.pixel[1]
            self._octaves.append(Patch(box_means(last.plane, 2), pixel, last.origin))
        level = [self._octaves[0], *(o for o in self._octaves if o.pixel[0] <= widest)][-1]
        return level if box is None else level.cut(box)

    def _averaged(self, shrink: float, box: Places | None) -> Patch:
        draft = self._decoded(shrink)
        part = self.placed(draft.samples, self.draft_shrink)
        part = part if box is None else part.cut(box)
        factor = max(1, min(int(shrink / self.draft_shrink / _FILTERED_STRETCH), *part.size))
        width, height = (side - side % factor for side in part.size)
        samples = _images.as_stored(part.plane[:height, :width], draft.orientation)
        luma = _images.upright(reduced_luma(draft.with_samples(samples), factor), draft.orientation)
        pixel = float(self.draft_shrink * factor)
        return Patch(np.ascontiguousarray(luma), (pixel, pixel), part.origin)

    def placed(self, stored: Samples, pixel: float) -> Patch:
        """Turn upright a smaller array of the picture, which starts at the corner stored first."""
        upright = _images.upright(stored, self.orientation)
        corner = np.array(stored_corner(self.size, self.orientation))
        left, top = ((corner > 0) * (corner - pixel * np.array(upright.shape[1::-1]))).tolist()
        return Patch(upright, (pixel, pixel), (left, top))

    def _decoded(self, shrink: float) -> Picture:
        if self._draft is None or self.draft_shrink > shrink * _NEAR_ENOUGH:
            self._draft = None  # so that two are never held at once
            self._draft, self.draft_shrink = self._decode(shrink)
        return self._draft


class Page(Pyramid):
    """One picture of a file: its only one, a page of a TIFF or a frame of an animation."""

    def __init__(self, file: Readable, max_pixels: int, number: int = 0) -> None:
        self.file, self.max_pixels, self.number = file, max_pixels, number
        super().__init__(
            lambda shrink: _images.read_draft(file, shrink, max_pixels, number),
            _images.frame_size(file, max_pixels, number),
        )


def stored_corner(size: tuple[int, int], orientation: int) -> tuple[int, int]:
    """Return where the corner that a file stores first is displayed."""
    row, column = np.argwhere(_images.upright(np.array([[1, 0], [0, 0]]), orientation))[0].tolist()
    return column * size[0], row * size[1]
