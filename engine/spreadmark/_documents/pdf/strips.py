"""Notice a photo that was cut into strips or tiles, each too small for a mark."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pikepdf import Object

from spreadmark._documents.base import is_large_enough
from spreadmark._documents.pdf.files import entry
from spreadmark._documents.pdf.geometry import UNIT, Placement, is_empty, mapped, numbers, shared
from spreadmark._images.picture import Size

_CELLS = 600
"""Pieces are drawn on a grid of this side, and belong together if they touch there."""
_LEAST_COVER = 0.45
"""Of their bounding box. A photo at 45 degrees covers half, and the shadow around a box less."""
_LEAST_BYTES_A_PIXEL = 0.04
"""What a photo deflates to. Gradients and flat fills take less."""


@dataclass(frozen=True)
class Piece:
    """A small picture. Equal ones are one piece, so a repeated tile makes no photo."""

    pixels: int
    deflated_bytes: int
    checksum: int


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
    return Piece(size[0] * size[1], len(zlib.compress(data, 1)), zlib.crc32(data))


def form_a_photo(pieces: Mapping[Piece, Placement]) -> bool:
    """Say whether some pieces adjoin, and together are a picture that would have been marked."""
    boxes = {key: shared(mapped(UNIT, one.matrix), one.clip) for key, one in pieces.items()}
    boxes = {key: box for key, box in boxes.items() if not is_empty(box)}
    if len(boxes) < 2:
        return False
    from scipy import ndimage  # Few documents come this far.

    corners = np.array(list(boxes.values())).reshape(-1, 2, 2)
    scaled = (corners - corners.min((0, 1))) * (_CELLS / np.ptp(corners, (0, 1)).max())
    cells, grid = scaled.astype(int), np.zeros((_CELLS + 1, _CELLS + 1), bool)
    for (left, bottom), (right, top) in cells:
        grid[left : right + 1, bottom : top + 1] = True
    groups = ndimage.label(grid)[0][cells[:, 0, 0], cells[:, 0, 1]]
    counts = np.array([(key.pixels, key.deflated_bytes) for key in boxes], float)
    areas = np.array([_area(pieces[key]) for key in boxes])
    for group in np.flatnonzero(np.bincount(groups) > 1):
        chosen = groups == group
        (pixels, size), area = counts[chosen].sum(0), areas[chosen].sum()
        extent = np.ptp(corners[chosen], (0, 1))
        if area > _LEAST_COVER * extent.prod() and size >= _LEAST_BYTES_A_PIXEL * pixels:
            width, height = extent * math.sqrt(pixels / max(area, extent.prod()))
            if is_large_enough((round(width), round(height))):
                return True
    return False


def _area(placement: Placement) -> float:
    a, b, c, d, _, _ = placement.matrix.shorthand
    return abs(a * d - b * c)
