"""Cancel the host: keep each place and frequency in proportion to how little picture is there.

The picture is modelled as Gaussian with a variance that is read off overlapping local spectra. An
edge is loud in one direction only, so the mark can still be heard across the others.
"""

import numpy as np
from numpy.typing import NDArray

from spreadmark._compute import run_all
from spreadmark._kernels import kernel
from spreadmark.photo._luma import Plane

_HOP = 6
_SIDE = 2 * _HOP
_STRIP_BLOCKS = 24
_NEIGHBOUR_WEIGHT = 0.35


def _basis() -> NDArray[np.float32]:
    """Windowed cosines, then sines, at half-integer frequencies: none is a special case."""
    place = np.arange(_SIDE) + 0.5
    angle = np.outer(np.arange(_HOP) + 0.5, place) * (2 * np.pi / _SIDE)
    window = np.sin(np.pi / _SIDE * place)
    return np.vstack([np.cos(angle) * window, np.sin(angle) * window], dtype=np.float32)


def cancel_host(plane: Plane, floor: float) -> Plane:
    """Return the plane weighted for the mark. Variance below `floor` is taken to be noise."""
    height, width = plane.shape
    rows, columns = -(-height // _HOP) + 1, -(-width // _HOP) + 1
    detail = np.zeros(((rows + 1) * _HOP, (columns + 1) * _HOP), np.float32)
    _high_pass(plane, detail)
    basis = _basis()
    # A block of white noise has this much power in each bin for each unit of variance.
    floor *= _HOP**2

    def weigh(first: int) -> Plane:
        return _weigh(detail[first * _HOP : (first + _STRIP_BLOCKS + 1) * _HOP], basis, floor)

    starts = range(0, rows, _STRIP_BLOCKS)
    strips = run_all(weigh, starts)
    detail[:] = 0
    for first, strip in zip(starts, strips, strict=True):
        detail[first * _HOP :][: len(strip)] += strip
    return detail[_HOP : _HOP + height, _HOP : _HOP + width]


@kernel
def _high_pass(plane: Plane, padded: Plane) -> None:
    """Subtract the 3 x 3 mean, so that slow shading does not leak into every bin of a block."""
    for y in range(1, plane.shape[0] - 1):
        above, row, below, out = plane[y - 1], plane[y], plane[y + 1], padded[y + _HOP, _HOP + 1 :]
        for x in range(plane.shape[1] - 2):
            total = above[x] + above[x + 1] + above[x + 2] + row[x] + row[x + 1] + row[x + 2]
            total += below[x] + below[x + 1] + below[x + 2]
            out[x] = row[x + 1] - total * np.float32(1 / 9)


@kernel
def _weigh(detail: Plane, basis: Plane, floor: float) -> Plane:
    # The last axis runs over the blocks of a row, so every inner loop vectorises.
    count = detail.shape[1] // _HOP - 1
    inverse = np.ascontiguousarray(basis.T)
    result = np.zeros_like(detail)
    blocks = np.empty((_SIDE, _SIDE, count), np.float32)
    spectra, scratch = np.empty_like(blocks), np.empty_like(blocks)
    power = np.empty((_SIDE, _HOP, count), np.float32)
    for top in range(0, detail.shape[0] - _HOP, _HOP):
        for y in range(_SIDE):
            for x in range(_SIDE):
                source, lanes = detail[top + y, x:], blocks[y, x]
                for n in range(count):
                    lanes[n] = source[n * _HOP]
        _transform(basis, blocks, scratch, spectra)
        _shrink(spectra, power, np.float32(floor))
        _transform(inverse, spectra, scratch, blocks)
        for y in range(_SIDE):
            for x in range(_SIDE):
                target, lanes = result[top + y, x:], blocks[y, x]
                for n in range(count):
                    target[n * _HOP] += lanes[n]
    return result


@kernel
def _transform(matrix: Plane, blocks: Plane, scratch: Plane, out: Plane) -> None:
    np.dot(matrix, blocks.reshape(_SIDE, -1), scratch.reshape(_SIDE, -1))
    for y in range(_SIDE):
        np.dot(matrix, scratch[y], out[y])


@kernel
def _shrink(spectra: Plane, power: Plane, floor: np.float32) -> None:
    """Divide each complex bin by its variance to the power 3/4: the mask rises with the 1/4."""
    count = spectra.shape[2]
    # Four products of cosines and sines make two bins, one for each diagonal direction.
    for v in range(_HOP):
        for u in range(_HOP):
            cc, cs = spectra[v, u], spectra[v, u + _HOP]
            sc, ss = spectra[v + _HOP, u], spectra[v + _HOP, u + _HOP]
            rising, falling = power[v, u], power[_SIDE - 1 - v, u]
            for n in range(count):
                rising[n] = (cc[n] - ss[n]) ** 2 + (cs[n] + sc[n]) ** 2
            for n in range(count):
                falling[n] = (cc[n] + ss[n]) ** 2 + (cs[n] - sc[n]) ** 2
    rising, falling = np.empty(count, np.float32), np.empty(count, np.float32)
    for v in range(_HOP):
        for u in range(_HOP):
            _gains(power, v, u, floor, rising)
            _gains(power, _SIDE - 1 - v, u, floor, falling)
            _scale_pair(spectra[v, u], spectra[v + _HOP, u + _HOP], rising, falling)
            _scale_pair(spectra[v, u + _HOP], spectra[v + _HOP, u], falling, rising)


@kernel
def _gains(power: Plane, v: int, u: int, floor: np.float32, gains: Plane) -> None:
    # Past either end of a row lies the conjugate of the opposite row.
    own, up, down = power[v, u], power[v - 1, u], power[(v + 1) % _SIDE, u]
    left = power[v, u - 1] if u > 0 else power[_SIDE - 1 - v, u]
    right = power[v, u + 1] if u < _HOP - 1 else power[_SIDE - 1 - v, u]
    near, scale = np.float32(_NEIGHBOUR_WEIGHT), np.float32(1 / (1 + 4 * _NEIGHBOUR_WEIGHT))
    for n in range(len(gains)):
        root = np.sqrt(floor + scale * (own[n] + near * (up[n] + down[n] + left[n] + right[n])))
        gains[n] = np.float32(1) / (root * np.sqrt(root))


@kernel
def _scale_pair(first: Plane, second: Plane, difference_gain: Plane, sum_gain: Plane) -> None:
    for n in range(len(first)):
        difference = (first[n] - second[n]) * difference_gain[n]
        total = (first[n] + second[n]) * sum_gain[n]
        first[n], second[n] = total + difference, total - difference
