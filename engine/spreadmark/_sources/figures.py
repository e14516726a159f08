"""Find the photos on a picture of a page, where text would otherwise crowd them out of a search."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from spreadmark._imaging.luma import Plane
from spreadmark._imaging.pyramid import Pyramid

Box = tuple[int, int, int, int]
"""Left, top, right and bottom."""

_PIXELS = 1_500_000
# Paper is one grey level that this much of the page has. Ink differs from it by more than this.
_LEAST_PAPER, _INK = 0.15, 6
# No letter or rule fills a square of this side.
_SOLID = 12
_SHORTEST_SIDE, _MOST_SHARE, _MOST_FLAT = 40, 0.6, 0.9
# A JPEG's ripples lie within a block of an edge.
_RIPPLE = 9


def figures_on(page: Pyramid) -> list[Box]:
    """Return the boxes of continuous tone that lie on plain paper, the largest first."""
    counts = _levels(page.with_pixels(_PIXELS / 16).plane)
    papers = [level for level in np.argsort(-counts)[:2] if counts[level] > _LEAST_PAPER]
    if not papers:
        return []
    level = page.with_pixels(_PIXELS)
    boxes = {box for paper in papers for box in _figures(level.plane, float(paper))}
    largest = sorted(boxes, key=lambda box: (-(box[2] - box[0]) * (box[3] - box[1]), box))
    corners = np.reshape(largest, (-1, 2, 2)) * level.pixel + level.origin
    return [tuple(np.rint(box).clip(0, page.size).astype(int).ravel().tolist()) for box in corners]


def _figures(plane: Plane, paper: float) -> list[Box]:
    apart = abs(plane - paper)
    labels, _ = ndimage.label(is_ink := apart > _INK)
    solid = np.unique(labels[ndimage.minimum_filter(is_ink, _SOLID)])
    places, boxes = ndimage.find_objects(labels), []
    for rows, columns in (places[label - 1] for label in solid):
        part = apart[rows, columns]
        if min(part.shape) < _SHORTEST_SIDE or part.size > _MOST_SHARE * plane.size:
            continue
        (left, right), (top, bottom) = (_edges(part.mean(axis=axis)) for axis in (0, 1))
        x, y = columns.start, rows.start
        at_rim = [x, y, plane.shape[1] - columns.stop, plane.shape[0] - rows.stop].count(0)
        if at_rim <= 2 and _levels(plane[rows, columns]).max() < _MOST_FLAT:
            boxes.append((x + left, y + top, x + right, y + bottom))
    return boxes


def _edges(profile: Plane) -> tuple[int, int]:
    """Return where a figure starts and ends along one axis: at the steepest steps off the paper."""
    first, last = (
        np.diff(np.minimum(one[:_RIPPLE], 64), prepend=0) for one in (profile, profile[::-1])
    )
    return int(first.argmax()), len(profile) - int(last.argmax())


def _levels(plane: Plane) -> NDArray[np.float64]:
    """Return the share of each grey level."""
    levels = np.rint(plane).clip(0, 255).astype(np.uint8).ravel()
    return np.asarray(np.bincount(levels, minlength=256) / levels.size)
