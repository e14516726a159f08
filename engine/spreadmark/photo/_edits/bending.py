"""Bend a picture smoothly at random, as someone might to throw its mark out of step."""

import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark.photo._imaging.resampling import sampled

MAX_BEND = 0.05

_KNOTS = 6
_STRIP_PIXELS = 1 << 20


def bent(image: Image.Image, share: float, seed: int | None) -> Image.Image:
    """Move a grid of knots at random and join them by cubics. The border is repeated.

    The root mean square of the distance that the pixels move is `share` of the long side.
    """
    columns, rows = _spline(image.width), _spline(image.height)
    knots = np.random.default_rng(seed).standard_normal((2, _KNOTS, _KNOTS))
    mean_square = (knots * (rows.T @ rows @ knots @ (columns.T @ columns))).sum()
    mean_square /= image.width * image.height
    along_rows = knots @ columns.T * (share * max(image.size) / math.sqrt(mean_square))

    source = np.atleast_3d(np.asarray(image))
    result = np.empty_like(source)
    strip = max(1, _STRIP_PIXELS // image.width)
    for top in range(0, image.height, strip):
        x, y = rows[top : top + strip] @ along_rows
        x += np.arange(image.width) + 0.5
        y += np.arange(top, top + len(y))[:, None] + 0.5
        first, last = np.clip([int(y.min()) - 2, int(y.max()) + 2], 0, image.height - 1)
        for band in range(source.shape[2]):
            levels = sampled(source[first : last + 1, :, band], x, y - first)
            result[top : top + strip, :, band] = np.rint(levels).clip(0, 255)
    return Image.frombytes(image.mode, image.size, result.tobytes())


def _spline(pixels: int) -> NDArray[np.float64]:
    """Return each knot's share in each pixel along one side, for a natural cubic spline."""
    places = (np.arange(pixels) + 0.5) / pixels
    knots = np.linspace(0, 1, _KNOTS)

    def terms(at: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.column_stack([abs(at[:, None] - knots) ** 3, np.ones_like(at), at])

    # Cubes of the distance whose weights have no mean and no slope are straight beyond the ends.
    at_knots = terms(knots)
    system = np.vstack([at_knots, np.pad(at_knots[:, _KNOTS:].T, ((0, 0), (0, 2)))])
    shares: NDArray[np.float64] = terms(places) @ np.linalg.inv(system)[:, :_KNOTS]
    return shares
