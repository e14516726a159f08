"""Count, for each sketch, the keypoints that it shares with a leak in one arrangement.

It is the leak's keypoints that are filed by word, and the sketches stream past them. So a
collection needs no structure of its own, and a picture joins or leaves it at no cost.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import inner_kernel, kernel
from spreadmark._originals.sketches import (
    PLACE_STEPS,
    SKETCHES_A_TICK,
    STEPS_PER_OCTAVE,
    TURN_STEPS,
    WORD_BITS,
    Sketch,
    projected,
    signatures_of,
    words_of,
)
from spreadmark._registration.features import Features

# A keypoint is filed under every word that its least certain bits could make.
_UNCERTAIN_BITS = 5
_MOST_DIFFERING_BITS = 13
# Two pairs agree if the scales and turns that they imply differ by less than this share, and the
# one puts the other's keypoint within this share of the distance between them.
_TURN_SLACK, _PLACE_SLACK = 0.5, 0.3
# Keypoints this near, in steps of a pose, are one spot at several scales, and agree by nature.
_SAME_SPOT = 3.0
_MOST_SEEDS = 48
# A keypoint that meets more than this share of the sketches, as a letter's does, counts for less.
_COMMON_SHARE, _COMMON_AT_LEAST = 0.01, 30
# A sketch with so few pairs beside the leader's votes is not worth counting.
_FAR_BEHIND = 0.2
_COUNTS_A_TICK = 200


class Ballot:
    """A leak's keypoints, in one or more views of it, ready to meet sketches."""

    def __init__(self, views: Sequence[Features]) -> None:
        values = np.vstack([projected(view) for view in views])
        self._views = np.repeat(np.arange(len(views)), [len(view.places) for view in views])
        self._places = np.concatenate(
            [view.places @ (1, 1j) for view in views], dtype=np.complex128
        )
        self._frames = np.concatenate([view.sizes * np.exp(1j * view.angles) for view in views])
        uncertain = np.argsort(abs(values[:, :WORD_BITS]), axis=1)[:, :_UNCERTAIN_BITS]
        choices = np.arange(1 << _UNCERTAIN_BITS) >> np.arange(_UNCERTAIN_BITS)[:, None] & 1
        words = (words_of(values > 0)[:, None] ^ (1 << uncertain) @ choices).ravel()
        self._keypoints = (np.argsort(words, kind="stable") >> _UNCERTAIN_BITS).astype(np.int32)
        self._signatures = signatures_of(values > 0)[self._keypoints]
        counts = np.bincount(words, minlength=1 << WORD_BITS)
        self._starts = np.append(0, counts.cumsum()).astype(np.int32)

    def votes(self, sketches: Sequence[Sketch], tick: Callable[[], None]) -> NDArray[np.float64]:
        """Count the keypoints that each sketch shares with the leak. Chance gives up to 6."""
        met, pairs = np.zeros(len(self._places), np.int32), []
        for index, sketch in enumerate(sketches):
            if index % SKETCHES_A_TICK == 0:
                tick()
            pairs.append(self._pairs(sketch, met))
        common = max(_COMMON_AT_LEAST, _COMMON_SHARE * len(sketches))
        weights = np.sqrt(common / np.maximum(met, common))
        ours = self._views, self._places, self._frames, weights
        votes, most = np.zeros(len(sketches)), 0.0
        by_pairs = sorted(range(len(pairs)), key=lambda index: -len(pairs[index]))
        for rank, index in enumerate(by_pairs):
            if rank % _COUNTS_A_TICK == 0:
                tick()
            if len(pairs[index]) <= _FAR_BEHIND * most:
                break
            votes[index] = count = _agreement(pairs[index], sketches[index].poses, *ours)
            most = max(most, count)
        return votes

    def _pairs(self, sketch: Sketch, met: NDArray[np.int32]) -> NDArray[np.int32]:
        room = np.empty((len(sketch.words), 2), np.int32)
        filed = self._starts, self._signatures, self._keypoints
        return room[: _pair(sketch.words, sketch.signatures, *filed, met, room)].copy()


@kernel
def _pair(
    words: NDArray[np.uint16],
    signatures: NDArray[np.uint64],
    starts: NDArray[np.int32],
    filed_signatures: NDArray[np.uint64],
    filed_keypoints: NDArray[np.int32],
    met: NDArray[np.int32],
    pairs: NDArray[np.int32],
) -> int:
    """Pair each of a sketch's keypoints with the leak's nearest, if near. Count the pairs."""
    count = 0
    for theirs in range(len(words)):
        word = np.int64(words[theirs])
        least, nearest = _MOST_DIFFERING_BITS + 1, -1
        for at in range(starts[word], starts[word + 1]):
            differing = _bits_set(signatures[theirs] ^ filed_signatures[at])
            if differing < least:
                least, nearest = differing, filed_keypoints[at]
        if nearest >= 0:
            pairs[count, 0], pairs[count, 1] = theirs, nearest
            met[nearest] += 1
            count += 1
    return count


@inner_kernel
def _bits_set(value: np.uint64) -> int:
    count = 0
    while value:  # the compiler knows this loop, and makes one instruction of it
        value &= value - np.uint64(1)
        count += 1
    return count


@kernel
def _agreement(
    pairs: NDArray[np.int32],
    poses: NDArray[np.uint8],
    views: NDArray[np.intp],
    places: NDArray[np.complex128],
    frames: NDArray[np.complex128],
    weights: NDArray[np.float64],
) -> float:
    """Each pair implies a turn, a scale and a shift. Weigh the largest group that shares them."""
    count = len(pairs)
    targets, maps = np.empty(count, np.complex128), np.empty(count, np.complex128)
    for n in range(count):
        pose = poses[pairs[n, 0]]
        size, angle = PLACE_STEPS * 0.5 ** (pose[3] / STEPS_PER_OCTAVE), pose[2] / TURN_STEPS
        targets[n] = complex(pose[0], pose[1])
        maps[n] = size * np.exp(2j * np.pi * angle) / frames[pairs[n, 1]]
    best = 0.0
    for seed in range(0, count, count // _MOST_SEEDS + 1):
        ours = pairs[seed, 1]
        total = weights[ours]
        for other in range(count):
            keypoint = pairs[other, 1]
            if views[keypoint] != views[ours]:
                continue
            if _square(maps[other] - maps[seed]) > _TURN_SLACK**2 * _square(maps[seed]):
                continue
            seen = targets[other] - targets[seed]
            expected = (maps[seed] + maps[other]) / 2 * (places[keypoint] - places[ours])
            if _square(seen) > _SAME_SPOT**2 and (
                _square(seen - expected) < _PLACE_SLACK**2 * _square(seen)
            ):
                total += weights[keypoint]
        best = max(best, total)
    return best


@inner_kernel
def _square(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag
