"""Which pixels and which slots belong to each block, and how they move to and from lanes.

A slot carries one bit. A chunk is 16 blocks side by side: an array [position, lane].
Indices are made unsigned so that numba does not test them for being negative.
docs/signal-format.md specifies the order of pixels and slots.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import kernel
from spreadmark.binary._simd.lanes import LANES, Floats, inlined, load, store, transpose


class Layout(NamedTuple):
    """Block b holds the pixels from `pixel_edges[b]` to `pixel_edges[b + 1]`, and slots likewise.

    Empty blocks fill the last chunk.
    """

    height: int
    width: int
    block: int
    size: int  # of the largest block
    pixel_edges: NDArray[np.int64]
    slot_edges: NDArray[np.int64]

    @classmethod
    def cut(cls, height: int, width: int, block: int, slots: int) -> Self:
        pixels, size = height * width, block * block
        blocks = -(-pixels // size)
        edges = np.minimum(np.arange(blocks + -blocks % LANES + 1, dtype=np.int64) * size, pixels)
        if blocks > 1:  # the last two share what is left, since a tiny block decodes badly
            edges[blocks - 1] = (edges[blocks - 2] + pixels) // 2
        return cls(height, width, block, int(np.diff(edges).max()), edges, edges * slots // pixels)

    @property
    def pixel_counts(self) -> NDArray[np.int64]:
        """The size of each block, as [chunk, lane]."""
        return np.diff(self.pixel_edges).reshape(-1, LANES)

    @property
    def slot_counts(self) -> NDArray[np.int64]:
        """The number of slots in each block, as [chunk, lane]."""
        return np.diff(self.slot_edges).reshape(-1, LANES)

    @property
    def amplitudes(self) -> Floats:
        """The size of each block's chips, 1/√slots, as [chunk, lane]."""
        return (np.maximum(self.slot_counts, 1) ** -0.5).astype(np.float32)


@kernel
def _runs(layout: Layout, chunk: int, steps: tuple[int, int]) -> list[tuple[int, int, int, int]]:
    """List a chunk's runs along a row: the place in the image, the lane, position and length."""
    runs = []
    for lane in range(LANES):
        start = index = layout.pixel_edges[chunk * LANES + lane]
        stop = layout.pixel_edges[chunk * LANES + lane + 1]
        while index < stop:
            strip, index_in_strip = divmod(index, layout.block * layout.width)
            top = strip * layout.block
            tile_height = min(layout.block, layout.height - top)
            tile, index_in_tile = divmod(index_in_strip, tile_height * layout.block)
            left = tile * layout.block
            tile_width = min(layout.block, layout.width - left)
            y, x = divmod(index_in_tile, tile_width)
            while y < tile_height and index < stop:
                length = min(tile_width - x, stop - index)
                place = (top + y) * steps[0] + (left + x) * steps[1]
                runs.append((place, lane, index - start, length))
                index, y, x = index + length, y + 1, 0
    return runs


@inlined
def _copy(
    source: Floats, at: int, step: int, target: Floats, to: int, to_step: int, count: int
) -> None:
    whole = count - count % LANES if step == to_step == 1 else 0
    for index in range(0, whole, LANES):
        store(target, to + index, load(source, at + index))
    for index in range(whole, count):
        target[np.uint64(to + index * to_step)] = source[np.uint64(at + index * step)]


@kernel
def gather(
    layout: Layout, chunk: int, image: Floats, steps: tuple[int, int], lanes: Floats
) -> None:
    """Copy a chunk's pixels from a flat image, in which `steps` lead one row down and one right."""
    size = layout.size
    blocks = np.zeros(LANES * size, np.float32)
    for place, lane, position, length in _runs(layout, chunk, steps):
        _copy(image, place, steps[1], blocks, lane * size + position, 1, length)
    for position in range(0, size - LANES + 1, LANES):
        transpose(blocks, position, size, lanes, position * LANES, LANES)
    for position in range(size - size % LANES, size):
        _copy(blocks, position, size, lanes, position * LANES, 1, LANES)


@kernel
def scatter(
    layout: Layout, chunk: int, lanes: Floats, image: Floats, steps: tuple[int, int]
) -> None:
    """Undo `gather`."""
    size = layout.size
    blocks = np.empty(LANES * size, np.float32)
    for position in range(0, size - LANES + 1, LANES):
        transpose(lanes, position * LANES, LANES, blocks, position, size)
    for position in range(size - size % LANES, size):
        _copy(lanes, position * LANES, 1, blocks, position, size, LANES)
    for place, lane, position, length in _runs(layout, chunk, steps):
        _copy(blocks, lane * size + position, 1, image, place, steps[1], length)


@kernel
def deal(layout: Layout, chunk: int, values: Floats, lanes: Floats) -> None:
    """Give each slot of a chunk the value of the message bit that it carries."""
    for lane in range(LANES):
        start = layout.slot_edges[chunk * LANES + lane]
        bit = start % len(values)
        for slot in range(layout.slot_edges[chunk * LANES + lane + 1] - start):
            lanes[np.uint64(slot * LANES + lane)] = values[np.uint64(bit)]
            bit = bit + 1 if bit + 1 < len(values) else 0


@kernel
def pool(layout: Layout, lanes: Floats, weights: Floats, totals: Floats) -> None:
    """Add each slot of [chunk, slot, lane], times its block's weight, to its bit's total."""
    bit = 0
    for chunk in range(len(lanes)):
        for lane in range(LANES):
            block = chunk * LANES + lane
            weight = weights[chunk, lane]
            for slot in range(layout.slot_edges[block + 1] - layout.slot_edges[block]):
                totals[np.uint64(bit)] += weight * lanes[chunk, slot, lane]
                bit = bit + 1 if bit + 1 < len(totals) else 0
