"""Join lines into four-sided outlines: a screen seen from one side, or the panels of a collage."""

import numpy as np
from numpy.typing import NDArray

from spreadmark._compute import run_all
from spreadmark._imaging.filters import box_means
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places
from spreadmark._marks.reading.outlines.lines import Lines, level_lines, sloping_lines

_LINES = 22
_SHORTLIST = 2000
_MOST_ASPECT = 4.0
# How much of its weakest side, and of its mean side, must have an edge under it.
# A dark sky can hide most of one side.
_SCREEN_SIDES, _PANEL_SIDES = (0.25, 0.68), (0.4, 0.75)
# Outlines are one if their corners are this near, as a share of the size.
_SAME = 0.09
# An outline's merit is about 1.3 at best. A panel loses this much by overlapping a better one.
_OVERLAP, _LEAST_PANEL_MERIT = 0.25, 0.92
# It gains this for each e-fold of area, and loses by a line across it with more support than this.
_SIZE_MERIT, _CUTTING = 0.05, 0.75


def screen_outlines(plane: Plane, most: int) -> list[Places]:
    """Return outlines whose sides may slope, likeliest first, each clockwise from the top left."""
    height, width = plane.shape[0] // 2, plane.shape[1] // 2
    shortest = min(height, width) // 5
    if shortest < 16:
        return []
    # At half the size a lens bends a line by no more than a pixel or two.
    half = box_means(plane, 2)
    across, down = run_all(lambda p: sloping_lines(p.copy(), _LINES, shortest), (half, half.T))
    corners, merits = _Grid(across, down).outlines(shortest, *_SCREEN_SIDES)
    kept: list[Places] = []
    while len(kept) < most and merits.max(initial=0) > 0:
        best = corners[merits.argmax()]
        kept.append(2 * best)
        merits[(abs(corners - best) / np.ptp(best, axis=0)).mean(axis=(1, 2)) < _SAME / 2] = 0
    return kept


def panel_outlines(plane: Plane, shortest: int, most: int) -> list[Places]:
    """Return upright rectangles with no side under `shortest`, but not the plane's own."""
    if min(plane.shape) <= shortest:
        return []
    across, down = run_all(lambda p: level_lines(p.copy(), _LINES, shortest), (plane, plane.T))
    corners, merits = _Grid(across, down).outlines(shortest, *_PANEL_SIDES)
    starts, ends = corners[:, 0], corners[:, 2]
    areas = (ends - starts).prod(axis=1)
    merits[areas > 0.7 * plane.size] = 0
    kept: list[Places] = []
    overlaps = np.zeros_like(merits)
    while len(kept) < most and (merits - overlaps).max(initial=0) > _LEAST_PANEL_MERIT:
        best = (merits - overlaps).argmax()
        kept.append(corners[best])
        shared = (np.minimum(ends, ends[best]) - np.maximum(starts, starts[best])).clip(0)
        shares = shared.prod(axis=1) / np.sqrt(areas * areas[best])
        merits[shares > 1 - 2 * _SAME] = 0
        overlaps += _OVERLAP * shares
    return kept


class _Grid:
    """Where each line across meets each line down, and the support of both up to there."""

    def __init__(self, across: Lines, down: Lines) -> None:
        offsets, slopes = across.offsets[:, None], across.slopes[:, None]
        self.x = (down.offsets + down.slopes * offsets) / (1 - down.slopes * slopes)
        self.y = offsets + slopes * self.x
        # Each is indexed by a line, and by the two other lines between which it is taken.
        self.across, self.widths = _shares(across.support_at(self.x), self.x)
        self.down, self.heights = _shares(down.support_at(self.y.T), self.y.T)

    def outlines(self, shortest: int, weakest: float, mean: float) -> tuple[Places, Plane]:
        """Return the corners and the merit of the outlines whose sides are well supported."""
        wide = (self.across > weakest) & (self.widths >= shortest)
        tall = ((self.down > weakest) & (self.heights >= shortest)).transpose(1, 2, 0)
        closed = wide[:, None] & wide[None] & tall[..., None] & tall[:, :, None]
        top, bottom, left, right = np.nonzero(closed)
        sides = np.array(
            [
                *(self.across[line, left, right] for line in (top, bottom)),
                *(self.down[line, top, bottom] for line in (left, right)),
            ]
        )
        widths, heights = self.widths[top, left, right], self.heights[left, top, bottom]
        fits = sides.mean(axis=0) > mean
        fits &= (widths < _MOST_ASPECT * heights) & (heights < _MOST_ASPECT * widths)
        merits = np.where(fits, sides.mean(axis=0) + 0.3 * sides.min(axis=0), 0)
        best = np.argsort(-merits)[: min(fits.sum(), _SHORTLIST)]
        top, bottom, left, right = (lines[best] for lines in (top, bottom, left, right))

        # An outline that a line cuts in two is likelier a window, or two pictures, than a picture.
        cut = np.maximum(
            _cut(self.across[:, left, right], self.y[:, left], top, bottom),
            _cut(self.down[:, top, bottom], self.x.T[:, top], left, right),
        )
        sizes = np.log(widths[best] * heights[best] / (3 * shortest) ** 2)
        rows, columns = np.array([top, top, bottom, bottom]), np.array([left, right, right, left])
        corners = np.stack([self.x[rows, columns].T, self.y[rows, columns].T], axis=-1)
        return corners, merits[best] - 0.7 * (cut - _CUTTING).clip(0) + _SIZE_MERIT * sizes


def _shares(support: Plane, places: NDArray[np.float64]) -> tuple[Plane, NDArray[np.float64]]:
    lengths = places[:, None] - places[:, :, None]
    return (support[:, None] - support[:, :, None]) / np.maximum(lengths, 1), lengths


def _cut(
    shares: Plane, places: NDArray[np.float64], first: NDArray[np.intp], last: NDArray[np.intp]
) -> Plane:
    """Return the best support of any line well between each outline's first and last."""
    each = np.arange(len(first))
    way = (places - places[first, each]) / (places[last, each] - places[first, each])
    best: Plane = (shares * (abs(way - 0.5) < 0.5 - _SAME)).max(axis=0, initial=0)
    return best
