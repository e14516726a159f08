"""Cancel the picture: predict the leak from the original, and weigh what is left for a mark.

The work is done in the leak's own 8 x 8 cosine blocks, where a JPEG's rounding is known.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._compute import run_all, together
from spreadmark._imaging.blocks import to_blocks, to_pixels
from spreadmark._imaging.filters import LocalMean, blurred, box_means
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.warp import Warp
from spreadmark._registration.pictures import Leak, Original
from spreadmark._registration.refinement import Comparison
from spreadmark._tracing.likelihood import fitted_slopes
from spreadmark._tracing.quantiser import as_coded, quantiser_of
from spreadmark._tracing.tone import toned

# The leak is shrunk until the mark's period is this many pixels, unless it is a small JPEG.
_PERIOD = 136
# With this long a period in the leak the mark has strength to spare, and the least one is quicker.
_AMPLE_PERIOD, _LEAST_PERIOD = 500, 104
_MOST_JPEG_PIXELS = 1_000_000
_MOST_PIXELS = 1_500_000
# Shading slower than this share of the period holds none of the mark, and is not predicted.
_SHADING = 1 / 4
_BLURS = (0.7, 1.6)
_WHOLE_BLOCK = 0.99


@dataclass(frozen=True)
class Residual:
    """What is left of a leak without its picture. All the planes lie as `level` does."""

    warp: Warp
    level: Patch
    x: Plane
    y: Plane
    """Each pixel's place in the original."""
    gradient: Plane
    """How much likelier the leak gets for a grey level added to the original there, as a log."""

    @property
    def pixel(self) -> float:
        """How far apart the pixels are in the original."""
        return self.level.pixel[0] * self.warp.scale


def cancel(leak: Leak, original: Original, warp: Warp, period: float) -> Residual:
    """Take the picture out of a leak. `period` is the mark's, in the original's pixels."""
    level, steps = _working_level(leak, original, warp, period)
    reference, gains = toned(level, original, warp)
    comparison = Comparison(level, reference, original, warp)
    for _ in range(2):
        if (better := comparison.improved(leak.size)) is None:
            break
        warp, comparison = better, Comparison(level, reference, original, better)

    x, y = warp.grid(*level.centres())
    pixel = level.pixel[0] * warp.scale
    valid = original.covers(x, y, 0.45 * pixel) & _inside(level, leak.size)
    shading = LocalMean(valid, min(16.0, max(6.0, _SHADING * period / pixel)))

    def predictions() -> Plane:
        detail = shading.detail(reference.at(x, y))
        blurs = run_all(lambda sigma: to_blocks(blurred(detail, sigma) - detail), _BLURS)
        return np.array([to_blocks(detail), *blurs])

    guesses, seen = together(predictions, lambda: to_blocks(shading.detail(level.plane)))
    whole = box_means(valid.astype(np.float32), 8)[..., None] > _WHOLE_BLOCK
    scores, mix = fitted_slopes(seen, guesses, steps, whole)

    gradient = to_pixels(scores) * valid
    # The mark went through the same blur or sharpening as the picture.
    softened = (
        share * (blurred(gradient, s) - gradient) for share, s in zip(mix, _BLURS, strict=True)
    )
    gain = gains.at(x, y) * valid
    return Residual(warp, level, x, y, (gradient + sum(softened)) * gain)


def _working_level(
    leak: Leak, original: Original, warp: Warp, period: float
) -> tuple[Patch, Plane]:
    """Return the overlap in whole blocks, and the steps that their coefficients were rounded to."""
    area = np.ptp(warp.box, axis=0).prod()
    least = original.finest.pixel[0] / warp.scale
    is_small = area <= _MOST_JPEG_PIXELS and least < 1.1
    if is_small and (quantiser := quantiser_of(leak, level := leak.level(1, warp.box))):
        steps, (left, top) = quantiser.steps, (-start % 8 for start in quantiser.corner)
    else:
        seen = period / warp.scale
        shrink = max(
            seen / (_PERIOD if seen < _AMPLE_PERIOD else _LEAST_PERIOD),
            least,
            math.sqrt(area / _MOST_PIXELS),
        )
        level, steps, left, top = leak.level(shrink, warp.box), np.zeros((8, 8), np.float32), 0, 0
    height, width = level.plane.shape
    plane = np.pad(level.plane, ((top, -(top + height) % 8), (left, -(left + width) % 8)), "edge")
    plane = as_coded(plane, steps.ravel()) if steps.all() else plane
    origin = level.origin[0] - left * level.pixel[0], level.origin[1] - top * level.pixel[1]
    return Patch(plane, level.pixel, origin), steps.ravel()


def _inside(level: Patch, size: tuple[int, int]) -> NDArray[np.bool_]:
    across, down = level.centres()
    return np.outer((down > 0) & (down < size[1]), (across > 0) & (across < size[0]))
