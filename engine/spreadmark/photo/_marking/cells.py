"""Arithmetic on the coarse grid of square cells in which a picture is judged."""

import numpy as np
from PIL import Image

from spreadmark.photo._luma import Plane

CELL = 4
"""A cell's side, in pixels of the reduced plane."""


def box_means(plane: Plane, side: int = CELL) -> Plane:
    """Return the mean of each whole box of `side` pixels."""
    rows, columns = plane.shape[0] // side, plane.shape[1] // side
    down = plane[: rows * side, : columns * side].reshape(rows, side, -1).sum(axis=1)
    means: Plane = down.reshape(rows, columns, side) @ np.full(side, side**-2, np.float32)
    return means


def around(cells: Plane, reach: int = 1) -> Plane:
    """Return the mean of the cells within `reach` of each."""
    wide, steps = np.pad(cells, reach, mode="edge"), range(2 * reach + 1)
    down = np.sum([wide[step : step + cells.shape[0]] for step in steps], axis=0)
    total: Plane = np.sum([down[:, step : step + cells.shape[1]] for step in steps], axis=0)
    total /= len(steps) ** 2
    return total


def enlarged(grid: Plane, ratio: float, shape: tuple[int, ...], start: float = 0.0) -> Plane:
    """Interpolate a grid to one of `shape`, `ratio` times finer, whose corner is at `start`."""
    box = start, start, start + shape[1] / ratio, start + shape[0] / ratio
    image = Image.fromarray(np.pad(grid, (0, 1), mode="edge"))
    return np.asarray(image.resize((shape[1], shape[0]), Image.Resampling.BILINEAR, box))
