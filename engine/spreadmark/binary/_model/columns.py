"""The codes written out slot by slot, for work that takes one bit at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spreadmark._spreading.codes import Code
from spreadmark._spreading.lanes import LANES, Floats, aligned
from spreadmark._spreading.layout import gather
from spreadmark._spreading.products import multiply


class Columns(NamedTuple):
    """Slot s adds `weights[s] * chips[numbers[s], j]` to the pixels of block `blocks[s] + j`.

    The pixels are in `pixel_order`, before their signs. j is only ever 0 but for coupled codes.
    """

    chips: NDArray[np.int8]
    numbers: NDArray[np.int64]
    weights: Floats
    blocks: NDArray[np.int64]
    pixel_edges: NDArray[np.int64]
    bit_count: int


def write_out(code: Code, bit_count: int) -> Columns:
    rows, count = code.spread.outputs, code.spread.inputs
    chips = np.empty((count, rows), np.int8)
    sums, work = aligned(rows, LANES), aligned(code.spread.work_size)
    for first in range(0, count, LANES):
        units = np.eye(count, LANES, -first, np.float32)
        multiply(code.spread, units.reshape(-1), sums.reshape(-1), work)
        chips[first : first + LANES] = sums.T[: count - first]
    chunks, lanes, positions = np.nonzero(code.slot_signs.transpose(0, 2, 1))
    weights = code.slot_signs[chunks, positions, lanes] * code.amplitudes[chunks, lanes]
    edges = code.layout.pixel_edges
    if code.coupled:
        numbers, blocks = positions * LANES + lanes, code.first_blocks[chunks]
        edges = edges[::LANES].copy()
    else:
        numbers, blocks = positions.copy(), chunks * LANES + lanes
    by_block = chips.reshape(count, code.span, rows // code.span)
    return Columns(by_block, numbers, weights, blocks, edges, bit_count)


def pixel_order(code: Code) -> tuple[NDArray[np.intp], NDArray[np.int8]]:
    """Return each pixel's place in the flat image, and its sign, block after block."""
    layout, signs = code.layout, code.pixel_signs
    numbers = np.arange(layout.height * layout.width, dtype=np.float32)  # exact to 2 ** 24
    places = np.zeros(signs.shape, np.float32)
    gather(layout, np.arange(len(places)), numbers, (layout.width, 1), places)
    if not code.coupled:
        places, signs = places.transpose(0, 2, 1), signs.transpose(0, 2, 1)
    return places[signs != 0].astype(np.intp), signs[signs != 0]
