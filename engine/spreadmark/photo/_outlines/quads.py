"""Join lines into four-sided outlines: a screen seen from one side, or the panels of a collage."""

import numpy as np
from numpy.typing import NDArray

from spreadmark.photo._homography import Places
from spreadmark.photo._luma import Plane
from spreadmark.photo._outlines.lines import Lines, level_lines, sloping_lines

_LINES = 22
_LEVEL_LINES = 26
_SHORTLIST = 600
_MOST_ASPECT = 4.0
# Shares of a side that must have an edge under them. A dark sky can hide most of one side.
_WEAKEST_SIDE, _MEAN_SIDE = 0.25, 0.68
# Outlines are one if their corners are this near, as a share of the size.
_SAME = 0.09


def screen_outlines(plane: Plane, most: int) -> list[Places]:
    """Return outlines whose sides may slope, likeliest first, each clockwise from the top left."""
    height, width = plane.shape[0] // 2, plane.shape[1] // 2
    shortest = min(height, width) // 5
    if shortest < 16:
        return []
    # At half the size a lens bends a line by no more than a pixel or two.
    rows = plane[: 2 * height : 2, : 2 * width] + plane[1 : 2 * height : 2, : 2 * width]
    half = (rows[:, ::2] + rows[:, 1::2]) * np.float32(0.25)
    across, down = (
        sloping_lines(np.ascontiguousarray(p), _LINES, shortest) for p in (half, half.T)
    )
    return [2 * corners for corners in _Grid(across, down).outlines(shortest, most)]


def panel_outlines(plane: Plane, shortest: int, most: int) -> list[Places]:
    """Return upright rectangles with no side under `shortest`, but not the plane's own."""
    if min(plane.shape) <= shortest:
        return []
    planes = (np.ascontiguousarray(p) for p in (plane, plane.T))
    across, down = (level_lines(p, _LEVEL_LINES, shortest) for p in planes)
    outlines = _Grid(across, down).outlines(shortest, most + 1)
    return [c for c in outlines if np.ptp(c, axis=0).prod() < 0.7 * plane.size][:most]


class _Grid:
    """Where each line across meets each line down, and the support of both up to there."""

    def __init__(self, across: Lines, down: Lines) -> None:
        offsets, slopes = across.offsets[:, None], across.slopes[:, None]
        self.x = (down.offsets + down.slopes * offsets) / (1 - down.slopes * slopes)
        self.y = offsets + slopes * self.x
        # Each is indexed by a line, and by the two other lines between which it is taken.
        self.across, self.widths = _shares(across.support_at(self.x), self.x)
        self.down, self.heights = _shares(down.support_at(self.y.T), self.y.T)

    def outlines(self, shortest: int, most: int) -> list[Places]:
        wide = (self.across > _WEAKEST_SIDE) & (self.widths >= shortest)
        tall = (self.down > _WEAKEST_SIDE) & (self.heights >= shortest)
        tall = tall.transpose(1, 2, 0)
        closed = wide[:, None] & wide[None] & tall[..., None] & tall[:, :, None]
        top, bottom, left, right = np.nonzero(closed)
        sides = np.array(
            [
                *(self.across[line, left, right] for line in (top, bottom)),
                *(self.down[line, top, bottom] for line in (left, right)),
            ]
        )
        widths, heights = self.widths[top, left, right], self.heights[left, top, bottom]
        fits = sides.mean(axis=0) > _MEAN_SIDE
        fits &= (widths < _MOST_ASPECT * heights) & (heights < _MOST_ASPECT * widths)
        merit = np.where(fits, sides.mean(axis=0) + 0.3 * sides.min(axis=0), 0)
        best = np.argsort(-merit, kind="stable")[: min(fits.sum(), 5 * _SHORTLIST)]
        top, bottom, left, right = (lines[best] for lines in (top, bottom, left, right))

        # An outline that a line cuts in two is likelier a window, or two pictures, than a picture.
        cut = np.maximum(
            _cut(self.across[:, left, right], self.y[:, left], top, bottom),
            _cut(self.down[:, top, bottom], self.x.T[:, top], left, right),
        )
        sizes = np.log(widths[best] * heights[best])
        merit = merit[best] - 1.5 * (cut - 0.75).clip(0) + 0.04 * sizes
        rows, columns = np.array([top, top, bottom, bottom]), np.array([left, right, right, left])
        corners = np.stack([self.x[rows, columns].T, self.y[rows, columns].T], axis=-1)
        return _distinct(corners[np.argsort(-merit, kind="stable")[:_SHORTLIST]], most)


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


def _distinct(corners: Places, most: int) -> list[Places]:
    kept: list[Places] = []
    while len(corners) and len(kept) < most:
        kept.append(corners[0])
        apart = abs(corners - corners[0]) / np.ptp(corners[0], axis=0)
        corners = corners[apart.mean(axis=(1, 2)) > _SAME / 2]
    return kept
