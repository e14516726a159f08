"""Pair the features of two pictures, and find the homography that most pairs agree on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.maps import Matrix, Places, affine, homography, project
from spreadmark._registration.features import Features

# A pair counts if the runner-up is this much further off, in squared distance.
_DISTINCT = 0.8
_MOST_PAIRS = 600
_SEEDS = 100
_TRIPLES = 300
_FEWEST_PAIRS = 5
_PAIRS_FOR_PERSPECTIVE = 12
_CONVINCING_PAIRS = 25


@dataclass(frozen=True)
class Consensus:
    """A map from the leak to the original, and the places in the leak that vouch for it."""

    matrix: Matrix
    places: Places


def consensuses(leak: Features, original: Features) -> Iterator[Consensus]:
    """Yield a map for each way of seeing the leak that has one, the convincing ones at once."""
    doubtful = []
    for inverted in (False, True):
        for mirrored in (False, True):
            found = _consensus(leak.seen_as(mirrored=mirrored, inverted=inverted), original)
            if found is None:
                continue
            if mirrored:
                found = Consensus(found.matrix * (-1, 1, 1), found.places * (-1, 1))
            if len(found.places) >= _CONVINCING_PAIRS:
                yield found
            else:
                doubtful.append(found)
    yield from sorted(doubtful, key=lambda found: -len(found.places))[:2]


def _pairs(leak: Features, original: Features) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the indices of features that are each other's clear match, clearest first."""
    ours, theirs = (side.descriptors.astype(np.float32) for side in (leak, original))
    for side in (ours, theirs):
        side /= np.linalg.norm(side, axis=1, keepdims=True) + 1e-9
    likeness, rows = ours @ theirs.T, np.arange(len(ours))
    nearest = likeness.argmax(axis=1)
    distance = 1.001 - likeness[rows, nearest]
    likeness[rows, nearest] = 0
    ratio = distance / (1.001 - likeness.max(axis=1))
    order = np.argsort(ratio, kind="stable")[: np.count_nonzero(ratio < _DISTINCT)]
    order = order[np.sort(np.unique(nearest[order], return_index=True)[1])][:_MOST_PAIRS]
    return order, nearest[order]


def _consensus(leak: Features, original: Features) -> Consensus | None:
    if min(len(leak.places), len(original.places)) < _FEWEST_PAIRS:
        return None
    ours, theirs = _pairs(leak, original)
    if len(ours) < _FEWEST_PAIRS:
        return None
    sources, targets = leak.places[ours], original.places[theirs]
    turns = np.exp(1j * (original.angles[theirs] - leak.angles[ours]))
    pool = _roughly_alike(sources, targets, turns * original.sizes[theirs] / leak.sizes[ours])
    if len(pool) < _FEWEST_PAIRS:
        return None

    slack = 0.5 * original.sizes[theirs] + 0.012 * np.ptp(targets[pool], axis=0).max()
    agreed = pool[_best_triple(sources[pool], targets[pool], 1.5 * slack[pool])]
    for tightness in (2, 2, 1.5, 1, 1, 0.6):
        if len(agreed) < _FEWEST_PAIRS:
            return None
        matrix = _fitted(sources[agreed], targets[agreed])
        with np.errstate(all="ignore"):
            errors = np.linalg.norm(project(matrix, sources) - targets, axis=1)
        agreed = np.flatnonzero(errors < tightness * slack)
    if len(agreed) < _FEWEST_PAIRS:
        return None
    return Consensus(_fitted(sources[agreed], targets[agreed]), sources[agreed])


def _roughly_alike(
    sources: Places, targets: Places, similarities: NDArray[np.complex128]
) -> NDArray[np.intp]:
    """Each pair implies a turn, a scale and a shift. Return the largest group that shares them."""
    ours, theirs = sources @ (1, 1j), targets @ (1, 1j)
    seeds = similarities[:_SEEDS, None]
    expected, seen = seeds * (ours - ours[:_SEEDS, None]), theirs - theirs[:_SEEDS, None]
    alike = (abs(seen - expected) <= 0.5 * abs(expected)) & (
        abs(np.log(similarities / seeds)) < 0.7
    )
    return np.flatnonzero(alike[alike.sum(axis=1).argmax()])


def _best_triple(sources: Places, targets: Places, slack: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return the pairs that agree with the best affine map through three of them (RANSAC)."""
    rows = np.column_stack([sources, np.ones(len(sources))])
    triples = np.random.default_rng(0).integers(0, len(rows), (_TRIPLES, 3))
    triples = triples[abs(np.linalg.det(rows[triples])) > 1]
    if not len(triples):
        return np.zeros(len(rows), np.bool_)
    errors = rows @ np.linalg.solve(rows[triples], targets[triples]) - targets
    agree: NDArray[np.bool_] = errors[..., 0] ** 2 + errors[..., 1] ** 2 < slack**2
    best: NDArray[np.bool_] = agree[agree.sum(axis=1).argmax()]
    return best


def _fitted(sources: Places, targets: Places) -> Matrix:
    if len(sources) >= _PAIRS_FOR_PERSPECTIVE:
        with np.errstate(all="ignore"):
            return homography(sources, targets)
    solution = np.linalg.lstsq(np.column_stack([sources, np.ones(len(sources))]), targets)[0]
    return affine(solution[:2].T, solution[2])
