"""The score of a noisy plane under a model of its 5 x 5 windows, taken at every position.

A window's cosine coefficients c are independent and heavy-tailed. The size of each is foretold by
the sizes of the others, the nearer in frequency the more, each relative to the plane's `spectrum`:

    u = max(foretold variance, floor)        score = c / (u + OWN·c²)

Since u does not depend on c itself, the score's derivative has a closed form, and needs no probe.
Windows this small follow the edge of a calm place closely, and calm places hold most of what can
be known of a mark. Windows of 8 x 8, and sizes taken from neighbouring windows, both did worse.
"""

import itertools
import math
from typing import TypeAlias

import numpy as np

from spreadmark._kernels import kernel
from spreadmark._progress import Meter, run_pieces
from spreadmark._spreading.lanes import (
    LANES,
    Floats,
    Lanes,
    aligned,
    if_less,
    inlined,
    load,
    splat,
    store,
)
from spreadmark.natural._tilt import tilted

SIDE = 5
AREA = SIDE * SIDE

_NEAR = 0.35  # a coefficient's say in another's size falls by this for each step between them
_OWN = 0.15

_STEPS = np.arange(SIDE)
COSINES = np.float32(np.sqrt((2 - (_STEPS[:, None] == 0)) / SIDE)) * np.cos(
    np.pi * np.outer(_STEPS, _STEPS + 0.5) / SIDE, dtype=np.float32
)
"""The orthonormal cosine transform, as [frequency, place]."""
_FLAT, _ODD_OUTER, _ODD_INNER, _EVEN_OUTER, _EVEN_INNER, _EVEN_MIDDLE = (
    float(COSINES[at]) for at in ((0, 0), (1, 0), (1, 1), (2, 0), (4, 0), (4, 2))
)

BASIS = np.einsum("iy,jx->jiyx", COSINES, COSINES).reshape(AREA, SIDE, SIDE)
"""The window that each coefficient stands for, by frequency across and then down."""
MARK_POWERS = (tilted(np.pad(BASIS, ((0, 0), (1, 1), (1, 1)))) ** 2).sum(axis=(1, 2))
"""The variance of each coefficient in a mark of unit power."""

_SAY = np.kron(*[_NEAR ** np.abs(_STEPS[:, None] - _STEPS)] * 2) - np.eye(AREA)
_TOTAL_SAY = _SAY[:, 1:].sum(axis=1)  # the mean level has none
_DEVIATION_PER_SIZE = math.sqrt(math.pi / 2)

# A tile's working rows fit the second-level cache.
_TILE_ROWS, _TILE_COLUMNS = 128, 512
_PITCH = _TILE_COLUMNS + 3 * LANES
_RING = AREA * _PITCH

Five: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]


def score(plane: Floats, spectrum: Floats, floor: float, target: Floats, meter: Meter) -> float:
    """Set `target`, which is all zeros, to the plane's score g, and return the trace of H·∂g/∂z·H.

    `spectrum` is the usual size of each coefficient.
    """
    rows = 1 / spectrum, spectrum * _DEVIATION_PER_SIZE / _TOTAL_SAY, MARK_POWERS
    factors = np.array(rows, np.float32)
    factors[:, 0] = 0
    tiles = list(itertools.product(*map(_cut, plane.shape, (_TILE_ROWS, _TILE_COLUMNS))))
    slopes = np.zeros((len(tiles), LANES), np.float32)
    # Tiles overlap by their windows' reach. Adding in their order keeps results repeatable.
    seams: list[tuple[Floats, Floats]] = [(plane, plane)] * len(tiles)

    def score_tile(index: int) -> None:
        part = plane[tiles[index]]
        height, width = part.shape
        tile, present = aligned(height, _PITCH), aligned(_PITCH)
        tile[:, :width], present[: width - SIDE + 1] = part, 1 / AREA
        work = aligned(_RING), aligned(_RING), aligned(2 * AREA * LANES)
        _score(tile, width, present, factors, float(floor), *work, slopes[index])
        own, reach = target[tiles[index]], SIDE - 1
        own[:-reach, :-reach] = tile[: height - reach, : width - reach]
        seams[index] = tile[-reach:, :width].copy(), tile[:-reach, width - reach : width].copy()

    run_pieces(score_tile, range(len(tiles)), meter)
    for where, (below, beside) in zip(tiles, seams, strict=True):
        target[where][1 - SIDE :] += below
        target[where][: 1 - SIDE, 1 - SIDE :] += beside
    return float(slopes.sum(dtype=np.float64))


