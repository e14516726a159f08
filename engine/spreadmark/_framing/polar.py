"""A polar code and its successive-cancellation list decoder (Arıkan 2009; Tal and Vardy 2015).

Here a bit is 0 or 1 and a log-likelihood ratio (LLR) is log P(0)/P(1).
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import inner_kernel, kernel

# The reliability of an input is the sum of these over the set bits of its index, lowest first.
_WEIGHTS = (1000, 1189, 1414, 1682, 2000, 2378, 2828, 3364, 4000, 4757, 5657)


@functools.cache
def _carriers(length: int, count: int) -> NDArray[np.bool_]:
    """Mark the `count` most reliable of `length` inputs; the others are frozen to 0."""
    index = np.arange(length)
    reliability = sum(weight * (index >> bit & 1) for bit, weight in enumerate(_WEIGHTS))
    carriers = np.zeros(length, np.bool_)
    carriers[np.argsort(reliability, kind="stable")[length - count :]] = True
    return carriers


def encode(bits: NDArray[np.uint8], length: int) -> NDArray[np.uint8]:
    """Turn each row of `bits` into a codeword of `length` bits, a power of two."""
    words = np.zeros((len(bits), length), np.uint8)
    words[:, _carriers(length, bits.shape[1])] = bits
    for level in range(length.bit_length() - 1):
        pairs = words.reshape(-1, 2, 1 << level)
        pairs[:, 0] ^= pairs[:, 1]
    return words


def decode(llrs: NDArray[np.float32], count: int, list_size: int) -> NDArray[np.uint8]:
    """Return up to `list_size` rows of `count` bits that explain `llrs`, likeliest first."""
    length = len(llrs)
    # A node of `size` inputs keeps its values in columns size..2·size of a row. Paths share rows
    # until they write: `rows` says which row holds a path's LLRs, and its sums, at each level.
    beliefs = np.empty((list_size, 2 * length), np.float32)
    beliefs[0, length:] = llrs
    sums = np.empty((list_size, 2 * length), np.uint8)
    rows, spare_rows = np.zeros((2, list_size, 2, length.bit_length()), np.intp)
    costs, fork_costs = np.zeros((2, 2 * list_size), np.float32)
    forks = np.zeros((count, 2 * list_size), np.intp)
    found = np.empty((list_size, count), np.uint8)
    steps = _steps(length, count)
    return found[
        : _list_decode(steps, beliefs, sums, rows, spare_rows, costs, fork_costs, forks, found)
    ]


@functools.cache
def _steps(length: int, count: int) -> NDArray[np.intp]:
    """Plan the walk over the inputs. A run of frozen ones that fills a node is a single step.

    A step is its first input; the levels at which LLRs start to be renewed, at which it decides,
    and up to which it completes nodes; and whether it carries a bit.
    """
    carriers, depth = _carriers(length, count).tobytes(), length.bit_length() - 1
    steps, position = [], 0
    while position < length:
        top = min(depth - 1, _lowest_bit(position | length))
        carrier = carriers.find(1, position, position + (1 << top))
        frozen = 1 << top if carrier < 0 else carrier - position
        leaf = max(0, frozen.bit_length() - 1)
        steps.append((position, top, leaf, _lowest_bit(position + (1 << leaf)), frozen == 0))
        position += 1 << leaf
    return np.array(steps, np.intp)


def _lowest_bit(number: int) -> int:
    return (number & -number).bit_length() - 1


@inner_kernel
def _softplus_tail(x: np.float32) -> np.float32:
    """log(1 + exp(-|x|)), as a cubic with the right slope and curvature at zero."""
    rest = np.float32(1) - np.float32(0.25) * abs(x)
    return np.float32(2 / 3) * rest * rest * rest if rest > 0 else np.float32(0)


@inner_kernel
def _cost(llr: np.float32) -> np.float32:
    """Minus the log of the probability of a 0."""
    return np.float32(0.5) * (abs(llr) - llr) + _softplus_tail(llr)


@inner_kernel
def _descend(
    beliefs: NDArray[np.float32],
    sums: NDArray[np.uint8],
    rows: NDArray[np.intp],
    paths: int,
    level: int,
    is_right: int,
) -> None:
    """Give each path the LLRs of a node at `level`, from its parent's."""
    # Unsigned indices need no check for being negative, so these loops vectorise.
    size = np.uintp(1 << level)
    first, second = size + size, size + size + size
    for path in range(paths):
        parent, left = rows[path, 0, level + 1], rows[path, 1, level]
        if is_right:
            for i in range(size):
                a, b = beliefs[parent, first + i], beliefs[parent, second + i]
                beliefs[path, size + i] = b + (-a if sums[left, size + i] else a)
        else:
            for i in range(size):
                a, b = beliefs[parent, first + i], beliefs[parent, second + i]
                sure = np.float32(0.5) * (abs(a + b) - abs(a - b))
                beliefs[path, size + i] = sure + _softplus_tail(a + b) - _softplus_tail(a - b)
        rows[path, 0, level] = path


