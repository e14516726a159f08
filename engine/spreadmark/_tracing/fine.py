"""Evidence of the layer's fine octaves, weighed by what the leak has kept of each order."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.blocks import BLOCK, DCT
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.maps import Places, grid
from spreadmark._imaging.pyramid import stored_corner
from spreadmark._imaging.resampling import sampled
from spreadmark._imaging.warp import Warp
from spreadmark._keys import Key
from spreadmark._marks.format.fine import ORDERS, Carriers, carriers_of
from spreadmark._marks.format.layer import SLOTS
from spreadmark._marks.format.placement import PERIODS, Placement, period_index
from spreadmark._registration.pictures import Leak, Original
from spreadmark._tracing.turns import Turn

LEAST_ORDERS = np.arange(2, BLOCK)
"""Each row of evidence is of the cosines from one of these orders up."""

# A leak with fewer pixels than this for each marked one holds none of the fine octaves.
_LEAST_SCALE = 0.4
_FEWEST_BLOCKS = 24
# A block is moved to fit its own detail so many times, by at most so many pixels each.
_ROUNDS, _MOST_MOVE = 2, 0.7
# Detail that seems lost is sought up to so many pixels off, and must correlate this much better.
_FINE, _MOSTLY_LOST, _MOST_SHIFT, _BETTER_FIT = ORDERS >= 4, 0.5, 4, 0.3
# The variance that rounding leaves in a coefficient, and the most that one counts for, in sigmas.
_LEAST_VARIANCE, _LOUDEST = 1.0, 4.0
# In blocks: how firmly the leak's filter is held to one that treats each cosine by itself.
_STIFFNESS = 60.0
_NEARBY = np.exp(-0.5 * np.square(ORDERS[:, None] - ORDERS) / 1.5**2).astype(np.float32) * (
    ORDERS > 0
)


class FineEvidence(NamedTuple):
    values: NDArray[np.float64]
    """A value for each slot, in a row for each of `LEAST_ORDERS`."""
    expected: NDArray[np.float64]
    """What an unmixed copy's recipient would score on each row. Zero where that is not known."""
    size: tuple[int, int]
    """Of the picture that was marked."""


def with_original(
    leak: Leak, original: Original, warp: Warp, placement: Placement, key: Key
) -> FineEvidence | None:
    """Return None if the original is not at the size that was marked, or the leak is too small."""
    index = placement.period_index
    if index is None or PERIODS[index] != placement.period or warp.scale > 1 / _LEAST_SCALE:
        return None
    carriers = carriers_of(original.picture, placement.corner, placement.period, key)
    corners = BLOCK * np.column_stack([carriers.columns, carriers.rows])
    pixels = corners[:, None] + grid(BLOCK, BLOCK).reshape(-1, 2) + 0.5
    pixels = np.where(placement.corner, placement.corner - pixels, pixels)
    # A warp is as good as straight within one block.
    first, across, down = np.moveaxis(
        warp.undone(pixels[:, [0, BLOCK - 1, -BLOCK]].reshape(-1, 2)).reshape(-1, 3, 2), 1, 0
    )
    axes = np.stack([across - first, down - first], axis=1) / (BLOCK - 1)
    with np.errstate(invalid="ignore"):
        ends = np.array([first, across, down, across + down - first])
        shown = ((ends > warp.box[0]) & (ends < warp.box[1])).all(axis=(0, 2))
    if shown.sum() < _FEWEST_BLOCKS:
        return None
    host = carriers.coefficients[shown]
    first, axes = first[shown], axes[shown]
    seen = _registered(leak, first, axes, host, 1 / warp.scale)
    errors, variances, kept = _cancelled(seen, host)
    if kept[_FINE].mean() < _MOSTLY_LOST and (moved := _moved(leak, first, axes, host)) is not None:
        errors, variances, kept = _cancelled(np.where(_FINE, moved, seen), host)
    return _pooled(carriers, shown, errors, variances, kept, original.size)


def without_original(leak: Leak, key: Key, turn: Turn) -> FineEvidence | None:
    """Take the leak for the whole of the marked picture, at the size at which it was marked."""
    picture = turn.undone_in(leak.in_full())
    corner = stored_corner(leak.size, picture.orientation)
    carriers = carriers_of(picture, corner, PERIODS[period_index(*leak.size)], key)
    if len(seen := carriers.coefficients) < _FEWEST_BLOCKS:
        return None
    everything, kept = np.ones(len(seen), np.bool_), np.ones(BLOCK**2, np.float32)
    evidence = _pooled(carriers, everything, turn.sign * seen, _variances(seen), kept, leak.size)
    return evidence._replace(expected=np.zeros(len(LEAST_ORDERS)))


