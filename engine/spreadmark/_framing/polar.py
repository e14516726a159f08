"""A polar code and its successive-cancellation list decoder (Arıkan 2009; Tal and Vardy 2015).

Here a bit is 0 or 1 and a log-likelihood ratio (LLR) is log P(0)/P(1).
"""

import functools

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import kernel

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
    return _list_decode(np.ascontiguousarray(llrs), _carriers(len(llrs), count), list_size)


@kernel
def _softplus_tail(x: np.float32) -> np.float32:
    """log(1 + exp(-|x|)), as a cubic with the right slope and curvature at zero."""
    rest = max(np.float32(0), np.float32(1) - np.float32(0.25) * abs(x))
    return np.float32(2 / 3) * rest * rest * rest


@kernel
def _left_llrs(parent: NDArray[np.float32], out: NDArray[np.float32]) -> None:
    size = len(out)
    first, second = parent[:size], parent[size:]
    for i in range(size):
        a, b = first[i], second[i]
        sure = np.float32(0.5) * (abs(a + b) - abs(a - b))
        out[i] = sure + _softplus_tail(a + b) - _softplus_tail(a - b)


@kernel
def _right_llrs(
    parent: NDArray[np.float32], left: NDArray[np.uint8], out: NDArray[np.float32]
) -> None:
    size = len(out)
    first, second = parent[:size], parent[size:]
    for i in range(size):
        out[i] = second[i] + (-first[i] if left[i] else first[i])


@kernel
def _cost_of_zeros(llrs: NDArray[np.float32]) -> np.float32:
    cost = np.float32(0)
    for i in range(len(llrs)):
        cost += max(np.float32(0), -llrs[i]) + _softplus_tail(llrs[i])
    return cost


@kernel
def _list_decode(
    channel: NDArray[np.float32], carriers: NDArray[np.bool_], list_size: int
) -> NDArray[np.uint8]:
    # A node of `size` inputs keeps its values in columns size..2·size of a row. Paths share rows
    # until they write: `llr_row` and `sum_row` say which row holds a path's values at each level.
    length = len(channel)
    depth = 0
    while 1 << depth < length:
        depth += 1
    count = 0
    for position in range(length):
        count += carriers[position]
    llrs = np.empty((list_size, 2 * length), np.float32)
    sums = np.empty((list_size, 2 * length), np.uint8)
    rows = np.zeros((2, list_size, depth + 1), np.int64)
    spare_rows = np.zeros((2, list_size, depth + 1), np.int64)
    parents = np.zeros((count, list_size), np.int64)
    choices = np.zeros((count, list_size), np.uint8)
    costs = np.zeros(list_size, np.float32)
    forks = np.zeros(2 * list_size, np.float32)
    order = np.zeros(2 * list_size, np.int64)
    for i in range(length):
        llrs[0, length + i] = channel[i]

    paths, position, decided = 1, 0, 0
    while position < length:
        llr_row, sum_row = rows[0], rows[1]
        top = 0
        while top < depth - 1 and not position >> top & 1:
            top += 1
        # A run of frozen inputs that fills a node is decided at once.
        run = 0
        while run < 1 << top and not carriers[position + run]:
            run += 1
        leaf = 0
        while 2 << leaf <= run:
            leaf += 1

        for level in range(top, leaf - 1, -1):
            size = 1 << level
            for path in range(paths):
                parent = llrs[llr_row[path, level + 1], 2 * size : 4 * size]
                out = llrs[path, size : 2 * size]
                if position >> level & 1:
                    _right_llrs(parent, sums[sum_row[path, level], size : 2 * size], out)
                else:
                    _left_llrs(parent, out)
                llr_row[path, level] = path

        size = 1 << leaf
        if run:
            for path in range(paths):
                costs[path] += _cost_of_zeros(llrs[path, size : 2 * size])
        else:
            for fork in range(2 * paths):
                llr = llrs[fork >> 1, 1]
                against = llr if fork & 1 else -llr
                forks[fork] = costs[fork >> 1] + max(np.float32(0), against) + _softplus_tail(llr)
                slot = fork
                while slot and forks[order[slot - 1]] > forks[fork]:
                    order[slot] = order[slot - 1]
                    slot -= 1
                order[slot] = fork
            paths = min(2 * paths, list_size)
            for path in range(paths):
                fork = order[path]
                costs[path] = forks[fork]
                parents[decided, path] = fork >> 1
                choices[decided, path] = fork & 1
                for level in range(depth + 1):
                    spare_rows[0, path, level] = llr_row[fork >> 1, level]
                    spare_rows[1, path, level] = sum_row[fork >> 1, level]
            rows, spare_rows = spare_rows, rows
            sum_row = rows[1]
            decided += 1

        # Re-encode the nodes that this decision completes, up to the next left child.
        done = leaf
        while position >> done & 1:
            done += 1
        end = 2 << done
        for path in range(paths):
            word = sums[path]
            for i in range(end - size, end):
                word[i] = 0 if run else choices[decided - 1, path]
            for level in range(leaf, done):
                half = 1 << level
                left = sums[sum_row[path, level], half : 2 * half]
                right, merged = word[end - half : end], word[end - 2 * half : end - half]
                for i in range(half):
                    merged[i] = left[i] ^ right[i]
            sum_row[path, done] = path
        position += size

    found = np.empty((paths, count), np.uint8)
    for rank in range(paths):
        path = rank
        for step in range(count - 1, -1, -1):
            found[rank, step] = choices[step, path]
            path = parents[step, path]
    return found
