"""Notice a photo that was cut into strips or tiles, each too small to be traced."""

import contextlib
import functools
import itertools
import math
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pikepdf import Matrix, Object, Stream

from spreadmark._documents.base import is_large_enough
from spreadmark._documents.pdf import images
from spreadmark._documents.pdf.files import File, entry
from spreadmark._documents.pdf.geometry import UNIT, Placement, is_empty, mapped, numbers, shared
from spreadmark._images.picture import Samples, Size
from spreadmark.errors import UnsupportedImageError

_CELLS = 600
"""Pieces are drawn on a grid of this side, and belong together if they touch there."""
_LEAST_COVER = 0.45
"""Of their bounding box. A photo at 45 degrees covers half, and the shadow around a box less."""
_LEAST_BYTES_A_PIXEL = 0.04
"""What a photo deflates to. Gradients and flat fills take less."""
_NARROWEST_STRIP = 128
"""Thinner ones may each hold a mark, but a screenshot of their photo cannot be traced."""
_POINTS, _MOST_TRIED = 128, 48
_PLAIN = 2 / 255
_LEAST_SEAMS = 0.4
"""The share of them across which the picture goes on."""


@dataclass(frozen=True)
class Piece:
    """A small picture. Equal ones are one piece, so a repeated tile makes no photo."""

    pixels: int
    deflated_bytes: int
    checksum: int
    image: Object = field(compare=False)
    """Its stream, or the header of an inline image."""
    data: bytes = field(compare=False)


def stated_size(image: Object) -> Size:
    width, height = numbers([entry(image, "/Width"), entry(image, "/Height")], 2) or (0, 0)
    return int(width), int(height)


def piece_of(image: Object, data: bytes) -> Piece | None:
    size = stated_size(image)
    if (
        min(size) < 1
        or entry(image, "/ImageMask") is True
        or entry(image, "/BitsPerComponent") == 1
    ):
        return None
    return Piece(size[0] * size[1], len(zlib.compress(data, 1)), zlib.crc32(data), image, data)


