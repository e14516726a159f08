"""Bend a picture smoothly at random, as someone might to throw its mark out of step."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._imaging.resampling import sampled

MAX_BEND = 0.05

_KNOTS = 6
_PIECE = 1024
_MEASURED_PLACES = 256


def bent(image: Image.Image, share: float, seed: int | None) -> Image.Image:
    """Move a grid of knots at random and join them by cubics. The border is repeated.

    The root mean square of the distance that the pixels move is `share` of the long side.
    """
    knots = np.random.default_rng(seed).standard_normal((2, _KNOTS, _KNOTS))
    evenly = _spline((np.arange(_MEASURED_PLACES) + 0.5) / _MEASURED_PLACES)
    knots *= share * max(image.size) / math.sqrt(2 * np.mean((evenly @ knots @ evenly.T) ** 2))

    source = np.atleast_3d(np.asarray(image))
    result = np.empty_like(source)
    for left, top in itertools.product(*(range(0, side, _PIECE) for side in image.size)):
        piece = result[top : top + _PIECE, left : left + _PIECE]
        across, down = left + np.arange(piece.shape[1]) + 0.5, top + np.arange(len(piece)) + 0.5
        x, y = _spline(down / image.height) @ knots @ _spline(across / image.width).T
        x, y = (x + across).clip(0, image.width), (y + down[:, None]).clip(0, image.height)
        columns, rows = (slice(max(0, int(at.min()) - 2), int(at.max()) + 3) for at in (x, y))
        for band in range(source.shape[2]):
            levels = sampled(source[rows, columns, band], x - columns.start, y - rows.start)
            piece[..., band] = np.rint(levels).clip(0, 255)
    return Image.frombytes(image.mode, image.size, result.tobytes())


def _spline(places: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return each knot's share at places from 0 to 1, for a natural cubic spline."""
    knots = np.linspace(0, 1, _KNOTS)

    def terms(at: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.column_stack([abs(at[:, None] - knots) ** 3, np.ones_like(at), at])

    # Cubes of the distance whose weights have no mean and no slope are straight beyond the ends.
    at_knots = terms(knots)
    system = np.vstack([at_knots, np.pad(at_knots[:, _KNOTS:].T, ((0, 0), (0, 2)))])
    shares: NDArray[np.float64] = terms(places) @ np.linalg.inv(system)[:, :_KNOTS]
    return shares
