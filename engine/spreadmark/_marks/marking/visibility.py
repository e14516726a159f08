"""A cheap estimate of how much a mark shows to someone who looks at the picture at 100%.

What shows is the mark's local variance as a share of the picture's own, mostly at the scale of
mottling: finer grain blends away, and coarser change reads as shading. docs/visibility.md says
how the weights were fitted.
"""

import math

import numpy as np

from spreadmark._imaging.filters import box_means
from spreadmark._imaging.luma import Plane

# For a picture averaged in boxes of 1, 2, 4, 8, 16 and 32 pixels.
_OCTAVE_WEIGHTS = (13.0, 70.0, 95.0, 515.0, 25.0, 60.0)
_OCTAVES = 4
# Larger pictures than this factor's, about 12 MP, are seen reduced, and then look like it.
_LARGEST_FACTOR = 5
# Even a flat area hides as much as detail of this variance would.
_FLAT_VARIANCE = 40.0
_WINDOW = 4


def visibility(luma: Plane, mark: Plane, factor: int) -> float:
    """Judge a mark in grey levels, on planes `factor` times smaller than the picture.

    The estimate is in proportion to the mark's power, and 1 is about the most that goes unseen.
    """
    total, finest = 0.0, math.log2(min(factor, _LARGEST_FACTOR))
    for octave in range(_OCTAVES):
        if min(luma.shape) < _WINDOW:
            break
        share = np.mean(_variances(mark) / (_variances(luma) + _FLAT_VARIANCE))
        total += np.interp(finest + octave, range(len(_OCTAVE_WEIGHTS)), _OCTAVE_WEIGHTS) * share
        luma, mark = box_means(luma, 2), box_means(mark, 2)
    return float(total)


def _variances(plane: Plane) -> Plane:
    return box_means(np.square(plane), _WINDOW) - np.square(box_means(plane, _WINDOW))