class Pieces:
    """The pictures of one page, by their objects' numbers if they are large enough for a mark."""

    def __init__(self, file: File, placed: Mapping[tuple[int, int] | Piece, Placement]) -> None:
        boxes = {key: shared(mapped(UNIT, one.matrix), one.clip) for key, one in placed.items()}
        self._file = file
        self._keys = [
            key for key in placed if not is_empty(boxes[key]) and _area(placed[key]) > 1e-9
        ]
        self._places = [placed[key] for key in self._keys]
        self._corners = np.array([boxes[key] for key in self._keys]).reshape(-1, 2, 2)
        self._levels = functools.lru_cache(16)(self._decoded)
        sizes = [stated_size(self._image(index)) for index in range(len(self._keys))]
        self._sizes = np.array(sizes).reshape(-1, 2)
        is_thin = self._sizes.min(1) < _NARROWEST_STRIP
        rim, centres = set(), self._corners.mean(1)
        for wide in np.flatnonzero(~is_thin).tolist() if is_thin.any() else ():
            is_beside = is_thin & (abs(self._within(wide, centres) - 0.5).max(1) > 0.5)
            with contextlib.suppress(UnsupportedImageError):
                rim |= {other for other, goes_on in self._seams(wide, is_beside) if goes_on}
        self.has_unmarked_rim = any(isinstance(self._keys[index], Piece) for index in rim)
        """Whether a photo in wide strips or tiles ends in one that is too small for a mark."""
        self._thin = [index for index in np.flatnonzero(is_thin).tolist() if index not in rim]

    def form_a_photo(self) -> bool:
        """Say whether thin pieces adjoin, and are one picture that would have been marked."""
        pieces = {index: piece for index in self._thin if (piece := self._piece(index))}
        if len(pieces) < 2:
            return False
        from scipy import ndimage  # Few documents come this far.

        indices = np.array(list(pieces))
        corners = self._corners[indices]
        scaled = (corners - corners.min((0, 1))) * (_CELLS / np.ptp(corners, (0, 1)).max())
        cells, grid = scaled.astype(int), np.zeros((_CELLS + 1, _CELLS + 1), bool)
        for (left, bottom), (right, top) in cells:
            grid[left : right + 1, bottom : top + 1] = True
        groups = ndimage.label(grid)[0][cells[:, 0, 0], cells[:, 0, 1]]
        counts = np.array([(one.pixels, one.deflated_bytes) for one in pieces.values()], float)
        areas = np.array([_area(self._places[index]) for index in pieces])
        for group in np.flatnonzero(np.bincount(groups) > 1):
            chosen = groups == group
            (pixels, size), area = counts[chosen].sum(0), areas[chosen].sum()
            extent = np.ptp(corners[chosen], (0, 1))
            if area > _LEAST_COVER * extent.prod() and size >= _LEAST_BYTES_A_PIXEL * pixels:
                width, height = extent * math.sqrt(pixels / max(area, extent.prod()))
                if is_large_enough((round(width), round(height))) and self._is_one(indices[chosen]):
                    return True
        return False

    def _is_one(self, group: NDArray[Any]) -> bool:
        """Pieces that cannot be read are taken for one photo."""
        among = np.isin(np.arange(len(self._keys)), group)
        tried = group[:: 1 + len(group) // _MOST_TRIED]
        try:
            seams = [goes_on for index in tried for _, goes_on in self._seams(index, among)]
        except UnsupportedImageError:
            return True
        return sum(seams) > _LEAST_SEAMS * len(seams)

    def _seams(self, index: int, among: NDArray[Any]) -> Iterator[tuple[int, bool]]:
        """Yield each neighbour, and whether the picture goes on in it. Plain seams tell nothing."""
        (low, high), pixel = self._corners[index], 1 / self._sizes[index]
        slack = pixel @ abs(np.reshape(self._places[index].matrix.shorthand[:4], (2, 2)))
        is_near = ((self._corners[:, 0] < high + slack) & (self._corners[:, 1] > low - slack)).all(
            1
        )
        near = [other for other in np.flatnonzero(among & is_near).tolist() if other != index]
        for axis, side in itertools.product((0, 1), (0, 1)) if near else ():
            edge = np.full((_POINTS, 2), float(side))
            edge[:, 1 - axis] = (np.arange(_POINTS) + 0.5) / _POINTS
            out = np.eye(2)[axis] * pixel * (2 * side - 1)
            beyond = _mapped(edge + 0.75 * out, self._places[index].matrix)
            for other in near[:_MOST_TRIED]:
                there = self._within(other, beyond)
                if (hit := abs(there - 0.5).max(1) <= 0.5).sum() < _POINTS // 16:
                    continue
                last, inner = (self._at(index, edge[hit] - n * out) for n in (0.5, 1.5))
                first = self._at(other, there[hit])
                spread = [abs(row - row.mean()).mean() for row in (last, first)]
                if max(spread) > _PLAIN:
                    usual = max(1.5 * abs(last - inner).mean(), min(spread) / 2, _PLAIN)
                    yield other, bool(abs(last - first).mean() < usual)

    def _within(self, index: int, points: NDArray[Any]) -> NDArray[Any]:
        return _mapped(points, self._places[index].matrix.inverse())

    def _at(self, index: int, points: NDArray[Any]) -> NDArray[Any]:
        """Return the brightness, from 0 to 1, at points of a picture's unit square."""
        levels = self._levels(index)[::-1]
        size = np.array(levels.shape[1::-1])
        x, y = np.clip(points * size, 0, size - 1).astype(int).T
        return np.asarray(levels[y, x].mean(1) / np.iinfo(levels.dtype).max)

    def _decoded(self, index: int) -> Samples:
        key, image = self._keys[index], self._image(index)
        if not isinstance(image, Stream):
            image = self._file.pdf.make_stream(key.data if isinstance(key, Piece) else b"", image)
        self._file.budget.spend("bytes unpacked", int(self._sizes[index].prod()))
        return images.levels_of(image, self._file.budget.max_pixels)

    def _image(self, index: int) -> Object:
        key = self._keys[index]
        return key.image if isinstance(key, Piece) else self._file.stream(key)

    def _piece(self, index: int) -> Piece | None:
        if isinstance(key := self._keys[index], Piece):
            return key
        return piece_of(image := self._file.stream(key), image.read_raw_bytes())


def _mapped(points: NDArray[Any], matrix: Matrix) -> NDArray[Any]:
    rows = np.reshape(matrix.shorthand, (3, 2))
    return np.asarray(points @ rows[:2] + rows[2])


def _area(placement: Placement) -> float:
    a, b, c, d, _, _ = placement.matrix.shorthand
    return abs(a * d - b * c)
