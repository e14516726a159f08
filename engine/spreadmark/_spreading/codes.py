"""The keyed spreading codes of an image. docs/signal-format.md specifies them."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spreadmark import _checks
from spreadmark._keys import Key
from spreadmark._spreading import coupling
from spreadmark._spreading.lanes import LANES, Floats
from spreadmark._spreading.layout import Layout
from spreadmark._spreading.products import Product
from spreadmark.errors import InvalidValueError

Codes = Literal["random", "orthogonal", "coupled"]

# A random matrix is stored, so its size is bounded. No more than N columns are orthogonal.
_MAX_BLOCK = {"random": 64, "orthogonal": 512, "coupled": 64}
_MAX_RATE = {"random": 4, "orthogonal": 1, "coupled": 4}
_NO_GROUPS = np.empty(0, np.intp)


class Code(NamedTuple):
    """Block b's matrix is one shared matrix of ±1 with its own signs on rows and columns.

    The signs are arrays [chunk, position, lane], and 0 where a block has no such pixel or slot.
    Under coupled codes the matrix takes a group of slots to the `span` blocks from its first on.
    """

    layout: Layout
    spread: Product
    despread: Product
    pixel_signs: NDArray[np.int8]
    slot_signs: NDArray[np.int8]
    amplitudes: Floats  # of the chips, as [chunk of slots, lane]
    span: int
    first_blocks: NDArray[np.intp]  # of each group, or empty

    @property
    def coupled(self) -> bool:
        return len(self.first_blocks) > 0

    @property
    def slots(self) -> int:
        return int(self.layout.slot_edges[-1])


@dataclass(frozen=True)
class Scheme:
    """The settings that embedding and decoding must share, apart from the key."""

    rate: float
    block: int
    codes: Codes

    def __post_init__(self) -> None:
        _checks.choice("codes", self.codes, Codes)
        _checks.integer(f"With {self.codes} codes, block", self.block, 2, _MAX_BLOCK[self.codes])
        if self.codes == "orthogonal" and self.block & (self.block - 1):
            raise InvalidValueError(
                f"With orthogonal codes, block must be a power of two, not {self.block}."
            )
        name = f"With {self.codes} codes and a block of {self.block}, rate"
        _checks.number(name, self.rate, 1 / int(self.block) ** 2, _MAX_RATE[self.codes])

    def capacity(self, pixels: int) -> int:
        return slot_count(self.rate, pixels)

    def round_seconds(self, pixels: int) -> float:
        """Return roughly how long one core takes to spread and despread once."""
        if self.codes == "coupled":  # three times the chips, and three turns of 16 groups or more
            size = pixels / coupling.block_count(pixels, self.block)
            padded = max(pixels, coupling.SPAN * LANES * size)
            return 2e-4 + coupling.SPAN * padded * (1e-11 * size * self.rate + 3e-9)
        size = min(pixels, self.block**2)
        padded = max(pixels, LANES * size)
        return padded * (1e-11 * size * self.rate if self.codes == "random" else 2e-9)

    def code_length(self, pixels: int) -> int:
        """Return the most pixels that one slot is spread over: the paper's N."""
        if self.codes == "coupled":
            blocks = coupling.block_count(pixels, self.block)
            return min(pixels, coupling.SPAN * -(-pixels // blocks))
        return min(pixels, self.block**2)

    def code(self, key: Key, height: int, width: int) -> Code:
        """Draw the chips ξ of the paper's eq. (2), or their orthogonal or coupled kin."""
        block, slots = int(self.block), self.capacity(height * width)
        if self.codes == "coupled":
            layout, first_blocks, span = coupling.lay_out(height, width, block, slots)
            amplitude = coupling.amplitude(layout, first_blocks, span)
            amplitudes = np.full(layout.slot_counts.shape, amplitude)
        else:
            layout, first_blocks, span = Layout.cut(height, width, block, slots), _NO_GROUPS, 1
            amplitudes = np.maximum(layout.slot_counts, 1) ** -0.5
        # With the settings in the label, a wrong one finds nothing instead of garbage.
        label = f"binary/1/{self.codes}/{block}/{slots}/"
        return draw_code(key, label, self.codes, layout, amplitudes, span, first_blocks)


def slot_count(rate: float, pixels: int) -> int:
    """Return the number of slots. The margin keeps 0.29 x 100 from rounding down to 28."""
    return math.floor(float(rate) * pixels + 1e-6)


def draw_code(
    key: Key,
    label: str,
    codes: Codes,
    layout: Layout,
    amplitudes: NDArray[np.floating],
    span: int = 1,
    first_blocks: NDArray[np.intp] = _NO_GROUPS,
) -> Code:
    """Draw the matrix and the signs for a layout, from the streams that begin with `label`."""
    rows, columns = layout.size, int(layout.slot_counts.max())
    if codes == "orthogonal":
        rows = 1 << (rows - 1).bit_length()
        row_places = key.permutation(label + "rows", rows)
        column_places = key.permutation(label + "columns", rows)[:columns]
        spread = Product.hadamard(rows, row_places, column_places)
        despread = Product.hadamard(rows, column_places, row_places)
    else:
        runs = LANES if codes == "coupled" else 1
        shape = runs * columns, runs * span * rows
        chips = key.bits(label + "chips", math.prod(shape)).reshape(shape)
        spread = Product.dense(chips, transposed=True)
        despread = Product.dense(chips, transposed=False)

    def signs(name: str, counts: NDArray[np.int64], positions: int) -> NDArray[np.int8]:
        drawn = key.signs(label + name, counts.size * positions)
        return _masked(drawn.reshape(len(counts), positions, LANES), counts)

    return Code(
        layout,
        spread,
        despread,
        signs("pixel signs", layout.pixel_counts, rows),
        signs("slot signs", layout.slot_counts, columns),
        amplitudes.astype(np.float32),
        span,
        first_blocks,
    )


def no_code(height: int, width: int) -> Code:
    """Return the code of an image with no mark, which has no slots."""
    layout = Layout.cut(height, width, 32, 0)
    chunks, rows = len(layout.pixel_counts), layout.size
    empty = Product.dense(np.empty((0, 0), np.uint8), transposed=False)
    pixel_signs = _masked(np.ones((chunks, rows, LANES), np.int8), layout.pixel_counts)
    slot_signs = np.empty((chunks, 0, LANES), np.int8)
    amplitudes = np.ones((chunks, LANES), np.float32)
    return Code(layout, empty, empty, pixel_signs, slot_signs, amplitudes, 1, _NO_GROUPS)


def _masked(signs: NDArray[np.int8], counts: NDArray[np.int64]) -> NDArray[np.int8]:
    short = np.flatnonzero(counts.min(axis=1) < signs.shape[1])
    signs[short] *= np.arange(signs.shape[1])[:, None] < counts[short, None, :]
    return signs
