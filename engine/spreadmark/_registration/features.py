"""Keypoints and descriptors that outlast turns and changes of scale, after SIFT (Lowe 2004)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.filters import blurred
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.resampling import sampled

_FIRST_SIGMA = 1.3
_STEPS = 3
_SMALLEST_SIDE = 16
_FAINTEST = 0.03
_MOST_ELONGATED = 12.0
# Keypoints compete within each cell of this grid, so that a busy part cannot take every place.
_SPREAD = 6
_PATCH, _CELLS, _BINS = 16, 4, 8
_TURN_BINS = 36


@dataclass(frozen=True)
class Features:
    """A picture's keypoints, the most telling first. Places and sizes are in displayed pixels."""

    places: Places
    sizes: NDArray[np.float64]
    angles: NDArray[np.float64]
    descriptors: NDArray[np.uint8]

    def only(self, kept: slice | NDArray[np.bool_]) -> "Features":
        return Features(
            self.places[kept], self.sizes[kept], self.angles[kept], self.descriptors[kept]
        )

    def seen_as(self, *, mirrored: bool, inverted: bool) -> "Features":
        """Return the features that the picture would have with x negated, or as a negative."""
        places, angles = self.places, self.angles
        grid = self.descriptors.reshape(-1, _CELLS, _CELLS, _BINS)
        if mirrored:
            places, angles = places * (-1, 1), np.pi - angles
            grid = grid[:, ::-1, :, -np.arange(_BINS)]
        if inverted:
            angles, grid = angles + np.pi, grid[:, ::-1, ::-1]
        return Features(places, self.sizes, angles, grid.reshape(self.descriptors.shape))


def features_of(level: Patch, count: int) -> Features:
    """Describe up to `count` keypoints."""
    layers = list(_layers(level.plane))
    keypoints = np.vstack(
        [np.empty((0, 5)), *(_keypoints(n, *layer) for n, layer in enumerate(layers))]
    )
    keypoints = keypoints[_most_telling(keypoints, level.plane.shape)[:count]]
    angles = np.zeros(len(keypoints))
    descriptors = np.zeros((len(keypoints), _CELLS**2 * _BINS), np.uint8)
    for number, (stride, plane, _) in enumerate(layers):
        if (own := keypoints[:, 4] == number).any():
            x, y, sigma = (keypoints[own, :3] / stride).T.astype(np.float32)
            x, y = x + np.float32(0.5), y + np.float32(0.5)
            angles[own] = angle = _main_angles(plane, x, y, sigma)
            descriptors[own] = _descriptors(plane, x, y, sigma, angle)
    places = (keypoints[:, :2] + 0.5) * level.pixel + level.origin
    return Features(
        places, keypoints[:, 2] * math.sqrt(math.prod(level.pixel)), angles, descriptors
    )


def _layers(plane: Plane) -> Iterator[tuple[int, Plane, list[Plane]]]:
    """Yield each scale's stride, its blur, and the three differences of blurs around it."""
    sigmas = _FIRST_SIGMA * 2 ** (np.arange(_STEPS + 3) / _STEPS)
    base, stride = blurred(plane, math.sqrt(_FIRST_SIGMA**2 - 0.25)), 1
    while min(base.shape) >= _SMALLEST_SIDE:
        blurs = [base]
        for more in np.sqrt(np.diff(sigmas**2)):
            blurs.append(blurred(blurs[-1], more))
        differences = [blurs[n + 1] - blurs[n] for n in range(_STEPS + 2)]
        for step in range(_STEPS):
            yield stride, blurs[step + 1], differences[step : step + 3]
        base, stride = blurs[_STEPS][::2, ::2], 2 * stride


def _keypoints(number: int, stride: int, _: Plane, differences: list[Plane]) -> NDArray[np.float64]:
    """Return rows of x, y, sigma, strength and `number`, at the extremes of the middle plane."""
    strength = abs(differences[1])
    inner, width = strength[3:-3, 3:-3], strength.shape[1]
    peaks = (inner > strength[3:-3, 2:-4]) & (inner >= strength[3:-3, 4:-2]) & (inner > _FAINTEST)
    peaks &= (inner > strength[2:-4, 3:-3]) & (inner >= strength[4:-2, 3:-3])
    y, x = np.divmod(np.flatnonzero(peaks), inner.shape[1])
    at = (y + 3) * width + x + 3
    finer, own, coarser = (plane.ravel() for plane in differences)
    at = at[(abs(own[at]) > abs(finer[at])) & (abs(own[at]) >= abs(coarser[at]))]
    around = at + (np.arange(-1, 2)[:, None] * width + np.arange(-1, 2))[..., None]
    cube = np.array([finer[around], own[around], coarser[around]]) * np.sign(own[at])

    square, top = cube[1], cube[1, 1, 1]
    xx, yy = square[1, 0] + square[1, 2] - 2 * top, square[0, 1] + square[2, 1] - 2 * top
    xy = (square[0, 0] + square[2, 2] - square[0, 2] - square[2, 0]) / 4
    area = xx * yy - xy * xy
    keep = (top >= cube.max(axis=(0, 1, 2))) & ((xx + yy) ** 2 < (_MOST_ELONGATED + 2) * area)
    dx, dy = (square[1, 2] - square[1, 0]) / 2, (square[2, 1] - square[0, 1]) / 2
    area, below, above = np.where(keep, area, 1), cube[0, 1, 1], cube[2, 1, 1]
    x = at % width + np.clip((xy * dy - yy * dx) / area, -1, 1)
    y = at // width + np.clip((xy * dx - xx * dy) / area, -1, 1)
    step = number % _STEPS + 1 + 0.5 * (above - below) / (2 * top - above - below + 1e-9)
    sigma = stride * _FIRST_SIGMA * 2 ** (step / _STEPS)
    keypoints = np.column_stack([stride * x, stride * y, sigma, top, np.full(len(at), number)])
    return np.compress(keep, keypoints, axis=0)


