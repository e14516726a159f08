"""Say where in a patch a mark lies."""

from collections.abc import Iterator

import numpy as np

from spreadmark._framing import Message
from spreadmark._imaging.filters import box_means
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places, corners_of
from spreadmark._marks.format.drawing import laid_out
from spreadmark._marks.reading.lock import Lock

_CELLS = 400
_STRONG = 70.0
# A cell counts as marked if it has this share of the strength that the box has.
_FAINTEST = 0.3
# A busy cell says little either way, and is likelier part of the picture than not.
_BENEFIT_OF_DOUBT = 0.03
# A gap in a mark is worth a look if its absence is this likely, as a log, and it has these cells.
_SURE_GAP, _FEWEST_CELLS, _MOST_GAPS = 3.0, 6, 3


class Extent:
    """How well each cell of a lock's patch agrees with the mark.

    The pilots give a rough map. A message gives the rest of the tile, and six times the energy.
    """

    def __init__(self, lock: Lock, message: Message | None) -> None:
        # Every other pixel tells enough of a strong mark.
        step = 2 if message and lock.significance > _STRONG else 1
        plane, self._size = np.ascontiguousarray(lock.patch.plane[::step, ::step]), lock.patch.size
        side = min(max(4, int(np.sqrt(plane.size / _CELLS))), *plane.shape)
        across, down = (np.arange(0.5, length, step, dtype=np.float32) for length in self._size)
        x, y = (a * across + (b * down[:, None] + c) for a, b, c in lock.to_tiles[:2].tolist())
        expected = lock.polarity * laid_out(lock.pattern, message, x, y, slope=0)
        agreement, weights = box_means(plane * expected, side), box_means(np.square(plane), side)
        benefit = weights.mean() * np.where(weights > 1e-3 * weights.mean(), 1, -1)
        cells = np.s_[0 : len(weights), 0 : weights.shape[1]]
        for _ in range(3):
            strength = agreement[cells].sum() / (weights[cells].sum() + 1e-12)
            gains = _BENEFIT_OF_DOUBT * benefit - _FAINTEST * weights
            cells = best_rectangle(agreement + strength * gains)
        self._absence = (strength * (strength * weights / 2 - agreement) * side**2)[cells]
        self._first = np.array([cells[1].start, cells[0].start])
        # The last row and column of cells stand for the pixels that are left over, too.
        self._scale = np.divide(self._size, weights.shape[::-1])
        self.corners = self._corners_of(np.s_[0 : len(self._absence), 0 : self._absence.shape[1]])
        """Of the rectangle, in the patch, that agrees best."""

    def gaps(self) -> Iterator[Places]:
        """Yield the corners of rectangles within that one which lack the mark, as an inset does."""
        absence = self._absence.copy()
        for _ in range(_MOST_GAPS):
            cells = best_rectangle(absence)
            if absence[cells].sum() < _SURE_GAP:
                return
            if absence[cells].size >= _FEWEST_CELLS:
                yield self._corners_of(cells)
            absence[cells] = -abs(absence[cells])

    def _corners_of(self, cells: tuple[slice, slice]) -> Places:
        rows, columns = cells
        width, height = (columns.stop - columns.start, rows.stop - rows.start) * self._scale
        start = (self._first + np.array([columns.start, rows.start])) * self._scale
        corners: Places = corners_of(width, height) + start
        return corners


def best_rectangle(gains: Plane) -> tuple[slice, slice]:
    """Return the rows and columns of the rectangle with the highest sum."""
    if len(gains) > gains.shape[1]:  # the work grows as the square of the rows
        return best_rectangle(gains.T)[::-1]
    sums = np.zeros((len(gains) + 1, gains.shape[1] + 1))
    sums[1:, 1:] = gains.cumsum(axis=0).cumsum(axis=1)
    tops, bottoms = np.triu_indices(len(sums), 1)
    bands = sums[bottoms] - sums[tops]
    totals = bands[:, 1:] - np.minimum.accumulate(bands[:, :-1], axis=1)
    band, last = np.unravel_index(totals.argmax(), totals.shape)
    return slice(tops[band], bottoms[band]), slice(bands[band, : last + 1].argmin(), last + 1)
