"""Tell what kind of picture takes a mark, since art hides and keeps it as no photograph does."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.luma import Plane
from spreadmark._marks.marking.mask import Mask

FLAT_TEXTURE = 0.5
_SMOOTH_TEXTURE = 4.5
# A page or a screenshot counts as flat by having more than this share of text.
_PAGE_INK = 0.2
# A smaller step between neighbours, in grey levels, is shading.
_LEAST_EDGE = 4.0
# No camera gives more still pixels than this.
_DRAWN_STILLNESS = 0.65
# Print drowns the mark in more than this share of the blocks.
_DROWNED_BY_PRINT = 0.25


@dataclass(frozen=True)
class Kind:
    """What the marked part of a picture is like. An ordinary photograph is at most smooth."""

    texture: float
    """The geometric mean of the fine variance, in grey levels squared."""
    is_smooth: bool
    is_flat: bool
    is_blank: bool
    """Flat, with no edge: a bare gradient."""
    is_drawn: bool
    """Flat, with no grain."""
    is_print: bool
    """Text or line art, even on grainy paper."""


def kind_of(mask: Mask, cells: NDArray[np.bool_]) -> Kind:
    texture = float(np.expm1(np.log1p(mask.texture[cells]).mean()))
    is_flat = texture < FLAT_TEXTURE or mask.ink > _PAGE_INK
    return Kind(
        texture,
        is_smooth=texture < _SMOOTH_TEXTURE,
        is_flat=is_flat,
        is_blank=is_flat and not _has_edges(mask.luma),
        is_drawn=is_flat and mask.stillness > _DRAWN_STILLNESS,
        is_print=bool(np.mean(mask.shaping.worth < 1) > _DROWNED_BY_PRINT),
    )


def _has_edges(luma: Plane) -> bool:
    return any(abs(np.diff(luma, axis=axis)).max() >= _LEAST_EDGE for axis in (0, 1))
