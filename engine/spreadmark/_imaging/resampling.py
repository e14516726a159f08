"""Resample a plane: to another size, at any places, or through a warp."""

import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._compute import run_all
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import grid
from spreadmark._imaging.warp import FAR, Warp
from spreadmark._kernels import inner_kernel, kernel

# The map is worked out at nodes this far apart, and is taken to be linear between them.
_MESH = 8
_MOST_SAMPLES = 4
_PIECE = 1 << 16
# Samples further apart than this would fold fine detail into the mark's band.
_WIDEST_STEP = 1.5
# A little sharper than the usual -0.5, which keeps more of the mark's highest frequencies.
_SHARPNESS = -0.6


def cubic_taps(count: int, step: float) -> tuple[NDArray[np.intp], Plane]:
    """Return the rows and the weights that make `count` rows, each `step` rows from the last."""
    width = max(step, 1)
    centres = (np.arange(count)[:, None] + 0.5) * step - 0.5
    rows = np.floor(centres - 2 * width).astype(np.intp) + np.arange(1, math.ceil(4 * width) + 1)
    t = np.minimum(abs(rows - centres) / width, 2)
    weights = np.where(t < 1, (1.5 * t - 2.5) * t * t + 1, -0.5 * (t - 1) * (t - 2) ** 2)
    return rows, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def resized(plane: Plane, size: tuple[int, int]) -> Plane:
    """Resize with a bicubic filter. Pillow takes three times as long on floats."""
    for count in reversed(size):
        rows, weights = cubic_taps(count, len(plane) / count)
        mixed = np.zeros((count, plane.shape[1]), np.float32)
        _mix_rows(np.ascontiguousarray(plane), rows.clip(0, len(plane) - 1), weights, mixed)
        plane = mixed.T
    return np.ascontiguousarray(plane)


def enlarged(cells: Plane, ratio: float, shape: tuple[int, ...], start: float = 0.0) -> Plane:
    """Enlarge to `shape`, `ratio` times finer from `start` on. It is linear: nothing overshoots."""
    box = start, start, start + shape[1] / ratio, start + shape[0] / ratio
    image = Image.fromarray(np.pad(cells, (0, 1), mode="edge"))
    return np.asarray(image.resize((shape[1], shape[0]), Image.Resampling.BILINEAR, box))


def sampled(plane: Plane, x: NDArray[np.floating], y: NDArray[np.floating]) -> Plane:
    """Interpolate with a cubic, repeating the border. The first pixel's centre is (0.5, 0.5)."""
    out = np.empty(x.shape, np.float32)
    across, down = (np.ascontiguousarray(axis, np.float32).reshape(-1) for axis in (x, y))
    padded = np.pad(plane.astype(np.float32, "C", copy=False), 2, "edge")
    parts = (slice(start, start + _PIECE) for start in range(0, out.size, _PIECE))
    run_all(lambda part: _sample(padded, across[part], down[part], out.ravel()[part]), parts)
    return out


def gathered(values: Plane, x: Plane, y: Plane, shape: tuple[int, ...]) -> Plane:
    """Share each value among the four pixels of a new plane that lie around its place."""
    padded = np.zeros((shape[0] + 3, shape[1] + 3), np.float32)
    values, x, y = (np.ascontiguousarray(one, np.float32).reshape(-1) for one in (values, x, y))
    _share_out(values, x, y, padded)
    return padded[1:-2, 1:-2]


def warped(plane: Plane, source_of: Warp, size: tuple[int, int]) -> Plane:
    """Return a plane of `size` whose every pixel comes from `source_of` it; zero from outside."""
    columns, rows = (math.ceil(side / _MESH) for side in size)
    nodes = source_of(grid(columns + 1, rows + 1) * _MESH) - 0.5
    result = np.zeros((rows * _MESH, columns * _MESH), np.float32)
    # Near its horizon a homography goes to infinity, which the kernel must not index with.
    nodes = np.where(abs(nodes) < FAR, nodes, FAR)
    _sample_mesh(np.ascontiguousarray(plane), nodes.astype(np.float32, order="C"), result)
    return result[: size[1], : size[0]]


@inner_kernel
def cubic_weights(t: np.float32, sharpness: np.float32) -> tuple[np.float32, ...]:
    """Return Keys' weights of four samples, for a place that is `t` beyond the second."""
    one = np.float32(1)
    s = one - t
    first, last = sharpness * t * s * s, sharpness * t * t * s
    third = t * t * (one + s + s) - first
    return first, one - first - third - last, third, last


@kernel
def _mix_rows(plane: Plane, rows: NDArray[np.intp], weights: Plane, mixed: Plane) -> None:
    for y in range(rows.shape[0]):
        for tap in range(rows.shape[1]):
            row, weight = rows[y, tap], weights[y, tap]
            for x in range(plane.shape[1]):
                mixed[y, x] += weight * plane[row, x]


@kernel
def _sample(padded: Plane, across: Plane, down: Plane, out: Plane) -> None:
    one, half, sharpness = np.float32(1), np.float32(0.5), np.float32(_SHARPNESS)
    right, bottom = np.float32(padded.shape[1] - 3), np.float32(padded.shape[0] - 3)
    stride, flat = np.uint64(padded.shape[1]), padded.reshape(-1)
    for n in range(len(out)):
        # Written so that a place that is not a number also lands inside the plane.
        x, y = across[n] + one + half, down[n] + one + half
        x, y = min(x, right) if x > one else one, min(y, bottom) if y > one else one
        column, row = np.int32(x), np.int32(y)
        x0, x1, x2, x3 = cubic_weights(x - np.float32(column), sharpness)
        at, total = np.uint64(row - 1) * stride + np.uint64(column - 1), np.float32(0)
        for weight in cubic_weights(y - np.float32(row), sharpness):
            line = x0 * flat[at] + x1 * flat[at + np.uint64(1)] + x2 * flat[at + np.uint64(2)]
            total += weight * (line + x3 * flat[at + np.uint64(3)])
            at += stride
        out[n] = total


@kernel
def _sample_mesh(plane: Plane, nodes: Plane, result: Plane) -> None:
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


@kernel
def _share_out(values: Plane, across: Plane, down: Plane, padded: Plane) -> None:
    half, right, bottom = np.float32(0.5), padded.shape[1] - 2, padded.shape[0] - 2
    for n in range(len(values)):
        x, y = across[n] + half, down[n] + half
        if x >= 0 and x < right and y >= 0 and y < bottom:
            left, top = int(x), int(y)
            below = values[n] * (y - np.float32(top))
            for row, part in ((top, values[n] - below), (top + 1, below)):
                padded[row, left + 1] += part * (x - np.float32(left))
                padded[row, left] += part * (np.float32(left + 1) - x)
