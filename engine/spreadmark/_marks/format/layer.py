"""The bound layer, in versions 1 and 2, specified in docs/recipient-format.md.

Anyone can measure the tile, since it repeats, and so take it off or copy it. This layer never
repeats, and is drawn from the key, the recipient and the picture together.
"""

import functools
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._compute import run_all
from spreadmark._images import Picture
from spreadmark._imaging.luma import Plane
from spreadmark._keys import Key
from spreadmark._marks.format.tile import INNER_RADIUS, OUTER_RADIUS

SLOTS = 2048
ID_BITS = 48
COARSEST_RADIUS = 2
"""Version 2 begins at so many cycles a tile, and version 1 where the tile does."""

_THUMBNAIL, _ORDERS, _LEAST_RADIUS = 256, 16, 3
# Enough for the whole band in a picture that is up to four times as wide as it is high.
_MOST_ORDERS = 1024
# Bounds the memory that a very long, thin picture takes.
_MOST_COSINES = 8_000_000
_DRAWN_ROWS = 208


@functools.cache
def normal_values() -> Plane:
    """Return the mean of a normal variable in each of 256 equally likely ranges, in order."""
    normal = NormalDist()
    densities = [0.0, *(normal.pdf(normal.inv_cdf(n / 256)) for n in range(1, 256)), 0.0]
    return (-256 * np.diff(densities)).astype(np.float32)


def composition(picture: Picture) -> Plane:
    """Return the slow cosines of a picture, which hardly change when it is resized or saved."""
    size = _THUMBNAIL, _THUMBNAIL
    small = picture.to_pillow().resize(size, Image.Resampling.BILINEAR, reducing_gap=2)
    thumbnail = picture.with_samples(np.atleast_3d(np.asarray(small))).with_metadata(
        extra_channels=None
    )
    waves = _cosines((np.arange(_THUMBNAIL) + 0.5) / _THUMBNAIL, _ORDERS) / _THUMBNAIL
    radius = np.hypot(*np.indices((_ORDERS, _ORDERS)))
    luma = np.asarray(thumbnail.displayed().convert("F"))
    weighted: Plane = waves.T @ luma @ waves * (radius * (radius >= _LEAST_RADIUS)).astype("f4")
    # A blank picture has nothing else, and its id should not be decided by rounding.
    weighted[0, 0] = 1
    return weighted


def id_margins(slow_cosines: Plane, key: Key) -> Plane:
    """Return the projections whose signs are a picture's id. Their variance is 1."""
    values = np.frombuffer(key.stream("layer/1/picture", ID_BITS * _ORDERS**2), np.uint8)
    unit = slow_cosines.ravel() / np.linalg.norm(slow_cosines)
    margins: Plane = normal_values()[values].reshape(ID_BITS, -1) @ unit
    return margins


class Layer:
    """The layers of one picture under one key. `shape` is its cosines' count down and across."""

    def __init__(self, key: Key, picture_id: NDArray[np.bool_], shape: tuple[int, ...]) -> None:
        self._key, self._id = key, np.packbits(picture_id).tobytes().hex()
        rows = (key.stream(f"layer/1/{self._id}/row/{n}", 2 * shape[1]) for n in range(shape[0]))
        # The low bits choose a slot, and the next one whether it is negated.
        words = np.frombuffer(b"".join(rows), "<u2").reshape(shape)
        self._signed_slots = (words % (2 * SLOTS)).astype(np.intp)

    def codewords(self, recipients: Sequence[bytes], version: int) -> NDArray[np.uint8]:
        """Return a row for each recipient's id, of indices into the `normal_values`."""
        rows = (
            self._key.stream(f"layer/{version}/{self._id}/for/{one.hex()}", SLOTS)
            for one in recipients
        )
        return np.frombuffer(bytearray().join(rows), np.uint8).reshape(-1, SLOTS)

    def values(self, recipient: bytes, version: int) -> Plane:
        """Return one recipient's codeword."""
        values: Plane = normal_values()[self.codewords([recipient], version)[0]]
        return values

    def spread(self, values: Plane) -> Plane:
        """Return the value that a codeword gives each cosine."""
        spread: Plane = np.concatenate([values, -values]).take(self._signed_slots)
        return spread

    def pool(self, evidence: Plane) -> NDArray[np.float64]:
        """Sum the evidence at the cosines into one value for each slot."""
        slots = self._signed_slots[: evidence.shape[0], : evidence.shape[1]]
        sums = np.bincount(slots.ravel(), evidence.ravel(), 2 * SLOTS)
        return (sums[:SLOTS] - sums[SLOTS:]).astype(np.float64)


class Band:
    """The cosines in a band of `radii`, at a grid of `places` across and down a picture of `size`.

    Their amplitudes fall with radius to a power, and none is above `highest` cycles a tile.
    """

    def __init__(
        self,
        size: tuple[int, int],
        places: Sequence[NDArray[np.float64]],
        period: float,
        slope: float,
        highest: float,
        radii: tuple[int, int] = (INNER_RADIUS, OUTER_RADIUS),
    ) -> None:
        across, down = (
            np.arange(0, min(radii[1], highest), period / 2 / side, dtype=np.float32)[
                : min(_MOST_ORDERS, _MOST_COSINES // len(own))
            ]
            for side, own in zip(size, places, strict=True)
        )
        squares = np.square(across) + np.square(down)[:, None]
        inside = (squares >= radii[0] ** 2) & (squares < radii[1] ** 2)
        self._amplitudes = inside * np.maximum(squares, 1) ** np.float32(-slope / 2)
        self._to_unit_power = 2 / (np.linalg.norm(self._amplitudes) + np.float32(1e-9))
        self.shape: tuple[int, ...] = squares.shape
        self._columns = _cosines(places[0] / size[0], len(across))
        self._rows = _cosines(places[1] / size[1], len(down))

    def drawn(self, values: Plane) -> Plane:
        """Return the sum of the cosines. Values of unit power give a plane of unit power."""
        own = values[: self.shape[0], : self.shape[1]] * self._to_unit_power
        own *= self._amplitudes
        plane = np.empty((len(self._rows), len(self._columns)), own.dtype)

        def draw(top: int) -> None:
            rows = slice(top, top + _DRAWN_ROWS)
            np.matmul(self._rows[rows] @ own, self._columns.T, out=plane[rows])

        run_all(draw, range(0, len(plane), _DRAWN_ROWS))
        return plane

    def weighted(self, plane: Plane) -> Plane:
        """Return a plane's product with each cosine, times its radius to that power."""
        values: Plane = self._rows.T @ (plane @ self._columns) * self._amplitudes
        return values


def _cosines(places: NDArray[np.floating], count: int) -> Plane:
    """Return the first `count` cosines at places along a side, which runs from 0 to 1."""
    angles = np.outer(np.pi * places.astype(np.float32), np.arange(count, dtype=np.float32))
    return np.cos(angles, out=angles)
