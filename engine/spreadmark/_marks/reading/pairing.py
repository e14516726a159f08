"""Solve for the matrices that take pilots onto peaks, and keep those that an edit could make."""

from typing import cast

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.spectrum import Lattice, Points
from spreadmark._kernels import inner_kernel, kernel
from spreadmark._marks.reading.rating import Guesses

# By how much one axis may be stretched against the other. The freer the search, the less.
_MOST_SKEWED_STRETCH, _MOST_UPRIGHT_STRETCH = 2.6, 1.45
# Two matches are paired if the logarithms of their scales are this near.
_SAME_SCALE = 0.3
# For a literal 0, numba would compile each callee a second time.
_ZERO = cast(int, np.intp(0))


@inner_kernel
def _add_if_plausible(
    matrix: tuple[float, float, float, float],
    least: float,
    most: float,
    stretch: float,
    found: Guesses,
    count: int,
) -> int:
    """Put a matrix at `count` if its scale and its stretch are in range; return the new count."""
    a, b, c, d = matrix
    area = abs(a * d - b * c)
    balanced = a * a + b * b + c * c + d * d < (stretch + 1 / stretch) * area
    # It is written in any case, which is quicker than a branch that cannot be foreseen.
    found[count, 0, 0], found[count, 0, 1], found[count, 1, 0], found[count, 1, 1] = matrix
    return count + (balanced & (least * least < area) & (area < most * most))


@kernel
def anchor_peaks(
    peaks: Points,
    pilots: Points,
    span: Lattice,
    least: float,
    most: float,
    stretch: float,
    found: Guesses,
) -> int:
    """Solve for each sum of the two matrices of `span` that takes a pilot to a peak."""
    count, m = _ZERO, span
    for p in range(len(pilots)):
        u, v = pilots[p, 0], pilots[p, 1]
        x0, y0 = m[0, 0, 0] * u + m[0, 0, 1] * v, m[0, 1, 0] * u + m[0, 1, 1] * v
        x1, y1 = m[1, 0, 0] * u + m[1, 0, 1] * v, m[1, 1, 0] * u + m[1, 1, 1] * v
        for n in range(len(peaks)):
            s = (peaks[n, 0] * y1 - peaks[n, 1] * x1) / (x0 * y1 - y0 * x1)
            t = (peaks[n, 1] * x0 - peaks[n, 0] * y0) / (x0 * y1 - y0 * x1)
            a, b = s * m[0, 0, 0] + t * m[1, 0, 0], s * m[0, 0, 1] + t * m[1, 0, 1]
            c, d = s * m[0, 1, 0] + t * m[1, 1, 0], s * m[0, 1, 1] + t * m[1, 1, 1]
            count = _add_if_plausible((a, b, c, d), least, most, stretch, found, count)
    return count


@kernel
def pair_peaks(peaks: Points, inverses: Lattice, least: float, most: float, found: Guesses) -> int:
    count, m = _ZERO, inverses
    for first in range(len(peaks)):
        for second in range(first):
            x0, y0, x1, y1 = peaks[first, 0], peaks[first, 1], peaks[second, 0], peaks[second, 1]
            for n in range(len(m)):
                a, b = x0 * m[n, 0, 0] + x1 * m[n, 1, 0], x0 * m[n, 0, 1] + x1 * m[n, 1, 1]
                c, d = y0 * m[n, 0, 0] + y1 * m[n, 1, 0], y0 * m[n, 0, 1] + y1 * m[n, 1, 1]
                count = _add_if_plausible(
                    (a, b, c, d), least, most, _MOST_SKEWED_STRETCH, found, count
                )
    return count


@kernel
def pair_matches(matches: NDArray[np.float64], least: float, most: float, found: Guesses) -> int:
    """Solve for each two rows of a pilot, a peak and a scale. They are sorted by the scale."""
    count, m = _ZERO, matches
    for first in range(len(m)):
        u0, v0, x0, y0 = m[first, 0], m[first, 1], m[first, 2], m[first, 3]
        for second in range(first + 1, len(m)):
            if m[second, 4] - m[first, 4] > _SAME_SCALE:
                break
            u1, v1, x1, y1 = m[second, 0], m[second, 1], m[second, 2], m[second, 3]
            cross = u0 * v1 - v0 * u1
            if abs(cross) < 0.5 * abs(u0 * u1 + v0 * v1):
                continue
            a, b = (x0 * v1 - x1 * v0) / cross, (x1 * u0 - x0 * u1) / cross
            c, d = (y0 * v1 - y1 * v0) / cross, (y1 * u0 - y0 * u1) / cross
            count = _add_if_plausible(
                (a, b, c, d), least, most, _MOST_UPRIGHT_STRETCH, found, count
            )
    return count