@inner_kernel
def _ascend(
    sums: NDArray[np.uint8], rows: NDArray[np.intp], path: int, bit: int, leaf: int, done: int
) -> None:
    """Re-encode the nodes that a decision completes, up to the next left child."""
    end = 2 << done
    for i in range(np.uintp(end - (1 << leaf)), np.uintp(end)):
        sums[path, i] = bit
    for level in range(leaf, done):
        half, left = np.uintp(1 << level), rows[path, 1, level]
        merged = np.uintp(end - (2 << level))
        for i in range(half):
            sums[path, merged + i] = sums[left, half + i] ^ sums[path, merged + half + i]
    rows[path, 1, done] = path


@kernel
def _list_decode(
    steps: NDArray[np.intp],
    beliefs: NDArray[np.float32],
    sums: NDArray[np.uint8],
    rows: NDArray[np.intp],
    spare_rows: NDArray[np.intp],
    costs: NDArray[np.float32],
    fork_costs: NDArray[np.float32],
    forks: NDArray[np.intp],
    found: NDArray[np.uint8],
) -> int:
    """Fill `found`, and return how many paths it holds. A fork is twice its path, plus its bit."""
    paths: Any = np.intp(1)  # for a literal, numba would compile each callee twice
    decided = np.intp(0)
    for step in range(len(steps)):
        leaf, is_carrier = steps[step, 2], steps[step, 4]
        for level in range(steps[step, 1], leaf - 1, -1):
            _descend(beliefs, sums, rows, paths, level, steps[step, 0] >> level & 1)
        if is_carrier:
            for fork in range(2 * paths):
                llr = beliefs[fork >> 1, 1]
                cost = fork_costs[fork] = costs[fork >> 1] + _cost(-llr if fork & 1 else llr)
                slot = fork
                while slot and fork_costs[forks[decided, slot - 1]] > cost:
                    forks[decided, slot] = forks[decided, slot - 1]
                    slot -= 1
                forks[decided, slot] = fork
            paths = 2 * paths if 2 * paths < len(found) else len(found)
            for path in range(paths):
                fork = forks[decided, path]
                costs[path] = fork_costs[fork]
                for level in range(rows.shape[2]):
                    spare_rows[path, 0, level] = rows[fork >> 1, 0, level]
                    spare_rows[path, 1, level] = rows[fork >> 1, 1, level]
            rows, spare_rows = spare_rows, rows
            decided += 1
        else:
            for path in range(paths):
                cost = costs[path]
                for i in range(np.uintp(1 << leaf), np.uintp(2 << leaf)):
                    cost += _cost(beliefs[path, i])
                costs[path] = cost
        for path in range(paths):
            bit = forks[decided - 1, path] & is_carrier
            _ascend(sums, rows, path, bit, leaf, steps[step, 3])

    for rank in range(paths):
        path = rank
        for step in range(decided - 1, -1, -1):
            found[rank, step] = forks[step, path] & 1
            path = forks[step, path] >> 1
    return int(paths)