def _cut(length: int, most: int) -> list[slice]:
    """Share the windows along a side evenly, and return the samples that each share covers."""
    windows = length - SIDE + 1
    count = -(-windows // most)
    edges = [windows * part // count for part in range(count + 1)]
    return [slice(start, stop + SIDE - 1) for start, stop in itertools.pairwise(edges)]


@inlined
def _load_five(array: Floats, at: int, step: int) -> Five:
    return (
        load(array, at), load(array, at + step), load(array, at + 2 * step),
        load(array, at + 3 * step), load(array, at + 4 * step),
    )  # fmt: skip


@inlined
def _store_five(array: Floats, at: int, step: int, values: Five) -> None:
    a, b, c, d, e = values
    store(array, at, a)
    store(array, at + step, b)
    store(array, at + 2 * step, c)
    store(array, at + 3 * step, d)
    store(array, at + 4 * step, e)


@inlined
def _transformed(values: Five) -> Five:
    """Return `COSINES` times five values, by way of its symmetry."""
    a, b, c, d, e = values
    outer, inner, outer_step, inner_step = a + e, b + d, a - e, b - d
    return (
        _FLAT * (outer + inner + c),
        _ODD_OUTER * outer_step + _ODD_INNER * inner_step,
        _EVEN_OUTER * outer - _EVEN_INNER * inner - _EVEN_MIDDLE * c,
        _ODD_INNER * outer_step - _ODD_OUTER * inner_step,
        _EVEN_INNER * outer - _EVEN_OUTER * inner + _EVEN_MIDDLE * c,
    )


@inlined
def _untransformed(values: Five) -> Five:
    a, b, c, d, e = values
    flat = _FLAT * a
    outer = flat + _EVEN_OUTER * c + _EVEN_INNER * e
    inner = flat - _EVEN_INNER * c - _EVEN_OUTER * e
    outer_step, inner_step = _ODD_OUTER * b + _ODD_INNER * d, _ODD_INNER * b - _ODD_OUTER * d
    middle = flat + _EVEN_MIDDLE * (e - c)
    return outer + outer_step, inner + inner_step, middle, inner - inner_step, outer - outer_step


@inlined
def _blurred(values: Five) -> Five:
    """Add to each value all the others, times `_NEAR` for each step between them."""
    a, b, c, d, e = values
    to_b, from_d = b + _NEAR * a, d + _NEAR * e
    to_c, from_c = c + _NEAR * to_b, c + _NEAR * from_d
    to_d, from_b = d + _NEAR * to_c, b + _NEAR * from_c
    return (
        a + _NEAR * from_b, to_b + _NEAR * from_c, to_c + _NEAR * from_d,
        to_d + _NEAR * e, e + _NEAR * to_d,
    )  # fmt: skip


@inlined
def _larger(a: Lanes, b: Lanes) -> Lanes:
    return if_less(a, b, b, a)


@kernel
def _score(
    tile: Floats, width: int, present: Floats, factors: Floats, floor: float, rows: Floats,
    sums: Floats, window: Floats, slopes: Floats,
) -> None:  # fmt: skip
    """Replace a tile with its score, 16 windows at a time.

    `rows` and `sums` are rings of the last five rows, transformed across: the tile's and the
    score's. `window` holds the coefficients, and then their blurred sizes.
    """
    height, sizes, down = len(tile), AREA * LANES, SIDE * LANES
    for row in range(height + SIDE - 1):
        top = row - SIDE + 1
        first, second, third, fourth, last = (
            (row + 1) % SIDE * SIDE * _PITCH, (row + 2) % SIDE * SIDE * _PITCH,
            (row + 3) % SIDE * SIDE * _PITCH, (row + 4) % SIDE * SIDE * _PITCH,
            row % SIDE * SIDE * _PITCH,
        )  # fmt: skip
        slope, zero = splat(0.0), splat(0.0)
        for x in range(LANES, LANES + width - SIDE + 1 if row < height else 0, LANES):
            across = _transformed(_load_five(tile, row * _PITCH + x - LANES, 1))
            _store_five(rows, last + x, _PITCH, across)
            _store_five(sums, last + x, _PITCH, (zero, zero, zero, zero, zero))
            if top < 0:
                continue
            for j in range(SIDE):
                at = j * _PITCH + x
                column = (
                    load(rows, first + at), load(rows, second + at), load(rows, third + at),
                    load(rows, fourth + at), load(rows, last + at),
                )  # fmt: skip
                _store_five(window, j * down, LANES, _transformed(column))
            for k in range(AREA):
                c = load(window, k * LANES)
                store(window, sizes + k * LANES, _larger(c, 0.0 - c) * factors[0, k])
            for j in range(SIDE):
                at = sizes + j * down
                _store_five(window, at, LANES, _blurred(_load_five(window, at, LANES)))
            for i in range(SIDE):
                at = sizes + i * LANES
                _store_five(window, at, down, _blurred(_load_five(window, at, down)))
            share = load(present, x - LANES)
            store(window, 0, zero)
            for k in range(1, AREA):
                c = load(window, k * LANES)
                others = load(window, sizes + k * LANES) - _larger(c, 0.0 - c) * factors[0, k]
                deviation, own = others * factors[1, k], _OWN * c * c
                precision = 1.0 / (_larger(deviation * deviation, splat(floor)) + own)
                weight = precision * share
                slope += factors[2, k] * weight * (1.0 - 2.0 * own * precision)
                store(window, k * LANES, weight * c)
            for j in range(SIDE):
                at = j * _PITCH + x
                a, b, c, d, e = _untransformed(_load_five(window, j * down, LANES))
                store(sums, first + at, load(sums, first + at) + a)
                store(sums, second + at, load(sums, second + at) + b)
                store(sums, third + at, load(sums, third + at) + c)
                store(sums, fourth + at, load(sums, fourth + at) + d)
                store(sums, last + at, load(sums, last + at) + e)
        store(slopes, 0, load(slopes, 0) + slope)
        for x in range(0, width if top >= 0 else 0, LANES):
            total = zero
            for j in range(SIDE):
                at = first + j * _PITCH + LANES + x
                for place in range(SIDE):
                    total += COSINES[j, place] * load(sums, at - place)
            store(tile, top * _PITCH + x, total)
