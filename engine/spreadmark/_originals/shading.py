"""Compare a leak with each sketch's thumbnail, if it is too small or plain for keypoints."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.luma import Plane
from spreadmark._imaging.pyramid import Pyramid
from spreadmark._kernels import kernel
from spreadmark._originals.sketches import SKETCHES_A_TICK, Sketch

_NEAR_SHADING = 150.0  # a mean square, in grey levels
_SAME_SHAPE = 0.02


def shading_errors(
    leak: Pyramid, sketches: Sequence[Sketch], tick: Callable[[], None]
) -> NDArray[np.float64]:
    """Return each sketch's least mean square difference from the leak, or infinity if it is far.

    The leak is taken for a crop that was not resized, or for the whole picture at any size.
    """

    @functools.cache
    def shrunk(wide: float, high: float) -> Plane:
        return np.ascontiguousarray(leak.level(min(wide, high) / 2).resized(wide, high).plane)

    errors = np.full(len(sketches), _NEAR_SHADING)
    for index, sketch in enumerate(sketches):
        if index % SKETCHES_A_TICK == 0:
            tick()
        (width, height), (rows, columns) = leak.size, sketch.thumbnail.shape
        pixels = []
        if width <= sketch.size[0] and height <= sketch.size[1]:
            pixels.append((sketch.shrink, sketch.shrink))
        if math.isclose(width / height, sketch.size[0] / sketch.size[1], rel_tol=_SAME_SHAPE):
            pixels.append((width / columns, height / rows))
        for pixel in pixels:
            errors[index] = _least_error(shrunk(*pixel), sketch.thumbnail, errors[index])
    return np.where(errors < _NEAR_SHADING, errors, np.inf)


@kernel
def _least_error(part: Plane, whole: NDArray[np.uint8], least: float) -> float:
    rows, columns = part.shape
    for top in range(whole.shape[0] - rows + 1):
        for left in range(whole.shape[1] - columns + 1):
            total, y = 0.0, 0
            while y < rows and total < least * part.size:
                for x in range(columns):
                    total += (part[y, x] - whole[top + y, left + x]) ** 2
                y += 1
            if y == rows:
                least = min(least, total / part.size)
    return least
