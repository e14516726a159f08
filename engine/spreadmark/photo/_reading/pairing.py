"""Solve for the matrices that take pilots onto peaks, and keep those that an edit could make."""

from typing import cast

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import inner_kernel, kernel
from spreadmark.photo._imaging.spectrum import Lattice, Points

# By how much one axis may be stretched against the other. The freer the search, the less.
_MOST_STRETCH, _MOST_SKEWED_STRETCH, _MOST_UPRIGHT_STRETCH = 4.5, 2.6, 1.45
# For a literal 0, numba would compile each callee a second time.
_ZERO = cast(int, np.intp(0))


@inner_kernel
def _add_if_plausible(
    matrix: tuple[float, float, float, float],
    least: float,
    most: float,
    stretch: float,
    found: Lattice,
    count: int,
) -> int:
    """Put a matrix at `count` if its scale and its stretch are in range; return the new count."""
    a, b, c, d = matrix
    area = abs(a * d - b * c)
    balanced = a * a + b * b + c * c + d * d < (stretch + 1 / stretch) * area
    if not (balanced and least * least < area < most * most):
        return count
    found[count, 0, 0], found[count, 0, 1], found[count, 1, 0], found[count, 1, 1] = matrix
    return count + 1


@kernel
def keep_plausible(m: Lattice, least: float, most: float) -> int:
    count = _ZERO
    for n in range(len(m)):
        matrix = m[n, 0, 0], m[n, 0, 1], m[n, 1, 0], m[n, 1, 1]
        count = _add_if_plausible(matrix, least, most, _MOST_STRETCH, m, count)
    return count


@kernel
def pair_peaks(peaks: Points, inverses: Lattice, least: float, most: float, found: Lattice) -> int:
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
def pair_matches(
    pilots: NDArray[np.complex128],
    ratios: NDArray[np.complex128],
    least: float,
    most: float,
    found: Lattice,
) -> int:
    """Solve for each two matches of a pilot with the peak that is `ratios` times it."""
    count = _ZERO
    for first in range(len(pilots)):
        p, ratio = pilots[first], ratios[first]
        for second in range(first):
            if abs(ratios[second].real - ratio.real) > 0.3 * ratio.real:
                continue
            q = pilots[second]
            cross = p.real * q.imag - p.imag * q.real
            if abs(cross) < 0.5 * abs(p.real * q.real + p.imag * q.imag):
                continue
            r, s = p * ratio * (1 / cross), q * ratios[second] * (1 / cross)
            across, down = r * q.imag - s * p.imag, s * p.real - r * q.real
            matrix = across.real, down.real, across.imag, down.imag
            count = _add_if_plausible(matrix, least, most, _MOST_UPRIGHT_STRETCH, found, count)
    return count
