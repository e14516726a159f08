"""Enlarge a mark to a picture's size, and add it to the samples."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spreadmark._compute import run_all
from spreadmark._images import Picture, Samples
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.resampling import cubic_taps
from spreadmark._kernels import inner_kernel, kernel

_STRIP_PIXELS = 1 << 18
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_DITHER_STARTS = 987
_NO_LEVEL = -1


class Specks(NamedTuple):
    """What is added to some pixels, in 8-bit grey levels. They are in the order of their rows."""

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    levels: Plane


@dataclass(frozen=True)
class Blend:
    """A picture, and its mark on a plane `factor` times smaller that lies as it is stored."""

    picture: Picture
    mark: Plane
    factor: int
    kept_white: bool | None = None
    """Whether pure white pixels, or else pure black ones, stay as they are. None keeps neither."""
    is_stepped: bool = False
    """Whether each value of the mark fills its box evenly, instead of being interpolated."""
    specks: Specks | None = None
    """What is added besides, whatever the gain."""

    def marked(self, gain: float, rows: slice = slice(None)) -> Samples:
        """Return rows of the picture with `gain` times the mark, in 8-bit grey levels."""
        marked = np.empty_like(self.picture.samples[rows])
        first, step = rows.start or 0, max(1, _STRIP_PIXELS // marked.shape[1])
        tops = range(0, len(marked), step)
        run_all(lambda top: self.mark_rows(gain, first + top, marked[top : top + step]), tops)
        return marked

    def mark_rows(self, gain: float, top: int, out: Samples) -> None:
        """Fill `out` with the marked rows from `top` on."""
        picture, (height, width) = self.picture, self.picture.samples.shape[:2]
        samples = np.ascontiguousarray(picture.samples[top : top + len(out)])
        white, is_ink = int(np.iinfo(samples.dtype).max), picture.layout == "CMYK"
        kept = _NO_LEVEL if self.kept_white is None else white * (self.kept_white != is_ink)

        taps = _taps(height, self.factor, self.is_stepped)
        nearest, weights = (a[top : top + len(out)] for a in taps)
        rows = nearest.clip(0, len(self.mark) - 1).astype(np.uint32)
        first, last = rows[0, 0], rows[-1, -1]
        wide = self.mark[first : last + 1]
        if self.factor > 1:
            wide = _widened(wide, self.factor, width, self.is_stepped)
        weights = weights * np.float32(gain * white / 255 * (-1 if is_ink else 1))
        # Rounding an enlarged mark, which varies slowly, would draw contours.
        dither = _dither(width, self.factor > 1 and not self.is_stepped)
        steps = np.empty(out.shape[:2], np.int32)
        _steps(wide, rows - first, weights, dither, top, steps)
        if self.specks:
            own = slice(*np.searchsorted(self.specks.rows, (top, top + len(out))))
            levels = np.rint(self.specks.levels[own] * (white / 255 * (-1 if is_ink else 1)))
            steps[self.specks.rows[own] - top, self.specks.columns[own]] += levels.astype(np.int32)
        source, target = samples.reshape(-1), out.reshape(-1)
        if picture.colours == 3 and white == 255:
            _add_packed(source.view(np.int32), steps.ravel(), np.int32(kept), target.view(np.int32))
        else:
            _add(source, steps.ravel(), np.int32(white), np.int32(kept), is_ink, target)
        if is_ink:
            # Black ink hides the others, so it takes over the mark as it grows.
            black = samples[..., 3].astype(np.float32)
            out[..., 3] = np.rint(black + (out[..., 3] - black) * black / white)
        if picture.has_alpha:
            np.copyto(out, samples, where=samples[..., -1:] == 0)


@functools.lru_cache(8)
def _taps(count: int, factor: int, is_stepped: bool) -> tuple[NDArray[np.intp], Plane]:
    """For each of `count` pixels, return the four nearest of the plane and their weights."""
    nearest, weights = cubic_taps(count, 1 / factor)
    return nearest, np.eye(4, dtype=np.float32)[weights.argmax(axis=1)] if is_stepped else weights


def _widened(narrow: Plane, factor: int, width: int, is_stepped: bool) -> Plane:
    """Enlarge rows. Every `factor` pixels the weights repeat, one place further on."""
    columns, weights = _taps(factor, factor, is_stepped)
    padded = narrow.take(np.arange(-2, narrow.shape[1] + 3), axis=1, mode="clip")
    wide = np.empty((len(narrow), width), np.float32)
    _widen(padded, columns[:, 0] + 2, weights, wide)
    return wide


@functools.lru_cache(8)
def _dither(width: int, is_varied: bool) -> Plane:
    """Return what to add before rounding down. Golden steps leave only the finest of noise."""
    steps = np.arange(width + _DITHER_STARTS) * _GOLDEN_RATIO * is_varied
    return ((steps + 0.5) % 1).astype(np.float32)


@kernel
def _widen(narrow: Plane, starts: NDArray[np.intp], weights: Plane, wide: Plane) -> None:
    factor = len(starts)
    for y in range(len(wide)):
        for phase in range(factor):
            row, out = narrow[y, starts[phase] :], wide[y, phase::factor]
            a, b, c, d = weights[phase, 0], weights[phase, 1], weights[phase, 2], weights[phase, 3]
            for n in range(len(out)):
                out[n] = a * row[n] + b * row[n + 1] + c * row[n + 2] + d * row[n + 3]


@kernel
def _steps(
    wide: Plane,
    rows: NDArray[np.uint32],
    weights: Plane,
    dither: Plane,
    top: int,
    steps: NDArray[np.int32],
) -> None:
    """Interpolate between rows, and round to what each pixel gets."""
    for y in range(steps.shape[0]):
        a, b, c, d = rows[y, 0], rows[y, 1], rows[y, 2], rows[y, 3]
        wa, wb, wc, wd = weights[y, 0], weights[y, 1], weights[y, 2], weights[y, 3]
        offsets = dither[((top + y) * (top + y) * 2654435761 >> 8) % _DITHER_STARTS :]
        for x in range(steps.shape[1]):
            level = wa * wide[a, x] + wb * wide[b, x] + wc * wide[c, x] + wd * wide[d, x]
            steps[y, x] = np.floor(level + offsets[x])


@inner_kernel
def _moved(sample: int, step: np.int32, white: np.int32) -> np.int32:
    level = np.int32(np.int32(sample) + step)
    return np.int32(0) if level < 0 else white if level > white else level


@kernel
def _add_packed(source: Samples, steps: NDArray[np.int32], kept: np.int32, target: Samples) -> None:
    """Do as `_add` does to 8-bit colour, in a third of the time: each pixel is one number."""
    white, kept_colour = np.int32(255), np.int32(kept * 0x010101)
    for x in range(len(steps)):
        pixel = source[x]
        step = np.int32(0) if np.int32(pixel & 0xFFFFFF) == kept_colour else steps[x]
        red, green = _moved(pixel & 255, step, white), _moved(pixel >> 8 & 255, step, white)
        blue = _moved(pixel >> 16 & 255, step, white)
        target[x] = red | green << 8 | blue << 16 | pixel & 0xFF000000


@kernel
def _add(
    source: Samples,
    steps: NDArray[np.int32],
    white: np.int32,
    kept: np.int32,
    is_ink: bool,
    target: Samples,
) -> None:
    """Add each step to a pixel's colours, unless all are at the level `kept`."""
    # A loop for each stride, since only a constant one vectorises.
    if len(source) == 4 * len(steps):
        for x in range(len(steps)):
            red, green = source[4 * x], source[4 * x + 1]
            blue, last = source[4 * x + 2], source[4 * x + 3]
            is_kept = (red == kept) & (green == kept) & (blue == kept)
            step = np.int32(0) if is_kept & ((last == kept) | (not is_ink)) else steps[x]
            target[4 * x] = _moved(red, step, white)
            target[4 * x + 1] = _moved(green, step, white)
            target[4 * x + 2] = _moved(blue, step, white)
            target[4 * x + 3] = _moved(last, step if is_ink else np.int32(0), white)
    elif len(source) == 2 * len(steps):
        for x in range(len(steps)):
            grey = source[2 * x]
            target[2 * x] = _moved(grey, np.int32(0) if grey == kept else steps[x], white)
            target[2 * x + 1] = source[2 * x + 1]
    else:
        for x in range(len(steps)):
            grey = source[x]
            target[x] = _moved(grey, np.int32(0) if grey == kept else steps[x], white)
