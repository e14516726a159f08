"""Which pixels and which slots belong to each block, and how they move to and from lanes.

A slot carries one bit. A chunk is 16 blocks side by side: an array [position, lane].
docs/signal-format.md specifies the order of pixels and slots.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from spreadmark._compute import kernel
from spreadmark.binary._lanes import LANES, Floats, inlined


class Layout(NamedTuple):
    """Block b holds the pixels from `pixel_edges[b]` to `pixel_edges[b + 1]`, and slots likewise.

    Empty blocks fill the last chunk.
    """

    height: int
    width: int
    block: int
    pixel_edges: NDArray[np.int64]
    slot_edges: NDArray[np.int64]

    @classmethod
    def cut(cls, height: int, width: int, block: int, slots: int) -> Self:
        pixels, size = height * width, block * block
        blocks = -(-pixels // size)
        edges = np.minimum(np.arange(blocks + -blocks % LANES + 1, dtype=np.int64) * size, pixels)
        if blocks > 1:  # the last two share what is left, since a tiny block decodes badly
            edges[blocks - 1] = (edges[blocks - 2] + pixels) // 2
        return cls(height, width, block, edges, edges * slots // pixels)

    @property
    def pixel_counts(self) -> NDArray[np.int64]:
        """The size of each block, as [chunk, lane]."""
        return np.diff(self.pixel_edges).reshape(-1, LANES)

    @property
    def slot_counts(self) -> NDArray[np.int64]:
        """The number of slots in each block, as [chunk, lane]."""
        return np.diff(self.slot_edges).reshape(-1, LANES)


@inlined
def _run(layout: Layout, index: int, stop: int) -> tuple[int, int, int]:
    """Return the row and column of pixel `index`, and how many lie in line before `stop`."""
    strip, index_in_strip = divmod(index, layout.block * layout.width)
    top = strip * layout.block
    tile_size = min(layout.block, layout.height - top) * layout.block
    tile, index_in_tile = divmod(index_in_strip, tile_size)
    left = tile * layout.block
    tile_width = min(layout.block, layout.width - left)
    y, x = divmod(index_in_tile, tile_width)
    return top + y, left + x, min(tile_width - x, stop - index)


@kernel
def move_pixels(
    layout: Layout, chunk: int, image: Floats, steps: tuple[int, int], lanes: Floats, to_lanes: bool
) -> None:
    """Copy a chunk's pixels between two flat arrays. `steps` lead one row down and one right."""
    for lane in range(LANES):
        index = layout.pixel_edges[chunk * LANES + lane]
        stop = layout.pixel_edges[chunk * LANES + lane + 1]
        place = np.uint64(lane)  # unsigned, so that numba does not test for negative indices
        while index < stop:
            y, x, length = _run(layout, index, stop)
            pixel = np.uint64(y * steps[0] + x * steps[1])
            for _ in range(length):
                if to_lanes:
                    lanes[place] = image[pixel]
                else:
                    image[pixel] = lanes[place]
                pixel += np.uint64(steps[1])
                place += np.uint64(LANES)
            index += length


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
