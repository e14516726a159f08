"""How spatially coupled codes lie on an image. docs/signal-format.md specifies it.

Blocks of pixels form chains, and each *group* of slots spreads over three blocks in a row. The
blocks at a chain's ends are reached by fewer groups, so they decode first.

Here a chunk is one block, or one group, cut into 16 runs that lie in the lanes.
"""

import numpy as np
from numpy.typing import NDArray

from spreadmark._spreading.lanes import LANES
from spreadmark._spreading.layout import Layout

SPAN = 3
"""Blocks to a group. With 2 the wave stalls at lower rates, and 4 costs a third more for little."""

# A chain gives up SPAN - 1 groups, so a short one is crowded. In a long one the waves take more
# rounds to meet, and have more places to stall.
_CHAIN_BLOCKS = 32
# A small image is cut finer than `block` says, so as to have a chain at all.
_FEWEST_BLOCKS = 16
_SMALLEST_BLOCK = 64  # pixels


def block_count(pixels: int, block: int) -> int:
    most_pixels = max(block * block, _SMALLEST_BLOCK)
    return max(-(-pixels // most_pixels), min(_FEWEST_BLOCKS, pixels // _SMALLEST_BLOCK))


def lay_out(
    height: int, width: int, block: int, slots: int
) -> tuple[Layout, NDArray[np.intp], int]:
    """Return the runs of pixels and slots, each group's first block, and a group's span."""
    blocks = block_count(height * width, block)
    chains, span = max(blocks // _CHAIN_BLOCKS, 1), min(SPAN, blocks)
    ends = np.arange(1, chains + 1) * blocks // chains
    first_blocks = np.delete(np.arange(blocks), ends[:, None] - np.arange(1, span))
    pixel_edges, slot_edges = _runs(height * width, blocks), _runs(slots, len(first_blocks))
    size = int(np.diff(pixel_edges).max())
    return Layout(height, width, block, size, pixel_edges, slot_edges), first_blocks, span


def amplitude(layout: Layout, first_blocks: NDArray[np.intp], span: int) -> float:
    """Return the size of every chip, which gives the mark a mean power of 1."""
    edges = layout.pixel_edges[::LANES]
    reached = edges[first_blocks + span] - edges[first_blocks]
    chips = int(reached @ layout.slot_counts.sum(axis=1))
    return float((layout.height * layout.width / max(chips, 1)) ** 0.5)


def _runs(count: int, chunks: int) -> NDArray[np.int64]:
    """Cut items evenly into chunks, and each into 16 runs of which the longer come first."""
    sizes = np.diff(np.arange(chunks + 1, dtype=np.int64) * count // chunks)
    lengths = (sizes[:, None] + np.arange(LANES)[::-1]) // LANES
    return np.concatenate([[0], lengths.cumsum()])
