"""Follow a mark outwards from where it locked, through perspective and a lens.

The pilots are measured in small cells. A warp is fitted to their phases by Gauss-Newton steps, and
each pilot of each cell counts only as far as the warp is already sure of its phase there. So the
fit starts from the lock's window and the low pilots, and widens as it learns.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import (
    Matrix,
    Places,
    affine,
    corners_of,
    grid,
    inverse,
    project,
)
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.pyramid import Pyramid
from spreadmark._imaging.spectrum import Spectrum, spectrum_of
from spreadmark._imaging.warp import Warp
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.reading.extent import best_rectangle
from spreadmark._marks.reading.host import cancel_host
from spreadmark._marks.reading.sightings import CLEAR, Sighting
from spreadmark._marks.reading.views import PERIOD, RESAMPLED_FLOOR

_Numbers = NDArray[np.float64]

_CELLS_A_TILE = 4
_CELL = 26
_PERIOD = _CELLS_A_TILE * _CELL
_LEAST_RADIUS, _FARTHEST = 0.7, 5.0  # tiles from the lock
_ROUNDS, _STEPS, _STILL_GROWING = 8, 4, 1.06
# Standard deviations, in tiles, of what a lock leaves unknown at the edge of its window,
_SHIFT, _LINEAR, _PROJECTIVE = 0.006, 0.008, 0.016
# and of the squares and cubes by which a lens bends the plane, one tile from the lock.
_SQUARE, _CUBE = 0.0015, 0.0008
_ACROSS, _DOWN = np.array([[2, 1, 0, 3, 2, 1, 0], [0, 1, 2, 0, 1, 2, 3]])  # their powers
# How firmly a cell is taken to be as strongly marked as the rest, before its pilots are heard.
_PRIOR_WEIGHT = 6.0
# Strengths against the usual: of a cell outside the picture so far, and the range of one inside.
_OUTSIDE, _FAINTEST, _STRONGEST = 0.4, 0.25, 2.5
# The pilots' energy over the noise. Fitting noise reaches about 40, and a frame needs more.
_WORTH_FOLLOWING = 32.0


@dataclass(frozen=True)
class Followed:
    """The part of a file that carries a mark, as a patch in which the tile is square."""

    to_picture: Warp
    size: tuple[int, int]
    presence: Plane
    """How strongly each of its cells is marked, against the usual."""
    energy: float

    def spectrum(self, page: Pyramid, floor: float) -> Spectrum:
        """Return the spectrum of the patch, with its host cancelled and weighted by `presence`."""
        patch, side = page.through(self.to_picture, self.size), PERIOD // _CELLS_A_TILE
        weights = self.presence.repeat(side, 0).repeat(side, 1)
        return spectrum_of(patch.holding(cancel_host(patch.plane, floor) * weights))


def follow(page: Pyramid, start: Sighting) -> Followed | None:
    """Fit the warp to all of the mark that a lock leads to. Return None if it leads nowhere."""
    lock, seen, pattern = start.lock, start.lock.patch, start.lock.pattern
    window = corners_of(*seen.size)
    if lock.significance >= CLEAR:
        window = start.extent.corners
    window = project(lock.to_tiles, window)
    origin, radii = window.mean(axis=0), np.maximum(np.ptp(window, axis=0) / 2, _LEAST_RADIUS)
    to_seen = inverse(lock.to_tiles) @ affine(np.eye(2), origin)
    centres = _cell_centres(
        seen.to_picture.matrix @ to_seen, page.size, min(radii.max() + 3, _FARTHEST)
    )
    if centres is None:
        return None

    size, cells_to_tiles = _laid_on(centres, _PERIOD)
    flat = page.through(seen.to_picture.after(Warp(to_seen).after(cells_to_tiles)), size)
    residual = Patch(cancel_host(flat.plane, RESAMPLED_FLOOR), warp=cells_to_tiles)

    fit = _Fit(pattern.pilots, centres, radii)
    turns = (centres.reshape(-1, 2) + origin) @ pattern.pilots.T
    expected = lock.polarity * pattern.phases * np.exp(2j * np.pi * turns)
    waves = _waves(pattern)
    for done in range(_ROUNDS):
        before = fit.energy
        cells = residual.through(fit.warp.after(cells_to_tiles), size).plane
        cells = cells.reshape(len(centres), _CELL, -1, _CELL).swapaxes(1, 2).reshape(-1, _CELL**2)
        heard = (cells @ waves).view(np.complex64) * expected.conj().astype(np.complex64)
        fit.improve(heard, np.einsum("ij,ij->i", cells, cells))
        if fit.energy < _WORTH_FOLLOWING * (1 if done else 0.6):
            return None
        if fit.energy < _STILL_GROWING * before:
            break

    size, to_tiles = _laid_on(centres[fit.marked], PERIOD)
    to_picture = seen.to_picture.after(Warp(to_seen).after(fit.warp.after(to_tiles)))
    return Followed(to_picture, size, fit.strengths[fit.marked].astype(np.float32), fit.energy)


class _Fit:
    """A warp from the mark's places to those that the lock predicted, both in tiles."""

    def __init__(self, pilots: _Numbers, centres: Places, radii: _Numbers) -> None:
        self._pilots, self._shape = pilots, centres.shape[:2]
        u, v = pilots.T
        self._squares = 4 * np.pi**2 * np.column_stack([u * u, u * v, u * v, v * v])
        self._basis = _basis(centres.reshape(-1, 2))
        spreads = [_SHIFT, _SHIFT, *_LINEAR / radii, *_LINEAR / radii]
        spreads += [*_PROJECTIVE / (radii * radii.max())]
        self._covariance = np.diag(np.square(spreads + 2 * ([_SQUARE] * 3 + [_CUBE] * 4)))
        self._prior = np.linalg.inv(self._covariance)
        self._terms = np.zeros(len(self._prior))
        self.strengths = np.where((abs(centres) < radii).all(axis=-1), 1, _OUTSIDE)
        self.marked, self.energy = np.s_[:, :], 0.0

    @property
    def warp(self) -> Warp:
        x, y, xx, xy, yx, yy, px, py = self._terms[:8]
        bend = np.zeros((2, 4, 4))
        bend[:, _DOWN, _ACROSS] = self._terms[8:].reshape(2, -1)
        return Warp(np.array([[1 + xx, xy, x], [yx, 1 + yy, y], [-px, -py, 1]]), bend=bend)

    def improve(self, heard: NDArray[np.complex64], weights: Plane) -> None:
        """Take some steps on cells x pilots that were heard through the present warp.

        `weights` is the energy that cancelling the host left in each cell. The noise's variance
        and the mark's amplitude are both in proportion to it.
        """
        heard = heard / (np.sqrt(np.mean(abs(heard) ** 2, axis=0)) + 1e-12)
        weights = weights / (weights.mean() + 1e-12)
        start, basis = self._terms.copy(), self._basis
        flat = basis.reshape(-1, len(start))
        for _ in range(_STEPS):
            moved = basis @ (self._terms - start)
            angles = (2 * np.pi * moved @ self._pilots.T).astype(np.float32)
            now = heard * (np.cos(angles) + 1j * np.sin(angles))
            doubt = (flat @ self._covariance).reshape(basis.shape) @ basis.swapaxes(1, 2)
            trust = np.exp(-(doubt.reshape(-1, 4) @ self._squares.T).clip(0, 30))
            model = self._amplitudes(now.real, trust, weights)

            pull = -4 * np.pi * (model * now.imag) @ self._pilots
            curvature = 2 * (model**2 * weights[:, None]) @ self._squares
            stiffness = flat.T @ (curvature.reshape(-1, 2, 2) @ basis).reshape(flat.shape)
            self._covariance = np.linalg.inv(stiffness + self._prior)
            self._terms += self._covariance @ (pull.ravel() @ flat - self._prior @ self._terms)

    def _amplitudes(self, heard: _Numbers, trust: _Numbers, weights: Plane) -> _Numbers:
        """Return the amplitudes to expect: a gain for each pilot, times one for each cell."""
        known = trust * self.strengths.reshape(-1, 1)
        rings = _smoothing(len(self._pilots), 5.0)
        gains = rings @ (known * heard).sum(axis=0) / (rings @ (weights @ known**2) + 1e-9)
        known = trust * gains.clip(0)

        agreement = (known * heard).sum(axis=1).reshape(self._shape)
        support = (weights * (known**2).sum(axis=1)).reshape(self._shape)
        # The picture is a rectangle, since the tile is square here. Within it the mark varies.
        self.marked = best_rectangle(agreement - _FAINTEST * support)
        usual = np.full(self._shape, _OUTSIDE)
        usual[self.marked] = 1
        rows, columns = (_smoothing(count, 2.0) for count in self._shape)
        strengths = rows @ agreement @ columns + _PRIOR_WEIGHT * usual
        strengths = (strengths / (rows @ support @ columns + _PRIOR_WEIGHT)).clip(0)
        strengths *= (np.sum(support * strengths) + 1e-9) / (np.sum(support * strengths**2) + 1e-9)
        self.strengths = strengths.clip(0, _STRONGEST)

        model: _Numbers = known * self.strengths.reshape(-1, 1)
        self.energy = max(0, np.sum(model * heard)) ** 2 / (np.sum(weights @ model**2) + 1e-9)
        return model


