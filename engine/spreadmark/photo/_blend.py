"""Add the masked tile to a picture's samples."""

import functools
import hashlib
from dataclasses import dataclass

import numpy as np

from spreadmark._compute import kernel, run_all
from spreadmark._images import Picture, Samples
from spreadmark.photo._luma import Plane
from spreadmark.photo._mask import Mask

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
        gains = np.zeros(samples.shape[2], np.float32)
        gains[: picture.colours] = gain * white / 255
        is_ink = picture.layout == "CMYK"
        dither = _dither(samples.shape[2], len(self.tile) >= _DITHERED_PERIOD)
        tile = -self.tile if is_ink else self.tile
        _add(samples, top, tile, mask.amplitudes, mask.cell, gains, dither, white, out)
        if is_ink:
            # Black ink hides the others, so it takes over the mark as it grows.
            black = samples[..., 3].astype(np.float32)
            out[..., 3] = np.rint(black + (out[..., 3] - black) * black / white)
        if picture.has_alpha:
            np.copyto(out, samples, where=samples[..., -1:] == 0)


@functools.cache
def _dither(channels: int, is_random: bool) -> Plane:
    """Return what to add to a run of samples before rounding down. A pixel's channels agree."""
    noise = np.frombuffer(hashlib.shake_256(b"dither").digest(2 * _DITHER_PIXELS), np.uint8)
    offsets = (noise + 0.5) / 256 if is_random else np.full(len(noise), 0.5)
    return np.repeat(offsets, channels).astype(np.float32)


@kernel
def _add(
    samples: Samples,
    top: int,
    tile: Plane,
    amplitudes: Plane,
    cell: int,
    gains: Plane,
    dither: Plane,
    white: int,
    out: Samples,
) -> None:
    # Every buffer has an entry for each sample, so the inner loop is the same for all layouts.
    height, width, channels = samples.shape
    period, highest = len(tile), np.float32(white)
    upper, lower = np.empty(width * channels, np.float32), np.empty(width * channels, np.float32)
    wave = np.empty(period * channels, np.float32)
    widened = -1
    for y in range(height):
        place = min(max((top + y + 0.5) / cell - 0.5, 0), len(amplitudes) - 1)
        if int(place) != widened:
            widened = int(place)
            _widen(amplitudes[widened], cell, gains, upper)
            _widen(amplitudes[min(widened + 1, len(amplitudes) - 1)], cell, gains, lower)
        between = np.float32(place - widened)
        for x, value in enumerate(tile[(top + y) % period]):
            for channel in range(channels):
                wave[x * channels + channel] = value
        for left in range(0, width, period):
            start, stop = left * channels, min(left + period, width) * channels
            source, target = samples[y].reshape(-1)[start:stop], out[y].reshape(-1)[start:stop]
            above, below = upper[start:stop], lower[start:stop]
            offsets = dither[
                ((top + y) * 2654435761 + left * 40503) // 64 % _DITHER_PIXELS * channels :
            ]
            for n in range(stop - start):
                level = np.float32(source[n])
                amplitude = above[n] + between * (below[n] - above[n])
                room = np.float32(_HEADROOM) * amplitude
                level = min(max(level, room), highest - room) + amplitude * wave[n] + offsets[n]
                target[n] = np.int32(min(max(level, np.float32(0)), highest))


@kernel
def _widen(amplitudes: Plane, cell: int, gains: Plane, row: Plane) -> None:
    channels, last = len(gains), len(amplitudes) - 1
    for x in range(len(row) // channels):
        place = min(max((x + 0.5) / cell - 0.5, 0), last)
        left = int(place)
        amplitude = amplitudes[left] + (place - left) * (
            amplitudes[min(left + 1, last)] - amplitudes[left]
        )
        for channel in range(channels):
            row[x * channels + channel] = amplitude * gains[channel]