def _registered(leak: Leak, first: Places, axes: Places, host: Plane, scale: float) -> Plane:
    """Return the leak's coefficients in each block, in the original's contrast.

    Each block is moved to where its own detail fits best (Lucas and Kanade 1981).
    """
    level = leak.level(max(1.0, scale) if scale > 1.3 else 1)
    places = (
        first[:, None] + grid(BLOCK, BLOCK).reshape(-1, 2) @ axes - level.origin
    ) / level.pixel
    # Only the neighbourhood of each block is copied, one above the other.
    side = math.ceil(np.percentile(np.ptp(places, axis=1), 99)) + 10
    starts = np.rint(places.mean(axis=1) - side / 2).astype(np.intp)
    x, y = ((starts[:, n, None] + np.arange(side)).clip(0, level.size[n] - 1) for n in (0, 1))
    patches = level.plane[y[:, :, None], x[:, None]].reshape(-1, side)
    places = places - starts[:, None] + np.outer(np.arange(len(starts)), (0, side))[:, None]

    detail = host * (ORDERS > 0)
    gradient = np.gradient((detail @ DCT).reshape(-1, BLOCK, BLOCK), axis=(2, 1))
    slopes = np.stack(gradient, axis=1).reshape(-1, 2, BLOCK**2) @ DCT.T * (ORDERS > 0)
    normal = slopes @ slopes.swapaxes(1, 2)
    normal += np.eye(2) * (20 + 0.02 * np.trace(normal, axis1=1, axis2=2))[:, None, None]
    coarse = detail * (ORDERS < 3)
    for left in range(_ROUNDS, -1, -1):
        seen = sampled(patches, places[..., 0], places[..., 1]) @ DCT.T
        shared, power = (seen * coarse).sum(axis=1), np.square(coarse).sum(axis=1) + 1e-6
        usual = np.median(shared / power)
        gains = (shared + 300 * usual) / (power + 300)
        seen = seen * (ORDERS > 0) / np.copysign(np.maximum(abs(gains), 0.05), gains)[:, None]
        if left:
            moves = np.linalg.solve(normal, slopes @ (detail - seen)[..., None])[..., 0]
            places = places + (moves.clip(-_MOST_MOVE, _MOST_MOVE)[:, None] @ axes) / level.pixel
    return np.asarray(seen, np.float32)


def _moved(leak: Leak, first: Places, axes: Places, host: Plane) -> Plane | None:
    """Return the leak's coefficients where its fine detail lies, if that was shifted or negated."""
    level, detail = leak.level(1), host * _FINE

    def seen(shift: Places, blocks: slice) -> Plane:
        places = first[blocks, None] + (grid(BLOCK, BLOCK).reshape(-1, 2) + shift) @ axes[blocks]
        return level.at(*np.moveaxis(places, 2, 0).astype(np.float32)) @ DCT.T

    def fit(shift: Places) -> float:
        ours, theirs = detail[some], seen(shift, some) * _FINE
        return float(np.vdot(ours, theirs) / (np.linalg.norm(ours) * np.linalg.norm(theirs) + 1e-6))

    some = slice(None, None, len(host) // _FEWEST_BLOCKS)
    shifts = grid(2 * _MOST_SHIFT + 1, 2 * _MOST_SHIFT + 1).reshape(-1, 2) - _MOST_SHIFT
    fits = np.array([fit(shift) for shift in shifts])
    best = abs(fits).argmax()
    sign = np.sign(np.vdot(host[some, 1:], seen(np.zeros(2), some)[:, 1:]))  # -1 for a negative
    if abs(fits[best]) < max(0, sign * fits[len(fits) // 2]) + _BETTER_FIT:
        return None
    return np.asarray(np.sign(fits[best]) * seen(shifts[best], slice(None)), np.float32)


def _cancelled(seen: Plane, host: Plane) -> tuple[Plane, Plane, Plane]:
    """Return what a linear filter of the host leaves, its variances, and each cosine's gain."""
    host = host * (ORDERS > 0)
    errors = seen - host
    for _ in range(2):
        trust = 1 / (4 + np.square(errors).mean(axis=1, keepdims=True))
        trusted = host * trust
        power = (trusted * host).sum(axis=0) + 1e-6
        alone = (trusted * seen).sum(axis=0) / power
        held = power * _STIFFNESS / len(host)
        normal, wanted = trusted.T @ host + np.diag(held), trusted.T @ seen + np.diag(held * alone)
        linear = np.linalg.solve(normal, wanted).astype(np.float32)
        errors = seen - host @ linear
    # Compression and denoising spare large coefficients, so the gain is taken from the usual ones.
    usual = host * trust / (1 + np.square(host / 8))
    kept = (usual * seen).sum(axis=0) / ((usual * host).sum(axis=0) + 1e-6)
    return errors, _variances(errors), np.minimum(kept, linear.diagonal()).clip(0, 1.5)


def _variances(errors: Plane) -> Plane:
    """Model each one's as its cosine's, times that of the cosines near it in its block."""
    squares = np.square(errors) + _LEAST_VARIANCE
    by_cosine = (squares / (squares @ _NEARBY.T / _NEARBY.sum(axis=1))).mean(axis=0)
    variances: Plane = by_cosine * ((squares / by_cosine) @ _NEARBY.T) / _NEARBY.sum(axis=1)
    return variances


def _pooled(
    carriers: Carriers,
    shown: NDArray[np.bool_],
    errors: Plane,
    variances: Plane,
    kept: Plane,
    size: tuple[int, int],
) -> FineEvidence:
    cosines, blocks = carriers.cosines[shown], np.arange(len(errors))[:, None]
    amplitudes = carriers.amplitudes[shown] * kept[cosines]
    # Another copy's mark in a blend is noise too, and lies in the very same cosines.
    noise = variances[blocks, cosines] + np.square(amplitudes) / 4
    deviations = (errors[blocks, cosines] / np.sqrt(noise)).clip(-_LOUDEST, _LOUDEST)
    weights = amplitudes / np.sqrt(noise)
    votes, slots = deviations * weights * carriers.signs[shown], carriers.slots[shown]
    values, expected = [], []
    for least in LEAST_ORDERS:
        own = ORDERS[cosines] >= least
        values.append(np.bincount(slots[own], votes[own], SLOTS))
        power = np.square(weights[own]).astype(np.float64)
        rest = (variances[blocks, cosines] / noise)[own]
        expected.append(power.sum() / math.sqrt(power @ (power + rest) + 1e-9))
    return FineEvidence(np.array(values), np.array(expected), size)
