"""Tell a recipient's own copy from a smaller version of it that was mixed into another picture.

Whoever has seen a small version can put its coarse octaves under anyone's fine detail. They cannot
make its fine octaves, so those must be there wherever the original's fine detail is.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spreadmark._imaging.blocks import BLOCK
from spreadmark._tracing.fine import LEAST_ORDERS, FineEvidence

# Fine octaves are tested where this score was to be expected. They are there if they reach that
# score or this share of the expected one, which is rough: honest edits leave 0.3 to 1 of it.
_TELLING, _THERE, _LEAST_SHARE = 12.0, 4.0, 0.2
# Beyond what is commonly published, in cycles across, even a small share must show this faintly.
_PUBLISHED_CYCLES, _AMPLE, _FAINTLY_THERE = 450, 18.0, 3.0


class Reach(NamedTuple):
    """What a leak has of someone's fine octaves."""

    side: int = 0
    """The longest side of the smallest picture that could hold as much. Zero if it has none."""
    is_missing: bool = False
    """Whether it has finer detail of the picture than of their mark."""


def reaches(
    evidence: FineEvidence,
    fine: NDArray[np.float64],
    coarse: NDArray[np.float64],
    is_old: NDArray[np.bool_],
) -> list[Reach]:
    """Judge everyone who is confirmed, from their scores on each row of `fine` and on the waves."""
    coarse = np.maximum(coarse, 1)
    sides = max(evidence.size) * (LEAST_ORDERS + 1) // BLOCK
    cycles = math.sqrt(math.prod(evidence.size)) * LEAST_ORDERS / (2 * BLOCK)
    is_unpublished = cycles > _PUBLISHED_CYCLES
    # Fine octaves with no waves under them are proof of a swap, however faint they are.
    swapped_at = np.flatnonzero((fine[coarse < _THERE] > _THERE + 1).any(axis=0))[-1:]
    judged = []
    for own, waves, old in zip(fine, coarse, is_old, strict=True):
        expected = evidence.expected * waves / coarse.sum()
        # Someone else's fine octaves show what the leak has kept, even with no original.
        by_others = (fine * np.minimum(1, waves / coarse)[:, None]).max(axis=0)
        expected = np.maximum(expected, by_others * is_unpublished)
        finest = np.flatnonzero(expected > _TELLING)[-1:]
        tests = [(row, min(_THERE, _LEAST_SHARE * expected[row])) for row in finest]
        is_ample = is_unpublished & (evidence.expected > _AMPLE)
        tests += [(row, _FAINTLY_THERE) for row in np.flatnonzero(is_ample)[:1]]
        if old:  # version 1 has none to miss, so only a proven swap counts against it
            tests = []
        tests += [(row, _THERE) for row in swapped_at if waves > _THERE]
        is_missing = any(own[row] < least for row, least in tests)
        judged.append(Reach(int(sides[own > _THERE].max(initial=0)), is_missing))
    return judged
