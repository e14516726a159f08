"""How likely an innocent codeword is to fit evidence so well. The docs derive the bound.

A polar codeword's signs are far from independent, so their sum with the evidence has a heavier tail
than a normal one. Nothing is assumed here about that tail, or about the evidence. An innocent
codeword is a uniform draw from the code, so it is also a uniform draw from its coset of any
subcode: its *null coset*. The subcode is chosen so that the words that fit as well can be counted.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from spreadmark._framing import polar
from spreadmark._framing.frame import LONGEST_CODEWORD

SMALLEST_P_VALUE = 2.0**-44
"""Every length of message has a large enough coset for a p-value this small to mean something."""

TAG_COLLISION = 32 * 2.0**-48
"""That a codeword has the tag or id of one of up to 32 that are in the copy, and so is no draw."""

# Every fourth sign belongs to one strand, and the subcode changes each strand by itself.
_STRANDS = 4
_MOST_BITS_A_STRAND = 16
_LEVELS = 512


def p_value(agreement: NDArray[np.float64], bit_count: int) -> float:
    """Return the share of a codeword's null coset, itself included, that fits at least as well.

    `agreement` is the evidence times the codeword's signs, and the code protects `bit_count` bits.
    """
    first, second = _strand_code(bit_count)
    strands = agreement.reshape(-1, _STRANDS).T
    strands = (strands / (abs(strands).max() + 1e-300)).astype(np.float32)
    fits = np.array([((first * strand) @ second.T).ravel() for strand in strands])
    # The whole coset gets this same step, so the rounded fit is as fair a test as the exact one.
    step = abs(fits).max() / _LEVELS + 1e-30
    levels = np.rint(fits / step).astype(np.intp) + _LEVELS
    shares = [np.bincount(strand) / len(strand) for strand in levels]
    total = functools.reduce(np.convolve, shares)
    return min(1.0, float(total[levels[:, 0].sum() :].sum()))


@functools.cache
def _strand_code(bit_count: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return two sets of signs whose products are the ways to change a strand. Row 0 is none."""
    length = LONGEST_CODEWORD // _STRANDS
    free = polar._carriers(LONGEST_CODEWORD, bit_count).reshape(length, _STRANDS).all(axis=1)
    # A strand is a shorter polar code, whose carriers are again its most reliable inputs.
    count = min(int(free.sum()), _MOST_BITS_A_STRAND)
    generators = 1 - 2 * polar.encode(np.eye(count, dtype=np.uint8), length).astype(np.float32)
    return _products(generators[::2]), _products(generators[1::2])


def _products(generators: NDArray[np.float32]) -> NDArray[np.float32]:
    products = np.ones((1, generators.shape[1]), np.float32)
    for generator in generators:
        products = np.vstack([products, products * generator])
    return products
