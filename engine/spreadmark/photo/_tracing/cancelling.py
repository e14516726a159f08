"""Cancel the picture: predict the copy from the original, and weigh what is left for a mark.

The work is done in the copy's own 8 x 8 cosine blocks. A JPEG says only which step each coefficient
fell in, and the prediction says where in that step it would have lain unmarked. So a coefficient
near the edge of its step tells much, and one in the middle nothing. Errors are taken to be
logistic, which has a closed form and pays little heed to outliers.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark.photo._luma import Plane
from spreadmark.photo._tracing.pictures import Copy, Level, Original
from spreadmark.photo._tracing.planes import LocalMean, blurred
from spreadmark.photo._tracing.refinement import Comparison
from spreadmark.photo._tracing.tone import toned
from spreadmark.photo._tracing.warp import Warp

# The copy is shrunk until the mark's period is this many pixels, unless it is a small JPEG.
_PERIOD = 136
_MOST_JPEG_PIXELS = 1_000_000
_MOST_PIXELS = 1_500_000
# Shading slower than this share of the period holds none of the mark, and is not predicted.
_SHADING = 1 / 22
_BLURS = (0.7, 1.6)
_ROUNDS = 4
_LEAST_SCALE = 0.12
_ERROR_PER_DETAIL = 0.02

_COSINES = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8)
_COSINES /= np.linalg.norm(_COSINES, axis=1, keepdims=True)
_DCT = np.kron(_COSINES, _COSINES).astype(np.float32)


@dataclass(frozen=True)
class Residue:
    """What is left of a copy without its picture. All the planes lie as `level` does."""

    warp: Warp
    level: Level
    x: Plane
    y: Plane
    """Each pixel's place in the original."""
    pull: Plane
    """How much likelier the copy gets for a grey level added to the original there, as a log."""
    gain: Plane
    """How much of such a grey level the tones of the copy keep. Zero outside the picture."""
    comparison: Comparison

    @property
    def pixel(self) -> float:
        """How far apart the pixels are in the original."""
        return self.level.pixel[0] * self.warp.scale


def cancel(copy: Copy, original: Original, warp: Warp, period: float) -> Residue:
    """Take the picture out of a copy. `period` is the mark's, in the original's pixels."""
    level, steps = _working_level(copy, original, warp, period)
    reference, gains = toned(level, original, warp)
    comparison = Comparison(level, reference, original, warp)
    for _ in range(2):
        if (better := comparison.improved(copy.size)) is None:
            break
        warp, comparison = better, Comparison(level, reference, original, better)

    x, y = warp.grid(*level.centres())
    pixel = level.pixel[0] * warp.scale
    valid = original.covers(x, y, 0.45 * pixel) & _inside(level, copy.size)
    shading = LocalMean(valid, min(16.0, max(1.5, _SHADING * period / pixel)))
    detail = shading.detail(reference.at(x, y))
    guesses = [detail, *(blurred(detail, sigma) - detail for sigma in _BLURS)]
    seen = shading.detail(level.plane)
    scores, mix = _scores(_blocks(seen), np.array([_blocks(g) for g in guesses]), steps, valid)

    pull = _pixels(scores) * valid
    # The mark went through the same blur or sharpening as the picture.
    softened = (share * (blurred(pull, s) - pull) for share, s in zip(mix, _BLURS, strict=True))
    gain = gains.at(x, y) * valid
    return Residue(warp, level, x, y, (pull + sum(softened)) * gain, gain, comparison)


def _working_level(
    copy: Copy, original: Original, warp: Warp, period: float
) -> tuple[Level, Plane]:
    """Return the overlap in whole blocks, and the steps that their coefficients were rounded to."""
    area = np.ptp(warp.box, axis=0).prod()
    least = original.finest.pixel[0] / warp.scale
    if copy.quantiser and area <= _MOST_JPEG_PIXELS and least < 1.1:
        level, (steps, corner) = copy.finest.cut(warp.box), copy.quantiser
        left, top = ((int(start) - n) % 8 for start, n in zip(level.origin, corner, strict=True))
    else:
        shrink = max(period / warp.scale / _PERIOD, least, math.sqrt(area / _MOST_PIXELS))
        level, steps, left, top = copy.level(shrink, warp.box), np.zeros((8, 8), np.float32), 0, 0
    height, width = level.plane.shape
    plane = np.pad(level.plane, ((top, -(top + height) % 8), (left, -(left + width) % 8)), "edge")
    origin = level.origin[0] - left * level.pixel[0], level.origin[1] - top * level.pixel[1]
    return Level(plane, level.pixel, origin), steps.ravel()


