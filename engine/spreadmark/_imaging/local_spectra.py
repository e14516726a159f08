"""Spectra of small overlapping blocks, to weight a plane by place and frequency at once.

The embedder shapes the mark with them, and the decoder cancels the picture with them. An array of
bins is `2 * HOP` down by `HOP` across by the number of blocks, so that inner loops vectorise.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spreadmark._compute import run_all
from spreadmark._imaging.luma import Plane
from spreadmark._kernels import kernel

Bins = NDArray[np.float32]

HOP = 6
_SIDE = 2 * HOP
# A strip of this many blocks stays in the processor's cache.
_STRIP_BLOCKS = 600
# One bin's power is a noisy estimate of its variance, so its four neighbours have a say.
_NEIGHBOUR_WEIGHT = 0.35

_STEPS = (np.arange(HOP, dtype=np.float32) + 0.5) / _SIDE
ACROSS, DOWN = _STEPS[None, :, None], np.concatenate([_STEPS, _STEPS[::-1]])[:, None, None]
"""The size of each bin's frequency in either direction, in cycles per pixel."""


def _basis() -> Plane:
    """Windowed cosines, then sines, at half-integer frequencies: none is a special case."""
    place = np.arange(_SIDE) + 0.5
    angle = 2 * np.pi * np.outer(_STEPS, place)
    window = np.sin(np.pi / _SIDE * place) / np.sqrt(HOP)
    return np.vstack([np.cos(angle) * window, np.sin(angle) * window], dtype=np.float32)


_BASIS = _basis()


def padded(plane: Plane) -> Plane:
    """Return a plane in a border of zeros, so that four blocks cover each of its pixels."""
    frame = _frame_for(plane)
    frame[HOP : HOP + plane.shape[0], HOP : HOP + plane.shape[1]] = plane
    return frame


def padded_detail(plane: Plane) -> Plane:
    """Pad a plane less its 3 x 3 mean, lest slow shading leak into every bin of a block."""
    frame = _frame_for(plane)
    _high_pass(np.ascontiguousarray(plane), frame)
    return frame


def strip_variances(frame: Plane) -> list[Bins]:
    """Return the variance in each bin, for each strip of a padded plane."""
    return run_all(lambda strip: variances(_spectra(strip)), _strips(frame))


def weighted(frame: Plane, gains: Callable[[int, Bins], Bins], shape: tuple[int, ...]) -> Plane:
    """Scale each bin of a padded plane by `gains` of its strip's number and spectra.

    The frame is overwritten, and the result is the part of it that has the plane's `shape`.
    """
    strips = _strips(frame)

    def weigh(index: int) -> Plane:
        spectra = _spectra(strips[index])
        _scale(spectra, gains(index, spectra))
        result = np.empty_like(strips[index])
        _add_blocks(_transformed(_BASIS.T, spectra), result, _column_for(result))
        return result

    results = run_all(weigh, range(len(strips)))
    frame[:] = 0
    for strip, result in zip(strips, results, strict=True):
        strip += result
    return frame[HOP : HOP + shape[0], HOP : HOP + shape[1]]


def variances(spectra: Bins) -> Bins:
    """Estimate each bin's variance, in units that give white noise its variance in all of them."""
    power = np.empty((_SIDE, HOP, spectra.shape[2]), np.float32)
    smooth = np.empty_like(power)
    _power(spectra, power)
    _smooth(power, smooth)
    return smooth


