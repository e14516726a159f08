"""Add the masked tile to a picture's samples."""

import functools
import hashlib
from dataclasses import dataclass

import numpy as np

from spreadmark._compute import run_all
from spreadmark._images import Picture, Samples
from spreadmark._kernels import kernel
from spreadmark.photo._luma import Plane
from spreadmark.photo._marking.mask import Mask

_STRIP_PIXELS = 1 << 19
# Rounding a mark that varies slowly would draw contours, so from this period on it is dithered.
_DITHERED_PERIOD = 200
_DITHER_PIXELS = 1 << 13
# Black and white step inwards by this many amplitudes, to leave the mark room on both sides.
_HEADROOM = 0.6


@dataclass(frozen=True)
class Blend:
    """A picture with the tile and mask to mark it with. The tile lies as the samples are stored."""

    picture: Picture
    tile: Plane
    mask: Mask

    def marked(self, gain: float) -> Picture:
        """Return the picture with the mark at `gain` times the mask."""
        marked = np.empty_like(self.picture.samples)
        rows = max(1, _STRIP_PIXELS // marked.shape[1])
        tops = range(0, len(marked), rows)
        run_all(lambda top: self.mark_rows(gain, top, marked[top : top + rows]), tops)
        return self.picture.with_samples(marked)

    def mark_rows(self, gain: float, top: int, out: Samples) -> None:
        """Fill `out` with the marked rows from `top` on."""
        picture, mask = self.picture, self.mask
        samples = np.ascontiguousarray(picture.samples[top : top + len(out)])
        white = np.iinfo(samples.dtype).max
        is_ink = picture.layout == "CMYK"
        gain *= white / 255 * (-1 if is_ink else 1)
        dither = _dither(len(self.tile) >= _DITHERED_PERIOD)
        _add(samples, top, self.tile, mask.amplitudes, mask.cell, gain, dither, white, is_ink, out)
        if is_ink:
            # Black ink hides the others, so it takes over the mark as it grows.
            black = samples[..., 3].astype(np.float32)
            out[..., 3] = np.rint(black + (out[..., 3] - black) * black / white)
        if picture.has_alpha:
            np.copyto(out, samples, where=samples[..., -1:] == 0)


@functools.cache
def _dither(is_random: bool) -> Plane:
    """Return what to add to a run of pixels before rounding down."""
    noise = np.frombuffer(hashlib.shake_256(b"dither").digest(2 * _DITHER_PIXELS), np.uint8)
    return ((noise + 0.5) / 256 if is_random else np.full(len(noise), 0.5)).astype(np.float32)


@kernel
def _add(
    samples: Samples,
    top: int,
    tile: Plane,
    amplitudes: Plane,
    cell: int,
    gain: float,
    dither: Plane,
    white: int,
    is_ink: bool,
    out: Samples,
) -> None:
    height, width, channels = samples.shape
    period, last = len(tile), len(amplitudes) - 1
    upper, lower = np.empty(width, np.float32), np.empty(width, np.float32)
    # For each pixel: what to add, and the least and the most that a channel may then be.
    limits = np.empty((3, period), np.int32)
    steps, lows, highs = limits[0], limits[1], limits[2]
    widened = -2
    for y in range(height):
        place = min(max((top + y + 0.5) / cell - 0.5, 0), last)
        if int(place) != widened:
            if int(place) != widened + 1:
                _widen(amplitudes[int(place)], cell, gain, lower)
            widened, upper, lower = int(place), lower, upper
            _widen(amplitudes[min(widened + 1, last)], cell, gain, lower)
        between, wave = np.float32(place - widened), tile[(top + y) % period]
        for left in range(0, width, period):
            count = min(period, width - left)
            above, below = upper[left:], lower[left:]
            offsets = dither[((top + y) * 2654435761 + left * 40503) // 64 % _DITHER_PIXELS :]
            for x in range(count):
                amplitude = above[x] + between * (below[x] - above[x])
                step = amplitude * wave[x] + offsets[x]
                room = np.float32(_HEADROOM) * abs(amplitude)
                steps[x] = np.floor(step)
                lows[x] = min(max(step + room, np.float32(0)), np.float32(white))
                highs[x] = max(np.float32(white) + min(step - room, np.float32(0)), np.float32(0))
            source, target = samples[y, left:].reshape(-1), out[y, left:].reshape(-1)
            _shift(source, channels, is_ink, steps[:count], lows, highs, target)


@kernel
def _shift(
    source: Samples,
    channels: int,
    is_ink: bool,
    steps: Samples,
    lows: Samples,
    highs: Samples,
    target: Samples,
) -> None:
    # A loop for each stride, since only a constant one vectorises.
    if channels == 4:
        for x in range(len(steps)):
            step, low, high, last = steps[x], lows[x], highs[x], np.int32(source[4 * x + 3])
            target[4 * x] = min(max(np.int32(source[4 * x] + step), low), high)
            target[4 * x + 1] = min(max(np.int32(source[4 * x + 1] + step), low), high)
            target[4 * x + 2] = min(max(np.int32(source[4 * x + 2] + step), low), high)
            target[4 * x + 3] = min(max(np.int32(last + step), low), high) if is_ink else last
    elif channels == 2:
        for x in range(len(steps)):
            target[2 * x] = min(max(np.int32(source[2 * x] + steps[x]), lows[x]), highs[x])
            target[2 * x + 1] = source[2 * x + 1]
    else:
        for x in range(len(steps)):
            target[x] = min(max(np.int32(source[x] + steps[x]), lows[x]), highs[x])


@kernel
def _widen(amplitudes: Plane, cell: int, gain: float, row: Plane) -> None:
    """Interpolate a row of the mask to a value for each pixel."""
    half, last = cell // 2, len(amplitudes) - 1
    row[:half] = gain * amplitudes[0]
    for index in range(last):
        slope = np.float32(gain * (amplitudes[index + 1] - amplitudes[index]) / cell)
        start, span = np.float32(gain * amplitudes[index] + slope / 2), row[half + index * cell :]
        for x in range(cell):
            span[x] = start + slope * np.float32(x)
    row[half + last * cell :] = gain * amplitudes[last]
