"""Which pixels and which slots belong to each block, and how they move to and from lanes.

A slot carries one bit. A chunk is 16 blocks side by side: an array [position, lane]. Under
coupled codes, what is here called a block is one of the 16 runs of a block or of a group.
Indices are made unsigned so that numba does not test them for being negative.
docs/signal-format.md specifies the order of pixels and slots.
"""

from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import inner_kernel, kernel
from spreadmark._spreading.lanes import LANES, Floats, load, store, transpose

Chunks: TypeAlias = NDArray[np.intp]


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


def gather(
    layout: Layout, chunks: Chunks, image: Floats, steps: tuple[int, int], lanes: Floats
) -> None:
    """Copy the pixels of some chunks from a flat image to `lanes` [chunk, position, lane].

    In the image, `steps` lead one row down and one pixel right.
    """
    rows = np.empty(LANES * layout.size, np.float32)
    _move(*layout[:5], chunks, image, *steps, lanes.reshape(-1), lanes[0].size, rows, True)


def scatter(
    layout: Layout, chunks: Chunks, lanes: Floats, image: Floats, steps: tuple[int, int]
) -> None:
    """Undo `gather`."""
    rows = np.empty(LANES * layout.size, np.float32)
    _move(*layout[:5], chunks, image, *steps, lanes.reshape(-1), lanes[0].size, rows, False)


@kernel
def _move(
    height: int, width: int, block: int, size: int, edges: NDArray[np.int64], chunks: Chunks,
    image: Floats, down: int, right: int, lanes: Floats, chunk_size: int, rows: Floats,
    to_lanes: bool,
) -> None:  # fmt: skip
    """Copy either way, through `rows`, in which each lane's pixels lie side by side."""
    for chunk in chunks:
        if not to_lanes:
            turn(rows, size, lanes, chunk * chunk_size, size, to_lanes)
        for lane in range(LANES):
            start = index = edges[chunk * LANES + lane]
            stop = edges[chunk * LANES + lane + 1]
            for position in range(stop - start, size):
                rows[np.uint64(lane * size + position)] = 0
            while index < stop:
                top = index // (block * width) * block
                tile_height = min(block, height - top)
                left = (index - top * width) // (tile_height * block) * block
                tile_width = min(block, width - left)
                y, x = divmod(index - top * width - left * tile_height, tile_width)
                while y < tile_height and index < stop:
                    length = min(tile_width - x, stop - index)
                    place, at = (top + y) * down + (left + x) * right, lane * size + index - start
                    whole = length - length % LANES if right == 1 else 0
                    for step in range(0, whole, LANES):
                        if to_lanes:
                            store(rows, at + step, load(image, place + step))
                        else:
                            store(image, place + step, load(rows, at + step))
                    for step in range(whole, length):
                        if to_lanes:
                            rows[np.uint64(at + step)] = image[np.uint64(place + step * right)]
                        else:
                            image[np.uint64(place + step * right)] = rows[np.uint64(at + step)]
                    index, y, x = index + length, y + 1, 0
        if to_lanes:
            turn(rows, size, lanes, chunk * chunk_size, size, to_lanes)


@inner_kernel
def turn(rows: Floats, pitch: int, lanes: Floats, start: int, count: int, to_lanes: bool) -> None:
    """Copy between 16 rows that lie `pitch` apart and `count` vectors from `start` on."""
    whole = count - count % LANES
    for position in range(0, whole, LANES):
        if to_lanes:
            transpose(rows, position, pitch, lanes, start + position * LANES, LANES)
        else:
            transpose(lanes, start + position * LANES, LANES, rows, position, pitch)
    for at in range(whole * LANES, count * LANES):
        in_rows = np.uint64(at % LANES * pitch + at // LANES)
        if to_lanes:
            lanes[np.uint64(start + at)] = rows[in_rows]
        else:
            rows[in_rows] = lanes[np.uint64(start + at)]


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