def _cell_centres(to_page: Matrix, size: tuple[int, int], reach: float) -> Places | None:
    """Return a grid of cells that covers as much of the file as lies within `reach` tiles."""
    count = 2 * int(reach * _CELLS_A_TILE)
    centres = (grid(count, count) + 0.5 - count / 2) / _CELLS_A_TILE
    places, depths = project(to_page, centres), centres @ to_page[2, :2] / to_page[2, 2] + 1
    inside = ((places > 0) & (places < size)).all(axis=-1) & (depths > 0)
    rows, columns = (np.flatnonzero(inside.any(axis=axis)) for axis in (1, 0))
    if min(len(rows), len(columns)) < 2:
        return None
    return centres[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]


def _laid_on(centres: Places, period: int) -> tuple[tuple[int, int], Warp]:
    """Return the size of a plane of these cells with this period, and the map from it to tiles."""
    cell, first = period // _CELLS_A_TILE, centres[0, 0] - 0.5 / _CELLS_A_TILE
    size = centres.shape[1] * cell, centres.shape[0] * cell
    return size, Warp(affine(np.eye(2) / period, first), corners_of(*size)[::2])


def _waves(pattern: Pattern) -> Plane:
    """Return what takes a cell's pixels to each pilot's real and imaginary part at its centre."""
    places = (grid(_CELL, _CELL).reshape(-1, 2) + 0.5 - _CELL / 2) / _PERIOD
    return np.exp(-2j * np.pi * places @ pattern.pilots.T).astype(np.complex64).view(np.float32)


def _basis(places: Places) -> _Numbers:
    """Return places x 2 x terms: how each term of a warp moves each place."""
    bends = places[:, :1] ** _ACROSS * places[:, 1:] ** _DOWN
    basis = np.zeros((len(places), 2, 8 + 2 * bends.shape[1]))
    basis[:, :, :2] = np.eye(2)
    basis[:, 0, 2:4] = basis[:, 1, 4:6] = places
    basis[:, :, 6:8] = places[:, :, None] * places[:, None]
    basis[:, 0, 8 : 8 + bends.shape[1]] = basis[:, 1, 8 + bends.shape[1] :] = bends
    return basis


@functools.cache
def _smoothing(count: int, sigma: float) -> _Numbers:
    steps = np.arange(count)
    return np.exp(-0.5 * np.square((steps[:, None] - steps) / sigma))
