"""Maps of the plane that keep lines straight, as 3 x 3 matrices."""

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
Places = NDArray[np.float64]
"""Any shape whose last axis is x and y. A pixel's centre is half a unit from its corner."""


def corners_of(width: float, height: float) -> Places:
    """Return a rectangle's corners, clockwise from the top left."""
    return np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float64)


def box_around(places: Places) -> Places:
    """Return the first and the last corner of the least upright box that holds some places."""
    listed = places.reshape(-1, 2)
    return np.array([listed.min(axis=0), listed.max(axis=0)])


def grid(columns: int, rows: int) -> Places:
    """Return the whole-numbered places, rows x columns x 2."""
    places = np.empty((rows, columns, 2))
    places[..., 0], places[..., 1] = np.arange(columns), np.arange(rows)[:, None]
    return places


def affine(linear: Matrix, offset: Places | tuple[float, float] = (0, 0)) -> Matrix:
    """Return the map that multiplies by a 2 x 2 matrix and then adds `offset`."""
    matrix = np.eye(3)
    matrix[:2, :2], matrix[:2, 2] = linear, offset
    return matrix


def inverse(matrix: Matrix) -> Matrix:
    return np.linalg.inv(matrix).astype(np.float64)


def project(matrix: Matrix, places: Places) -> Places:
    mapped = places @ matrix[:, :2].T + matrix[:, 2]
    return mapped[..., :2] / mapped[..., 2:]


def jacobian(matrix: Matrix, place: Places) -> Matrix:
    """Return the 2 x 2 matrix that the map is like near one place."""
    depth = matrix[2, :2] @ place + matrix[2, 2]
    linear: Matrix = (matrix[:2, :2] - np.outer(project(matrix, place), matrix[2, :2])) / depth
    return linear


def homography(sources: Places, targets: Places) -> Matrix:
    """Return the map that best takes four or more places onto as many others."""
    first, second = _centring(sources), _centring(targets)
    ours = np.column_stack([project(first, sources), np.ones(len(sources))])
    theirs, zeros = project(second, targets), np.zeros_like(ours)
    rows = np.block([[ours, zeros, -theirs[:, :1] * ours], [zeros, ours, -theirs[:, 1:] * ours]])
    centred = np.linalg.eigh(rows.T @ rows)[1][:, 0].reshape(3, 3)
    matrix: Matrix = np.linalg.inv(second) @ (centred / centred[2, 2]) @ first
    return matrix


def _centring(places: Places) -> Matrix:
    middle = places.mean(axis=0)
    size = abs(places - middle).mean()
    return affine(np.eye(2) / size, -middle / size)
