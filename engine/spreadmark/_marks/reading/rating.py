"""Rate lattices by the power at their pilots, and move one to where that is highest."""

import math

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.luma import Plane
from spreadmark._imaging.spectrum import Lattice, Points, Scores
from spreadmark._kernels import inner_kernel, kernel
from spreadmark._marks.format.tile import PILOT_COUNT

Guesses = NDArray[np.float32]
"""Count x 2 x 2: matrices that take cycles per tile to cycles per pixel."""

INNER_PILOTS = 14
"""Shrinking, blur and compression may leave only these, so they are also judged on their own."""

_INNER_SHARE = INNER_PILOTS / PILOT_COUNT
# This gives their sum the same spread in noise as the sum of all.
_INNER_GAIN = _INNER_SHARE**-0.5
# Guesses are rated this many at a time, a pilot at a time, so that the loops vectorise.
_BLOCK = 512


def best_guesses(scores: Scores, pilots: Points, guesses: Guesses, count: int) -> Guesses:
    """Return the guesses with the highest sums of the scores that are nearest to the pilots."""
    if len(guesses) <= count:
        return guesses
    inner, outer = sums = np.zeros((2, len(guesses)), np.int32)
    terms, places = np.empty((4, _BLOCK), np.float32), np.empty(_BLOCK, np.uint32)
    _add_scores(scores, pilots, guesses.reshape(-1, 4), terms, places, sums)
    ratings = np.maximum(inner + outer, np.float32(_INNER_GAIN) * inner, dtype=np.float32)
    return guesses[np.argpartition(ratings, -count)[-count:]]


@kernel
def _add_scores(
    scores: Scores,
    pilots: Points,
    guesses: Guesses,
    terms: Plane,
    places: NDArray[np.uint32],
    sums: NDArray[np.int32],
) -> None:
    rows, columns = np.int32(scores.shape[0]), np.int32(scores.shape[1])
    width, height = np.float32(2 * columns - 2), np.float32(rows)
    right, bottom = np.float32(columns), np.float32(rows / 2)
    flat, a, b, c, d = scores.reshape(-1), terms[0], terms[1], terms[2], terms[3]
    for start in range(0, len(guesses), _BLOCK):
        block = guesses[start : start + _BLOCK]
        for n in range(len(block)):
            a[n], b[n] = width * block[n, 0], width * block[n, 1]
            c[n], d[n] = height * block[n, 2], height * block[n, 3]
        for p in range(len(pilots)):
            u, v = np.float32(pilots[p, 0]), np.float32(pilots[p, 1])
            for n in range(len(block)):
                x, y = a[n] * u + b[n] * v, c[n] * u + d[n] * v
                x, y = np.rint(abs(x)), np.rint(y if x >= 0 else -y)
                place = np.int32(np.int32(y + height if y < 0 else y) * columns + np.int32(x))
                places[n] = place if (x < right) & (abs(y) < bottom) else np.int32(0)
            total = sums[int(p + 0.5 > _INNER_SHARE * len(pilots)), start:]
            for n in range(len(block)):
                total[n] += flat[places[n]]


@inner_kernel
def _rate_finely(scores: Scores, pilots: Points, m: Lattice, move: Lattice, step: float) -> float:
    rows, columns = scores.shape
    a, b = m[0, 0] + step * move[0, 0], m[0, 1] + step * move[0, 1]
    c, d = m[1, 0] + step * move[1, 0], m[1, 1] + step * move[1, 1]
    total, inner = 0.0, 0.0
    for p in range(len(pilots)):
        if p == INNER_PILOTS:
            inner = total
        x, y = a * pilots[p, 0] + b * pilots[p, 1], c * pilots[p, 0] + d * pilots[p, 1]
        x, y = abs(x), y if x >= 0 else -y
        if x < columns - 1 and 2 * abs(y) < rows:
            left, top = int(x), math.floor(y)
            s, t = x - left, y - top
            first, second = np.uintp(left), np.uintp(left + 1)
            total += (1 - t) * ((1 - s) * scores[top, first] + s * scores[top, second])
            total += t * ((1 - s) * scores[top + 1, first] + s * scores[top + 1, second])
    return max(total, _INNER_GAIN * inner)


@kernel
def climb(
    scores: Scores, pilots: Points, lattices: Lattice, moves: Lattice, ratings: NDArray[np.float64]
) -> None:
    """Move each lattice uphill in place, and give it a rating."""
    for n in range(len(lattices)):
        lattice, stride = lattices[n], 1.0
        best = _rate_finely(scores, pilots, lattice, moves[0], 0.0)
        for _ in range(12):
            start = best
            for turn in range(2 * len(moves)):
                move, step = moves[turn // 2], stride if turn % 2 else -stride
                rating = _rate_finely(scores, pilots, lattice, move, step)
                if rating > best:
                    best = rating
                    for i in range(4):
                        lattice[i // 2, i % 2] += step * move[i // 2, i % 2]
            if best == start:
                stride /= 2
                if stride < 0.2:
                    break
        ratings[n] = best
