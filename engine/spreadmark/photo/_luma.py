"""A picture's brightness as a float plane, at whatever size the work needs."""

import math

import numpy as np
from numpy.typing import NDArray

from spreadmark import _images
from spreadmark._compute import run_all
from spreadmark._images import Picture, Samples
from spreadmark._kernels import inner_kernel, kernel
from spreadmark.photo._homography import Matrix, affine

Plane = NDArray[np.float32]
"""Height x width, in grey levels of 0 to 255."""

Box = tuple[float, float, float, float]
"""Left, top, right and bottom, as fractions of the displayed picture."""

WHOLE: Box = (0.0, 0.0, 1.0, 1.0)

_STRIP_PIXELS = 1 << 20
# Averaging boxes folds fine detail into the mark's band, so a real filter does the last stretch.
_FILTERED_STRETCH = 1.3
_NEAR_ENOUGH = 1.15


class LumaSource:
    """An image file that is decoded no more finely than it is asked for."""

    def __init__(self, data: bytes, max_pixels: int, frame: int = 0) -> None:
        self._data, self._max_pixels, self._frame = data, max_pixels, frame
        self._stored_size = _images.frame_size(data, max_pixels, frame)
        self._picture: Picture | None = None
        self.draft_shrink = 1.0
        """How many times smaller than the file is what has been decoded so far."""

    @property
    def pixels(self) -> int:
        return self._stored_size[0] * self._stored_size[1]

    @property
    def size(self) -> tuple[int, int]:
        """The width and height as displayed."""
        stored = np.broadcast_to(np.uint8(0), self._stored_size[::-1])
        height, width = _images.upright(stored, self._decoded(self.pixels).orientation).shape
        return width, height

    def placed_plane(self, shrink: float, box: Box = WHOLE) -> tuple[Plane, Matrix]:
        """Return `box` upright and `shrink` times smaller, and the map from it to the file."""
        picture = self._decoded(shrink)
        samples = _images.upright(picture.samples, picture.orientation)
        left, top, right, bottom = np.multiply(box, 2 * samples.shape[1::-1]).round().astype(int)
        left, top = min(left, samples.shape[1] - 1), min(top, samples.shape[0] - 1)
        samples = samples[top : max(bottom, top + 1), left : max(right, left + 1)]
        wanted = int(shrink / self.draft_shrink / _FILTERED_STRETCH)
        factor = max(1, min(wanted, *samples.shape[:2]))
        stored = picture.with_samples(_images.as_stored(samples, picture.orientation))
        plane = _images.upright(reduced_luma(stored, factor), picture.orientation)

        height, width = plane.shape
        step = self.draft_shrink * factor
        size = math.ceil(width * step / shrink), math.ceil(height * step / shrink)
        if size[0] * size[1] < 0.9 * plane.size:
            plane = _shrunk(_shrunk(plane, size[1]).T, size[0]).T
        pixel = np.diag([step * width / plane.shape[1], step * height / plane.shape[0]])
        corner = left * self.draft_shrink, top * self.draft_shrink
        return np.ascontiguousarray(plane), affine(pixel, corner)

    def _decoded(self, shrink: float) -> Picture:
        if self._picture is None or self.draft_shrink > shrink * _NEAR_ENOUGH:
            self._picture = None
            self._picture, self.draft_shrink = _images.read_draft(
                self._data, shrink, self._max_pixels, self._frame
            )
        return self._picture


def _shrunk(plane: Plane, count: int) -> Plane:
    """Shrink to `count` rows with a bicubic filter; Pillow takes three times as long on floats."""
    stretch = len(plane) / count
    centres = (np.arange(count)[:, None] + 0.5) * stretch - 0.5
    rows = np.ceil(centres - 2 * stretch).astype(np.intp) + np.arange(math.ceil(4 * stretch))
    t = np.minimum(abs(rows - centres) / stretch, 2)
    weights = np.where(t < 1, (1.5 * t - 2.5) * t * t + 1, -0.5 * (t - 1) * (t - 2) ** 2)
    weights = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
    shrunk = np.zeros((count, plane.shape[1]), np.float32)
    _mix_rows(np.ascontiguousarray(plane), rows.clip(0, len(plane) - 1), weights, shrunk)
    return shrunk


@kernel
def _mix_rows(plane: Plane, rows: NDArray[np.intp], weights: Plane, mixed: Plane) -> None:
    for y in range(rows.shape[0]):
        for tap in range(rows.shape[1]):
            row, weight = rows[y, tap], weights[y, tap]
            for x in range(plane.shape[1]):
                mixed[y, x] += weight * plane[row, x]


def reduced_luma(picture: Picture, factor: int) -> Plane:
    """Return the mean luma of each whole box of `factor` stored pixels a side, on mid grey."""
    samples = picture.samples
    plane = np.empty((samples.shape[0] // factor, samples.shape[1] // factor), np.float32)
    rows = max(1, _STRIP_PIXELS // (samples.shape[1] * factor))
    unit = 255 / np.iinfo(samples.dtype).max

    def reduce(top: int) -> None:
        strip = np.ascontiguousarray(samples[top * factor : (top + rows) * factor])
        _reduce(strip, picture.colours, picture.has_alpha, unit, factor, plane[top : top + rows])

    run_all(reduce, range(0, len(plane), rows))
    return plane


@kernel
def _reduce(
    samples: Samples, colours: int, has_alpha: bool, unit: float, factor: int, plane: Plane
) -> None:
    width, channels = samples.shape[1:]
    red, green, blue = np.float32(0.299 * unit), np.float32(0.587 * unit), np.float32(0.114 * unit)
    fraction, white, grey = np.float32(unit / 255), np.float32(255), np.float32(128)
    luma, sums = np.empty(width, np.float32), np.empty(width, np.float32)
    for y in range(plane.shape[0]):
        sums[:] = 0
        for line in range(y * factor, (y + 1) * factor):
            row = samples[line].reshape(-1)
            if channels == 1:
                for x in range(width):
                    luma[x] = np.float32(unit) * row[x]
            elif channels == 2:
                for x in range(width):
                    luma[x] = np.float32(unit) * row[2 * x]
            elif samples.itemsize == 1:  # whole pixels load faster than their bytes
                pixels = row.view(np.int32)
                for x in range(width):
                    pixel = pixels[x]
                    luma[x] = (
                        red * _byte(pixel, 0) + green * _byte(pixel, 1) + blue * _byte(pixel, 2)
                    )
            else:
                for x in range(width):
                    luma[x] = red * row[4 * x] + green * row[4 * x + 1] + blue * row[4 * x + 2]
            if colours == 4:
                for x in range(width):
                    luma[x] = (white - luma[x]) * (np.float32(1) - fraction * row[4 * x + 3])
            elif has_alpha:
                for x in range(width):
                    luma[x] = grey + (luma[x] - grey) * fraction * row[channels * x + colours]
            for x in range(width):
                sums[x] += luma[x]
        out = plane[y]
        if factor == 1:
            for x in range(len(out)):
                out[x] = sums[x]
            continue
        for x in range(len(out)):
            total = np.float32(0)
            for column in range(x * factor, (x + 1) * factor):
                total += sums[column]
            out[x] = total / np.float32(factor * factor)


@inner_kernel
def _byte(pixel: np.int32, index: int) -> np.float32:
    return np.float32(np.int32(pixel >> 8 * index & 255))
