"""Find a background of pure white or black, which shops and printers need to stay exactly so."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.filters import around, box_means
from spreadmark._imaging.luma import Plane
from spreadmark._marks.marking.mask import CELL

# A background has at least these shares of the picture and of its rim; less is a highlight.
_LEAST_SHARE, _LEAST_RIM = 0.03, 0.2
# A subject has at least this share of the picture, clear of the background.
_LEAST_SUBJECT = 0.005
# How far from pure a cell's mean may be. A lossy file leaves stray pixels one level off.
_STRAY_LEVELS = 0.1


@dataclass(frozen=True)
class Background:
    """The cells that get no mark, and whether they are white."""

    cells: NDArray[np.bool_]
    is_white: bool


def background_of(luma: Plane, reach: int) -> Background | None:
    """Return the background with the cells within `reach` of it, unless it is a page's paper."""
    levels = box_means(luma, CELL)
    white, black = levels > 255 - _STRAY_LEVELS, levels < _STRAY_LEVELS
    is_white = _rim_share(white) >= _rim_share(black)
    pure = white if is_white else black
    if pure.mean() < _LEAST_SHARE or _rim_share(pure) < _LEAST_RIM:
        return None
    # Paper shows in nearly every cell of text or line art, and in few cells of a subject.
    shows = box_means((abs(luma - 255 * is_white) < 2).astype(np.float32), CELL) > 0
    solid = around(shows.astype(np.float32)) == 0
    cells = around(pure.astype(np.float32), reach) > 0
    speckled = ~pure & (around(solid.astype(np.float32), 2) == 0)
    if (solid & ~cells).mean() < max(_LEAST_SUBJECT, speckled.mean()):
        return None
    return Background(cells, is_white)


def _rim_share(cells: NDArray[np.bool_]) -> float:
    return float(np.concatenate([cells[0], cells[-1], cells[:, 0], cells[:, -1]]).mean())
