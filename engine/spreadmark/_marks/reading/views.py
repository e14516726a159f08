"""The ways of looking at a file for a mark: which part of it, how small, and against what noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places, box_around, corners_of, homography
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.pyramid import Pyramid
from spreadmark._imaging.warp import Warp, nodes_in
from spreadmark._marks.reading.lattices import Families
from spreadmark._marks.reading.outlines.lens import Lens

Box = tuple[float, float, float, float]
"""Left, top, right and bottom, as shares of the displayed page."""

WHOLE: Box = (0.0, 0.0, 1.0, 1.0)
PERIOD = 128
"""The mark reads best when its tile is about this many pixels wide."""
# The pilots are all heard at this, so it serves where many guesses must be tried.
_SEARCH_PERIOD = 100
# Variances to take for noise, in grey levels squared. Resampling smooths some of it away.
_FLOOR, NOISY_FLOOR, _CLEAN_FLOOR, RESAMPLED_FLOOR = 2.0, 20.0, 0.3, 0.7

# At this many pixels a whole marked picture has that period.
_PIXELS = 400_000
_GUESSED_PIXELS = _PIXELS * (_SEARCH_PERIOD / PERIOD) ** 2
_QUAD_PIXELS = 1.2 * _GUESSED_PIXELS  # an outline may take in more than the picture
_NOT_WORTH_SHRINKING = 1.2
_FINER = 1.8
_FINER_DRAFT = 1.5  # a JPEG is read so quickly that a full step would dwarf all else
# A copy whose levels span less than this was dimmed or washed out, and its noise with it.
_DIM_SPAN = 70
_DIM_FLOOR = 0.03
_UPRIGHT = Families.SCALED | Families.STRETCHED
_USUAL = _UPRIGHT | Families.TURNED


@dataclass(frozen=True)
class BoxView:
    """A part of a file, `shrink` times smaller. `floor` is the variance taken to be noise."""

    shrink: float
    floor: float = _FLOOR
    box: Box = WHOLE
    families: Families = _USUAL
    padding: float = 2.0

    def patch(self, page: Pyramid) -> Patch:
        return page.level(
            self.shrink, None if self.box == WHOLE else np.reshape(self.box, (2, 2)) * page.size
        )


@dataclass(frozen=True)
class QuadView:
    """Four corners in a file, clockwise from the top left, straightened into a rectangle."""

    corners: Places
    barrel: float = 0.0
    families: Families = Families.FRAMED | Families.STRETCHED | Families.NEARLY_UPRIGHT
    floor: float = RESAMPLED_FLOOR

    def patch(self, page: Pyramid) -> Patch:
        top, right, bottom, left = np.hypot(*(np.roll(self.corners, -1, axis=0) - self.corners).T)
        sides = np.array([top + bottom, left + right]) / 2
        width, height = np.ceil(sides * min(1, math.sqrt(_QUAD_PIXELS / sides.prod())))
        lens = Lens((page.size[0] / 2, page.size[1] / 2), self.barrel)
        corners = corners_of(width, height)
        warp = Warp(homography(corners, lens.straightened(self.corners)), corners[::2])
        if self.barrel:
            nodes = nodes_in(warp.box)
            warp = warp.bent_to(nodes, lens.bowed(warp(nodes)))
        return page.through(warp, (int(width), int(height)))


View = BoxView | QuadView


def box_of(places: Places, size: tuple[int, int]) -> Box:
    """Return the box that holds some places in a page of `size`, as far as the page goes."""
    left, top, right, bottom = (box_around(places) / size).clip(0, 1).ravel().tolist()
    return left, top, right, bottom


def first_view(page: Pyramid) -> BoxView:
    """Return the view in which a whole picture, or most of one, reads best."""
    return BoxView(_shrink_for(page.pixels, _PIXELS), families=_USUAL | Families.SKEWED)


def further_views(page: Pyramid, first: BoxView, plane: Plane) -> Iterator[BoxView]:
    """Yield other views of the whole file, for when the first, which is `plane`, shows nothing."""
    if np.ptp(plane[::4, ::4]) < _DIM_SPAN:
        yield BoxView(first.shrink, _DIM_FLOOR)
    # A small part of a picture, or a blurred one, has its mark in the low frequencies.
    if plane.size > _PIXELS / 4:
        yield BoxView(2 * first.shrink, _CLEAN_FLOOR)
    # A picture among other things has it in the high ones, and they pad its spectrum in part.
    if first.shrink > 1:
        finer = _FINER_DRAFT if page.draft_shrink > 1 else _FINER
        yield BoxView(max(1.0, first.shrink / finer), padding=1.5)


def panel_view(page: Pyramid, box: Box, families: Families = _UPRIGHT) -> BoxView:
    """Return the view of a box that may hold a picture of its own."""
    pixels = page.pixels * (box[2] - box[0]) * (box[3] - box[1])
    return BoxView(_shrink_for(pixels, _GUESSED_PIXELS), box=box, families=families)


def at_period(patch: Patch, page: Pyramid, period: float) -> Patch:
    """Shrink a patch of the whole file until a picture that fills it has this period."""
    shrink = math.sqrt(page.pixels / _PIXELS) * PERIOD / period
    return patch.resized(shrink, shrink) if shrink > patch.pixel[0] else patch


def closer_views(view: BoxView, period: float) -> Iterator[BoxView]:
    """Yield the views for a mark that is found but unread. `period` is in the file's pixels."""
    shrink = max(1.0, period / PERIOD, view.shrink / _FINER)
    if 1 / _NOT_WORTH_SHRINKING < shrink / view.shrink < _NOT_WORTH_SHRINKING:
        shrink = view.shrink
    floors = _FLOOR, NOISY_FLOOR, _CLEAN_FLOOR
    views = (BoxView(shrink, floor, view.box, view.families) for floor in floors)
    return (other for other in views if other != view)


def _shrink_for(pixels: float, wanted: float) -> float:
    shrink = math.sqrt(pixels / wanted)
    return shrink if shrink > _NOT_WORTH_SHRINKING else 1.0