def _inside(level: Level, size: tuple[int, int]) -> NDArray[np.bool_]:
    across, down = level.centres()
    return np.outer((down > 0) & (down < size[1]), (across > 0) & (across < size[0]))


def _scores(
    seen: Plane, guesses: Plane, steps: Plane, valid: NDArray[np.bool_]
) -> tuple[Plane, list[float]]:
    """Fit the mix of guesses, a local gain and the errors' scale by turns.

    Returns the slope of the log-likelihood at each coefficient, and the blurs' shares in the mix.
    """
    whole = _blocks(valid.astype(np.float32))[..., :1] > 7.9
    flat = guesses.reshape(len(guesses), -1)
    mix = np.eye(len(guesses))[0]
    weights = whole / (1 + abs(seen - guesses[0]) + steps)
    mix += _newton(flat, weights * (seen - guesses[0]), weights)
    gain = np.ones_like(seen[..., :1])
    # Aliasing and a warp that is slightly off leave errors in step with the picture's own detail.
    by_detail = np.square(np.float32(_ERROR_PER_DETAIL) * guesses[0])
    by_detail = (by_detail + by_detail.mean(axis=2, keepdims=True)) / 2
    by_place = np.ones_like(gain)
    by_frequency = np.square(np.float32(0.5) + np.float32(0.04) * steps)
    for done in range(_ROUNDS + 1):
        prediction = (mix.astype(np.float32) @ flat).reshape(seen.shape)
        errors = seen - gain * prediction
        sharpness = 0.5 / np.sqrt(by_place * (by_frequency + by_detail) + _LEAST_SCALE**2)
        low, high = (np.tanh((errors + half) * sharpness) for half in (-steps / 2, steps / 2))
        scores = (low + high) * sharpness
        if done == _ROUNDS:
            break
        # At the right scale these two are equal on average, which is Fisher's identity.
        surprise, curvature = whole * np.square(low + high), whole * (2 - low * low - high * high)
        by_place *= _ratio(_around(surprise), _around(curvature), 0.5)
        if done:
            by_frequency *= _ratio(surprise.sum(axis=(0, 1)), curvature.sum(axis=(0, 1)), 10)
        weights = (curvature + np.float32(0.25) * surprise) * np.square(sharpness)
        if done % 2:
            gain += _around(whole * scores * prediction) / (_around(weights * prediction**2) + 30)
        else:
            mix += _newton(flat, whole * scores * gain, weights * gain**2)
    shares = np.clip(mix[1:] / max(mix[0], 0.1), -3, 3)
    return scores * np.clip(gain, 0, 2), shares.tolist()


def _newton(guesses: Plane, slopes: Plane, weights: Plane) -> NDArray[np.float64]:
    normal = ((guesses * weights.ravel()) @ guesses.T).astype(np.float64)
    stiffness = (30 + 1e-5 * normal[0, 0]) * np.eye(len(guesses))
    return np.linalg.solve(normal + stiffness, guesses @ slopes.ravel())


def _ratio(surprise: Plane, curvature: Plane, prior: float) -> Plane:
    ratio: Plane = np.clip((surprise + prior) / (curvature + prior), 0.25, 6)
    return ratio


def _around(values: Plane) -> Plane:
    """Sum each block, and average over its neighbours."""
    return blurred(values @ np.ones(64, np.float32), 0.8)[..., None]


def _blocks(plane: Plane) -> Plane:
    """Return rows x columns x 64 coefficients."""
    rows, columns = plane.shape[0] // 8, plane.shape[1] // 8
    blocks = plane.reshape(rows, 8, columns, 8).swapaxes(1, 2).reshape(-1, 64)
    return (blocks @ _DCT.T).reshape(rows, columns, 64)


def _pixels(blocks: Plane) -> Plane:
    rows, columns, _ = blocks.shape
    pixels = (blocks.reshape(-1, 64) @ _DCT).reshape(rows, columns, 8, 8)
    return pixels.swapaxes(1, 2).reshape(8 * rows, 8 * columns)
