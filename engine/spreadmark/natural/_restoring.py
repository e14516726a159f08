"""Taking a known mark off a picture."""

import itertools

import numpy as np
from numpy.typing import NDArray

from spreadmark._spreading.lanes import Floats
from spreadmark.natural._carrier import WHITE

_BORDER = (0, 0), (1, 1), (1, 1)
_ALIKE_LEVELS = 12  # a neighbour further than this from black or white lies across an edge


def clipped_pixels(marked: Floats, mark: Floats) -> int:
    """Count the pixels whose own level the mark has hidden, in any channel."""
    return int(np.count_nonzero(_clipped(marked, mark).any(axis=0)))


def unmarked(marked: Floats, mark: Floats) -> Floats:
    """Return the levels without the mark.

    A sample that clipped lay between black or white and that less the mark. It takes the mean of
    its neighbours that did not clip, as far as that range allows, so a white sky comes back white.
    """
    levels, clipped = marked - mark, _clipped(marked, mark)
    if not clipped.any():
        return levels
    limit, other_end = marked[clipped], levels[clipped]
    around = np.pad(np.where(clipped, np.inf, levels), _BORDER, constant_values=np.inf)
    planes, rows, columns = np.nonzero(clipped)
    total, count = np.zeros((2, len(rows)), np.float32)
    for down, across in itertools.product(range(3), repeat=2):
        neighbours = around[planes, rows + down, columns + across]
        alike = np.abs(neighbours - limit) <= _ALIKE_LEVELS
        total += np.where(alike, neighbours, 0)
        count += alike
    guess = np.where(count > 0, total / np.maximum(count, 1), limit)
    levels[clipped] = guess.clip(np.minimum(limit, other_end), np.maximum(limit, other_end))
    return levels


def _clipped(marked: Floats, mark: Floats) -> NDArray[np.bool_]:
    return ((marked >= WHITE) & (mark > 0)) | ((marked <= 0) & (mark < 0))
