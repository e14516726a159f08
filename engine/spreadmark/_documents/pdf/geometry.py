"""Matrices and boxes of PDF's coordinate spaces."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from pikepdf import Matrix

from spreadmark._documents.base import Use

Box = tuple[float, float, float, float]
"""Left, bottom, right and top."""
UNIT: Box = (0, 0, 1, 1)
EVERYWHERE: Box = (-1e9, -1e9, 1e9, 1e9)
_PATH = {b"m": 2, b"l": 2, b"c": 6, b"v": 4, b"y": 4, b"re": 4, b"h": 0}


def numbers(values: Iterable[Any], count: int) -> list[float] | None:
    try:
        result = [float(value) for value in values]
    except (TypeError, ValueError):
        return None
    return result if len(result) == count and math.isfinite(sum(result)) else None


def matrix_of(values: Iterable[Any]) -> Matrix:
    return Matrix(*(numbers(values, 6) or ()))


def box_of(values: Iterable[Any]) -> Box:
    box = numbers(values, 4)
    return _around(box[::2], box[1::2]) if box else EVERYWHERE


def _around(xs: list[float], ys: list[float]) -> Box:
    return min(xs), min(ys), max(xs), max(ys)


def mapped(box: Box, matrix: Matrix) -> Box:
    """Return the bounding box of a box's image. That of an empty box is empty."""
    if is_empty(box):
        return box
    a, b, c, d, e, f = matrix.shorthand
    corners = [(x, y) for x in box[::2] for y in box[1::2]]
    return _around([a * x + c * y + e for x, y in corners], [b * x + d * y + f for x, y in corners])


def shared(one: Box, other: Box) -> Box:
    return (
        max(one[0], other[0]), max(one[1], other[1]), min(one[2], other[2]), min(one[3], other[3])
    )  # fmt: skip


def is_empty(box: Box) -> bool:
    return not (box[0] < box[2] and box[1] < box[3])


def path_box(text: bytes) -> Box:
    """Return the bounding box of the path with which `text` ends."""
    words, points = text.split(), []
    while words and (count := _PATH.get(name := words.pop())) is not None:
        if (values := numbers(words[len(words) - count :], count)) is None:
            return EVERYWHERE
        del words[len(words) - count :]
        if name == b"re":
            values[2:] = values[0] + values[2], values[1] + values[3]
        points += values
    return _around(points[::2], points[1::2]) if points else EVERYWHERE


class Placement(NamedTuple):
    """Where a picture's unit square goes, and the bounding box of the clip there."""

    matrix: Matrix
    clip: Box = EVERYWHERE

    def within(self, outer: "Placement") -> "Placement":
        clip = shared(mapped(self.clip, outer.matrix), outer.clip)
        return Placement(self.matrix @ outer.matrix, clip)

    def use(self, page: int) -> Use | None:
        """Return the use of a picture that is placed in points, or None if none of it shows."""
        a, b, c, d, _, _ = self.matrix.shorthand
        if not 1e-9 < abs(a * d - b * c) < 1e18:
            return None
        left, bottom, right, top = box = shared(mapped(self.clip, self.matrix.inverse()), UNIT)
        part = (round(left, 4), round(1 - top, 4), round(right, 4), round(1 - bottom, 4))
        inches = (round(math.hypot(a, b) / 72, 4), round(math.hypot(c, d) / 72, 4))
        return (
            None if is_empty(box) or is_empty(part) or not min(inches) else Use(page, part, inches)
        )
