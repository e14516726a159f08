"""Products of a matrix of ±1 with 16 vectors at once, without a multiplication.

For a random matrix, the 128 signed sums of every 7 inputs are tabulated, and each output then
adds one table entry where a plain product would take 7 multiply-adds. For part of a Hadamard
matrix, the fast transform takes N log N additions.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import inner_kernel, kernel
from spreadmark._spreading.lanes import LANES, Floats, load, splat, store

# Four tables of 128 vectors fill a 32 KiB first-level cache.
_BITS = 7
_TABLES = 4
_TABLE_SIZE = LANES << _BITS


class Product(NamedTuple):
    """A matrix [outputs, inputs], held as `entries` or as places in a Hadamard matrix."""

    inputs: int
    outputs: int
    entries: NDArray[np.uint8]
    hadamard_order: int
    input_places: NDArray[np.intp]
    output_places: NDArray[np.intp]

    @classmethod
    def dense(cls, bits: NDArray[np.uint8], *, transposed: bool) -> Self:
        """Take a matrix, or its transpose, in which 1 stands for +1 and 0 for -1."""
        outputs, inputs = bits.T.shape if transposed else bits.shape
        steps = (1, outputs) if transposed else (inputs, 1)
        entries = np.zeros((-(-inputs // (_BITS * _TABLES)), outputs, _TABLES), np.uint8)
        _pack(bits.reshape(-1), steps, inputs, entries)
        return cls(inputs, outputs, entries, 0, np.empty(0, np.intp), np.empty(0, np.intp))

    @classmethod
    def hadamard(cls, order: int, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Self:
        """Take some rows and columns of Sylvester's Hadamard matrix."""
        return cls(len(columns), len(rows), np.empty((0, 0, 0), np.uint8), order, columns, rows)

    @property
    def work_size(self) -> int:
        """The number of floats that `multiply` needs to work in."""
        return self.hadamard_order * LANES or _TABLES * _TABLE_SIZE


@kernel
def _pack(
    bits: NDArray[np.uint8], steps: tuple[int, int], inputs: int, entries: NDArray[np.uint8]
) -> None:
    for first in range(0, inputs, _BITS):
        group, table = divmod(first // _BITS, _TABLES)
        for output in range(entries.shape[1]):
            at = output * steps[0] + first * steps[1]
            entry = 0
            for bit in range(_BITS):
                if first + bit < inputs:
                    entry |= bits[np.uint64(at + bit * steps[1])] << bit
            entries[group, output, table] = entry


@kernel
def multiply(product: Product, source: Floats, target: Floats, work: Floats) -> None:
    """Set `target` [output, lane] to the matrix times `source` [input, lane]. All are flat."""
    if product.hadamard_order:
        for at in range(0, product.hadamard_order * LANES, LANES):
            store(work, at, splat(0.0))
        for index in range(product.inputs):
            store(work, product.input_places[index] * LANES, load(source, index * LANES))
        _transform(work, product.hadamard_order * LANES)
        for index in range(product.outputs):
            store(target, index * LANES, load(work, product.output_places[index] * LANES))
    else:
        _look_up(product.entries, product.inputs, source, target, work)


@inner_kernel
def _look_up(
    entries: NDArray[np.uint8], inputs: int, source: Floats, target: Floats, tables: Floats
) -> None:
    for output in range(entries.shape[1]):
        store(target, output * LANES, splat(0.0))
    for group in range(len(entries)):
        for table in range(_TABLES):
            first = (group * _TABLES + table) * _BITS
            count = min(_BITS, inputs - first)
            start = table * _TABLE_SIZE
            total = splat(0.0)
            for bit in range(count):
                total -= load(source, (first + bit) * LANES)
            store(tables, start, total)
            for bit in range(count):
                step = 2.0 * load(source, (first + bit) * LANES)
                for at in range(start, start + (LANES << bit), LANES):
                    store(tables, at + (LANES << bit), load(tables, at) + step)
        for output in range(entries.shape[1]):
            total = load(target, output * LANES)
            for table in range(_TABLES):
                total += load(tables, table * _TABLE_SIZE + entries[group, output, table] * LANES)
            store(target, output * LANES, total)


@inner_kernel
def _transform(values: Floats, size: int) -> None:
    """Apply the Walsh-Hadamard transform in place, two stages to a pass."""
    step = LANES
    while 4 * step <= size:
        for start in range(0, size, 4 * step):
            for at in range(start, start + step, LANES):
                a, b = load(values, at), load(values, at + step)
                c, d = load(values, at + 2 * step), load(values, at + 3 * step)
                store(values, at, (a + b) + (c + d))
                store(values, at + step, (a - b) + (c - d))
                store(values, at + 2 * step, (a + b) - (c + d))
                store(values, at + 3 * step, (a - b) - (c - d))
        step *= 4
    if step < size:
        for at in range(0, step, LANES):
            a, b = load(values, at), load(values, at + step)
            store(values, at, a + b)
            store(values, at + step, a - b)
