"""Find the very edges of a marked picture that lies within a page, so as to test its layer."""

import itertools
import math

import numpy as np

from spreadmark._caching import cached_property
from spreadmark._images import Picture
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places, affine, box_around, corners_of, inverse, project
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.warp import Warp
from spreadmark._marks.format.layer import composition
from spreadmark._marks.format.placement import TILES_ACROSS
from spreadmark._marks.reading.host import cancel_host
from spreadmark._marks.reading.sightings import Sighting
from spreadmark._marks.reading.views import PERIOD, RESAMPLED_FLOOR
from spreadmark._registration.pictures import Leak
from spreadmark._tracing.layers import Projection, cosines_of

WHOLE_TILES_ACROSS = 4.3, 5.6
"""A marked picture is so many periods across √area, unless it has the shortest period."""

# The mark's own extent is rough, so edges are sought this many tiles beyond it.
_REACH = 2.5
_MOST_TILES = 200
# A step counts as an edge from this many grey levels, however much higher it is.
_CLEAR_STEP = 8.0
_EDGES = 8
# The tiles start at one corner, to within this many pixels of the straightened plane.
_SLACK = 2.0
# Compression ripples a plain border by less than this, on average along a line.
_BORDER_RIPPLE = 2.5


class Outlines:
    """The rectangles that could be the picture around a lock, the likeliest first."""

    def __init__(self, leak: Leak, sighting: Sighting) -> None:
        self._leak, self._sighting = leak, sighting

    def projection(self, rank: int) -> Projection | None:
        if rank >= len(self._boxes):
            return None
        box, lock = self._boxes[rank], self._sighting.lock
        to_leak = lock.patch.to_picture.after(Warp(inverse(lock.to_tiles), box))
        return _projected(self._leak, to_leak, box, inverted=lock.polarity < 0)

    @cached_property
    def _boxes(self) -> list[Places]:
        """They are counted in tiles, which lie upright whatever was done to the picture."""
        lock, frame = self._sighting.lock, self._sighting.frame
        rough = box_around(project(lock.to_tiles, self._sighting.extent.corners))
        first, last = np.floor(rough[0] - _REACH), np.ceil(rough[1] + _REACH)
        if (last - first).prod() > _MOST_TILES:
            return []
        size = (last - first) * PERIOD
        to_tiles = affine(np.eye(2) / PERIOD, first)
        to_patch = Warp(inverse(lock.to_tiles) @ to_tiles, (rough - first) * PERIOD)
        plane = self._leak.through(
            lock.patch.to_picture.after(to_patch), (int(size[0]), int(size[1]))
        ).plane
        (left, top), (right, bottom) = np.rint(to_patch.box).astype(int)
        across = _spans(plane[top:bottom], (left + right) / 2)
        down = _spans(plane[:, left:right].T, (top + bottom) / 2)
        least, most = WHOLE_TILES_ACROSS
        least = 0 if frame and frame.message.period_index == 0 else least
        boxes = [
            (wide + high, np.array([(x0, y0), (x1, y1)]) / PERIOD + first)
            for (wide, x0, x1), (high, y0, y1) in itertools.product(across, down)
            if least < math.sqrt((x1 - x0) * (y1 - y0)) / PERIOD < most
        ]
        return [box for _, box in sorted(boxes, key=lambda pair: -pair[0])]


def as_trimmed(leak: Leak) -> Projection | None:
    """Take a leak for the marked picture within a plain border, if it has one."""
    level = leak.finest
    plane = level.plane
    corner = np.median([plane[0, 0], plane[0, -1], plane[-1, 0], plane[-1, -1]])
    apart = np.minimum(abs(plane - corner), 4 * _CLEAR_STEP)
    ends = []
    for axis in (0, 1):
        profile = apart.mean(axis=axis)
        inside = np.flatnonzero(
            profile > max(_BORDER_RIPPLE, np.median(profile[profile >= min(1, profile.max())]) / 4)
        )
        if len(inside) < PERIOD / 2:
            return None
        ends.append((inside[0], inside[-1] + 1))
    if np.array_equal(np.ptp(ends, axis=1), level.size):
        return None
    box = np.transpose(ends) * level.pixel + level.origin
    period = math.sqrt(np.ptp(box, axis=0).prod()) / TILES_ACROSS
    projection = _projected(leak, Warp(affine(period * np.eye(2))), box / period, inverted=False)
    return projection._replace(may_be_turned=True)


def _spans(lines: Plane, middle: float) -> list[tuple[float, float, float]]:
    """Return how clear each pair of edges about the middle is, and their places along the lines."""
    steps = abs(np.diff(lines, axis=1))
    profile = np.minimum(steps, _CLEAR_STEP).mean(axis=0)
    # An edge stands out from the lines beside it, as texture does not.
    beside = np.minimum(np.roll(profile, 3), np.roll(profile, -3))
    heights = steps.mean(axis=0)
    is_peak = (heights >= np.roll(heights, 1)) & (heights > np.roll(heights, -1))
    peaks = np.flatnonzero(is_peak[1:-1]) + 1
    clarity = (2 * profile - beside)[peaks]
    near = heights[peaks[:, None] + (-1, 0, 1)]
    near = near - np.minimum(np.roll(heights, 3), np.roll(heights, -3))[peaks, None].clip(0, near)
    places = peaks + 1 + (near[:, 2] - near[:, 0]) / (near.sum(axis=1) + 1e-9)
    starts_tiles = abs((places + PERIOD / 2) % PERIOD - PERIOD / 2) < _SLACK

    def clearest(side: np.typing.NDArray[np.bool_]) -> list[int]:
        own = np.flatnonzero(side)
        return [int(n) for n in own[np.argsort(-clarity[own], kind="stable")[:_EDGES]]]

    return [
        (float(clarity[one] + clarity[other]), float(places[one]), float(places[other]))
        for one, other in itertools.product(clearest(places < middle), clearest(places > middle))
        if starts_tiles[one] or starts_tiles[other]
    ]


def _projected(leak: Leak, to_leak: Warp, box: Places, *, inverted: bool) -> Projection:
    """Straighten a box that is given in tiles, and take it for the marked picture."""
    width, height = size = np.rint(np.ptp(box, axis=0) * PERIOD).astype(int).tolist()
    to_tiles = Warp(affine(np.diag(np.ptp(box, axis=0) / size), box[0]), corners_of(*size)[::2])
    plane = leak.through(to_leak.after(to_tiles), (width, height)).plane
    # The outermost pixels are mixed with the page.
    plane = np.pad(plane[1:-1, 1:-1], 1, "edge")
    plane = 255 - plane if inverted else plane
    weighted = Patch(cancel_host(plane, RESAMPLED_FLOOR))
    cosines = cosines_of(weighted, (width, height), PERIOD, PERIOD / to_leak.scale)
    levels = np.rint(plane).clip(0, 255).astype(np.uint8)[..., None]
    outline = box_around(to_leak(corners_of(*np.ptp(box, axis=0)) + box[0])).clip(0, leak.size)
    return Projection(cosines, composition(Picture(levels, "L")), box=outline)