def _most_telling(keypoints: NDArray[np.float64], shape: tuple[int, ...]) -> NDArray[np.intp]:
    """Order keypoints by strength, favouring large ones and those with few betters nearby."""
    worth = keypoints[:, 3] * np.sqrt(keypoints[:, 2])
    cells = (keypoints[:, :2] * _SPREAD / shape[::-1]).astype(np.intp) @ (1, _SPREAD)
    order = np.lexsort((-worth, cells))
    betters = np.arange(len(order)) - np.searchsorted(cells[order], cells[order])
    return order[np.argsort((betters + 3) / np.sqrt(worth[order]), kind="stable")]


def _gradients(
    plane: Plane, x: Plane, y: Plane, spacing: Plane, angle: Plane, side: int
) -> tuple[Plane, Plane]:
    """Return the gradient's length and its direction in turns, on a turned grid at each place."""
    steps = np.arange(side + 1, dtype=np.float32) - np.float32(side / 2)
    cos, sin = ((spacing * wave(angle))[:, None, None] for wave in (np.cos, np.sin))
    across = x[:, None, None] + cos * steps - sin * steps[:, None]
    patches = sampled(plane, across, y[:, None, None] + sin * steps + cos * steps[:, None])
    falling = patches[:, 1:, 1:] - patches[:, :-1, :-1]
    rising = patches[:, :-1, 1:] - patches[:, 1:, :-1]
    dx, dy = (falling + rising).reshape(len(x), -1), (falling - rising).reshape(len(x), -1)
    turns = np.arctan2(dy, dx)
    turns /= 2 * np.pi
    return np.sqrt(dx * dx + dy * dy), turns


def _main_angles(plane: Plane, x: Plane, y: Plane, sigma: Plane) -> Plane:
    side = 10
    lengths, turns = _gradients(plane, x, y, 0.8 * sigma, np.zeros_like(x), side)
    window = np.exp(-0.5 * ((np.arange(side) - (side - 1) / 2) / 2.2) ** 2)
    rows, bins = np.arange(len(x)), np.arange(_TURN_BINS)
    slots = np.rint(turns * _TURN_BINS).astype(np.intp) % _TURN_BINS + _TURN_BINS * rows[:, None]
    weights = lengths * np.outer(window, window).ravel()
    votes = np.bincount(slots.ravel(), weights.ravel(), len(x) * _TURN_BINS).reshape(len(x), -1)
    votes = votes @ np.exp(14 * (np.cos((bins[:, None] - bins) * 2 * np.pi / _TURN_BINS) - 1))
    best = votes.argmax(axis=1)
    before, top, after = (votes[rows, (best + n) % _TURN_BINS] for n in (-1, 0, 1))
    peak = best + 0.5 * (after - before) / (2 * top - before - after + 1e-9)
    angles: Plane = (peak * (2 * np.pi / _TURN_BINS)).astype(np.float32)
    return angles


def _descriptors(plane: Plane, x: Plane, y: Plane, sigma: Plane, angle: Plane) -> Plane:
    lengths, turns = _gradients(plane, x, y, 0.9 * sigma, angle, _PATCH)
    place = (np.arange(_PATCH) + 0.5) * _CELLS / _PATCH - 0.5
    shares = np.maximum(0, 1 - abs(place - np.arange(_CELLS)[:, None]))
    shares *= np.exp(-0.5 * ((place - place.mean()) / (_CELLS / 2)) ** 2)
    pooling = np.kron(shares, shares).T.astype(np.float32)
    histograms = np.empty((len(x), _CELLS**2, _BINS), np.float32)
    for direction in range(_BINS):
        away = turns - np.float32(direction / _BINS)
        nearness = np.maximum(0, 1 - _BINS * abs(away - np.rint(away)))
        histograms[..., direction] = (lengths * nearness) @ pooling
    flat = histograms.reshape(len(x), -1)
    # Square roots of shares compare better than the sums do (Arandjelović and Zisserman 2012).
    levels: Plane = np.minimum(512 * np.sqrt(flat / (flat.sum(axis=1, keepdims=True) + 1e-9)), 255)
    return levels