def _frame_for(plane: Plane) -> Plane:
    return np.zeros([(-(-side // HOP) + 2) * HOP for side in plane.shape], np.float32)


def _strips(frame: Plane) -> list[Plane]:
    rows = HOP * max(1, _STRIP_BLOCKS * HOP // frame.shape[1])
    return [frame[top : top + rows + HOP] for top in range(0, len(frame) - HOP, rows)]


def _spectra(strip: Plane) -> Bins:
    count = (strip.shape[0] // HOP - 1) * (strip.shape[1] // HOP - 1)
    blocks = np.empty((_SIDE, _SIDE, count), np.float32)
    _cut_blocks(strip, blocks, _column_for(strip))
    return _transformed(_BASIS, blocks)


def _column_for(strip: Plane) -> Plane:
    return np.empty(strip.shape[1] // HOP, np.float32)


def _transformed(matrix: Plane, blocks: Bins) -> Bins:
    down = (matrix @ blocks.reshape(_SIDE, -1)).reshape(blocks.shape)
    return np.matmul(matrix, down, out=blocks)


# The loops below take their bounds from the arrays. Constant ones would be unrolled, which takes
# seconds to compile and gains nothing.


@kernel
def _high_pass(plane: Plane, frame: Plane) -> None:
    for y in range(1, plane.shape[0] - 1):
        above, row, below, out = plane[y - 1], plane[y], plane[y + 1], frame[y + HOP]
        for x in range(plane.shape[1] - 2):
            total = above[x] + above[x + 1] + above[x + 2] + row[x] + row[x + 1] + row[x + 2]
            total += below[x] + below[x + 1] + below[x + 2]
            out[x + HOP + 1] = row[x + 1] - total * np.float32(1 / 9)


# Four blocks share each pixel. So the slow strided pass over a line is made once, through `column`,
# which holds one pixel of each hop.


@kernel
def _cut_blocks(strip: Plane, blocks: Bins, column: Plane) -> None:
    count, rows = len(column) - 1, len(strip) // HOP - 1
    for line in range(len(strip)):
        for x in range(len(blocks) // 2):
            source = strip[line, x:]
            for n in range(len(column)):
                column[n] = source[n * HOP]
            for row in range(max(0, line // HOP - 1), min(rows, line // HOP + 1)):
                y, first = line - row * HOP, row * count
                left, right = blocks[y, x, first:], blocks[y, x + HOP, first:]
                for n in range(count):
                    left[n], right[n] = column[n], column[n + 1]


@kernel
def _add_blocks(blocks: Bins, strip: Plane, column: Plane) -> None:
    count, rows = len(column) - 1, len(strip) // HOP - 1
    for line in range(len(strip)):
        for x in range(len(blocks) // 2):
            for n in range(len(column)):
                column[n] = 0
            for row in range(max(0, line // HOP - 1), min(rows, line // HOP + 1)):
                y, first = line - row * HOP, row * count
                left, right = blocks[y, x, first:], blocks[y, x + HOP, first:]
                for n in range(count):
                    column[n] += left[n]
                for n in range(count):
                    column[n + 1] += right[n]
            target = strip[line, x:]
            for n in range(len(column)):
                target[n * HOP] = column[n]


@kernel
def _power(spectra: Bins, power: Bins) -> None:
    # Four products of cosines and sines make two bins, one for each diagonal direction.
    for row in range(len(power)):
        v, sign = (row, np.float32(-1)) if row < HOP else (_SIDE - 1 - row, np.float32(1))
        for u in range(power.shape[1]):
            cc, cs, out = spectra[v, u], spectra[v, u + HOP], power[row, u]
            sc, ss = spectra[v + HOP, u], spectra[v + HOP, u + HOP]
            for n in range(len(out)):
                real, imaginary = cc[n] + sign * ss[n], cs[n] - sign * sc[n]
                out[n] = real * real + imaginary * imaginary


@kernel
def _smooth(power: Bins, smooth: Bins) -> None:
    near, scale = np.float32(_NEIGHBOUR_WEIGHT), np.float32(1 / (1 + 4 * _NEIGHBOUR_WEIGHT))
    for v in range(len(power)):
        for u in range(power.shape[1]):
            # Past either end of a row lies the conjugate of the opposite row.
            own, up, down = power[v, u], power[v - 1, u], power[(v + 1) % _SIDE, u]
            left = power[v, u - 1] if u > 0 else power[_SIDE - 1 - v, u]
            right = power[v, u + 1] if u < HOP - 1 else power[_SIDE - 1 - v, u]
            out = smooth[v, u]
            for n in range(len(out)):
                out[n] = scale * (own[n] + near * (up[n] + down[n] + left[n] + right[n]))


@kernel
def _scale(spectra: Bins, gains: Bins) -> None:
    half = np.float32(0.5)
    for v in range(gains.shape[1]):
        for u in range(len(gains)):
            # Cosine-cosine pairs with sine-sine, and cosine-sine with sine-cosine.
            first, second = spectra[v, u], spectra[v + HOP, (u + HOP) % _SIDE]
            rising, falling = gains[v, u % HOP], gains[_SIDE - 1 - v, u % HOP]
            of_difference, of_sum = (rising, falling) if u < HOP else (falling, rising)
            for n in range(len(first)):
                difference = half * (first[n] - second[n]) * of_difference[n]
                total = half * (first[n] + second[n]) * of_sum[n]
                first[n], second[n] = total + difference, total - difference
