"""The ways of looking at a file for a mark: which part of it, how small, and against what noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.ndimage

from spreadmark.photo._luma import WHOLE, Box, LumaSource, Plane

# At this many pixels a whole marked picture has a period of about 128.
_PIXELS = 400_000
_PERIOD = 128
_NOT_WORTH_SHRINKING = 1.2
_FINER = 1.8
_FINER_DRAFT = 1.5  # a JPEG is read so quickly that a full step would dwarf all else
_FLOOR, _CLEAN_FLOOR, _NOISY_FLOOR = 2.0, 0.3, 20.0
_BLOCK = 4


@dataclass(frozen=True)
class View:
    """A part of a picture, `shrink` times smaller. `floor` is the variance taken to be noise."""

    shrink: float
    floor: float = _FLOOR
    box: Box = WHOLE


def first_view(source: LumaSource) -> View:
    """Return the view in which a whole picture, or most of one, reads best."""
    return View(_shrink_for(source.pixels))


def further_views(source: LumaSource, first: View, plane: Plane) -> Iterator[View]:
    """Yield the views to search when the first, whose plane is `plane`, shows nothing."""
    # A small part of a picture, or a blurred one, has its mark in the low frequencies.
    if plane.size > _PIXELS / 4:
        yield View(2 * first.shrink, _CLEAN_FLOOR)
    # A picture among other things has it in the high ones.
    for box in _picture_boxes(plane):
        yield View(_shrink_for(source.pixels * _area(box)), box=box)
    if first.shrink > 1:
        yield View(max(1.0, first.shrink / (_FINER_DRAFT if source.is_draft else _FINER)))


def closer_views(view: View, period: float) -> Iterator[View]:
    """Yield the views for a mark that is found but unread. `period` is in the file's pixels."""
    shrink = max(1.0, period / _PERIOD, view.shrink / _FINER)
    if 1 / _NOT_WORTH_SHRINKING < shrink / view.shrink < _NOT_WORTH_SHRINKING:
        shrink = view.shrink
    views = (View(shrink, floor, view.box) for floor in (_FLOOR, _NOISY_FLOOR, _CLEAN_FLOOR))
    return (other for other in views if other != view)


def _shrink_for(pixels: float) -> float:
    shrink = math.sqrt(pixels / _PIXELS)
    return shrink if shrink > _NOT_WORTH_SHRINKING else 1.0


def _area(box: Box) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


def _picture_boxes(plane: Plane) -> list[Box]:
    """Find the largest patches in which nothing is flat, as photos are and a page's text is not."""
    rows, columns = (plane.shape[0] - 1) // _BLOCK, (plane.shape[1] - 1) // _BLOCK
    if min(rows, columns) < 8:
        return []
    corner = plane[: rows * _BLOCK + 1, : columns * _BLOCK + 1]
    varies = abs(corner[1:, 1:] - corner[1:, :-1]) + abs(corner[1:, 1:] - corner[:-1, 1:]) > 0.01
    counts = varies.reshape(rows, _BLOCK, -1).sum(axis=1, dtype=np.uint8)
    busy = counts.reshape(rows, columns, _BLOCK).sum(axis=2) >= 14
    labels, _ = scipy.ndimage.label(scipy.ndimage.minimum_filter(busy, 5))
    sizes = np.bincount(labels.ravel())[1:]
    patches = scipy.ndimage.find_objects(labels)
    boxes = []
    for index in np.argsort(-sizes, kind="stable")[:2]:
        down, across = patches[index]
        box = (
            max(0.0, (across.start - 3) / columns),
            max(0.0, (down.start - 3) / rows),
            min(1.0, (across.stop + 3) / columns),
            min(1.0, (down.stop + 3) / rows),
        )
        if 0.01 < _area(box) < 0.5:
            boxes.append(box)
    return boxes
