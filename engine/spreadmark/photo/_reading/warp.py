"""Resample a plane through any smooth map."""

import math
from collections.abc import Callable

import numpy as np

from spreadmark._kernels import inner_kernel, kernel
from spreadmark.photo._homography import Places
from spreadmark.photo._luma import Plane

Warp = Callable[[Places], Places]
"""Takes places in one plane to places in another."""

# The map is worked out at nodes this far apart, and is taken to be linear between them.
_MESH = 8
_MOST_SAMPLES = 4
_FAR = 1e6
# Samples further apart than this would fold fine detail into the mark's band.
_WIDEST_STEP = 1.5


def warped(plane: Plane, source_of: Warp, size: tuple[int, int]) -> Plane:
    """Return a plane of `size` whose every pixel comes from `source_of` it; zero from outside."""
    columns, rows = (math.ceil(side / _MESH) for side in size)
    nodes = source_of(grid(columns + 1, rows + 1) * _MESH) - 0.5
    result = np.zeros((rows * _MESH, columns * _MESH), np.float32)
    # Near its horizon a homography goes to infinity, which the kernel must not index with.
    nodes = np.where(abs(nodes) < _FAR, nodes, _FAR)
    _sample(np.ascontiguousarray(plane), nodes.astype(np.float32, order="C"), result)
    return result[: size[1], : size[0]]


def grid(columns: int, rows: int) -> Places:
    """Return the whole-numbered places, rows x columns x 2."""
    places = np.empty((rows, columns, 2))
    places[..., 0], places[..., 1] = np.arange(columns), np.arange(rows)[:, None]
    return places


@kernel
def _sample(plane: Plane, nodes: Plane, result: Plane) -> None:
    right, bottom = np.float32(plane.shape[1] - 1), np.float32(plane.shape[0] - 1)
    for row in range(nodes.shape[0] - 1):
        for column in range(nodes.shape[1] - 1):
            x0, y0 = nodes[row, column, 0], nodes[row, column, 1]
            x_across, y_across = nodes[row, column + 1, 0] - x0, nodes[row, column + 1, 1] - y0
            x_down, y_down = nodes[row + 1, column, 0] - x0, nodes[row + 1, column, 1] - y0
            x_twist = nodes[row + 1, column + 1, 0] - x0 - x_across - x_down
            y_twist = nodes[row + 1, column + 1, 1] - y0 - y_across - y_down
            reach = max(abs(x_across), abs(y_across), abs(x_down), abs(y_down))
            samples = min(int(reach / (_MESH * _WIDEST_STEP)) + 1, _MOST_SAMPLES)
            step, share = np.float32(1 / (_MESH * samples)), np.float32(1 / (samples * samples))
            for j in range(_MESH * samples):
                t = (np.float32(j) + np.float32(0.5)) * step
                x_step, y_step = (x_across + t * x_twist) * step, (y_across + t * y_twist) * step
                x = x0 + t * x_down - np.float32(0.5) * x_step
                y = y0 + t * y_down - np.float32(0.5) * y_step
                line = np.uintp(row * _MESH + j // samples)
                for i in range(_MESH):
                    total = np.float32(0)
                    for _ in range(samples):
                        x, y = x + x_step, y + y_step
                        if x >= 0 and x < right and y >= 0 and y < bottom:
                            total += _between(plane, x, y)
                    result[line, np.uintp(column * _MESH + i)] += share * total


@inner_kernel
def _between(plane: Plane, x: np.float32, y: np.float32) -> np.float32:
    # Unsigned indices spare numba its check for negative ones.
    left, top, one = np.uint32(x), np.uint32(y), np.uint32(1)
    s, t = x - np.float32(left), y - np.float32(top)
    above = plane[top, left] + s * (plane[top, left + one] - plane[top, left])
    below = plane[top + one, left] + s * (plane[top + one, left + one] - plane[top + one, left])
    value: np.float32 = above + t * (below - above)
    return value
