"""The keyed spreading codes of an image. docs/signal-format.md specifies them."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spreadmark import _checks
from spreadmark._keys import Key
from spreadmark.binary._model.layout import Layout
from spreadmark.binary._simd.lanes import LANES
from spreadmark.binary._simd.products import Product
from spreadmark.errors import InvalidValueError

Codes = Literal["random", "orthogonal"]

# A random matrix is stored, so its size is bounded. No more than N columns are orthogonal.
_MAX_BLOCK = {"random": 64, "orthogonal": 512}
_MAX_RATE = {"random": 4, "orthogonal": 1}


class Code(NamedTuple):
    """Block b's matrix is one shared matrix of ±1 with its own signs on rows and columns.

    The signs are arrays [chunk, position, lane], and 0 where a block has no such pixel or slot.
    """

    layout: Layout
    spread: Product
    despread: Product
    pixel_signs: NDArray[np.int8]
    slot_signs: NDArray[np.int8]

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
        """Return the number of slots. The margin keeps 0.29 x 100 from rounding down to 28."""
        return math.floor(float(self.rate) * pixels + 1e-6)

    def round_seconds(self, pixels: int) -> float:
        """Return roughly how long one core takes to spread and despread once."""
        size = min(pixels, self.block**2)
        padded = max(pixels, LANES * size)
        return padded * (1e-11 * size * self.rate if self.codes == "random" else 2e-9)

    def code(self, key: Key, height: int, width: int) -> Code:
        layout = Layout.cut(height, width, int(self.block), self.capacity(height * width))
        # With the settings in the label, a wrong one finds nothing instead of garbage.
        label = f"binary/1/{self.codes}/{layout.block}/{layout.slot_edges[-1]}/"
        rows, columns = layout.size, int(layout.slot_counts.max())
        if self.codes == "random":
            chips = key.bits(label + "chips", columns * rows).reshape(columns, rows)
            spread = Product.dense(chips, transposed=True)
            despread = Product.dense(chips, transposed=False)
        else:
            rows = 1 << (rows - 1).bit_length()
            row_places = key.permutation(label + "rows", rows)
            column_places = key.permutation(label + "columns", rows)[:columns]
            spread = Product.hadamard(rows, row_places, column_places)
            despread = Product.hadamard(rows, column_places, row_places)
        chunks = len(layout.pixel_counts)
        pixel_signs = key.signs(label + "pixel signs", chunks * rows * LANES)
        slot_signs = key.signs(label + "slot signs", chunks * columns * LANES)
        return Code(
            layout,
            spread,
            despread,
            _masked(pixel_signs.reshape(chunks, rows, LANES), layout.pixel_counts),
            _masked(slot_signs.reshape(chunks, columns, LANES), layout.slot_counts),
        )


def no_code(height: int, width: int) -> Code:
    """Return the code of an image with no mark, which has no slots."""
    layout = Layout.cut(height, width, 32, 0)
    chunks, rows = len(layout.pixel_counts), layout.size
    empty = Product.dense(np.empty((0, 0), np.uint8), transposed=False)
    pixel_signs = _masked(np.ones((chunks, rows, LANES), np.int8), layout.pixel_counts)
    return Code(layout, empty, empty, pixel_signs, np.empty((chunks, 0, LANES), np.int8))


def _masked(signs: NDArray[np.int8], counts: NDArray[np.int64]) -> NDArray[np.int8]:
    short = np.flatnonzero(counts.min(axis=1) < signs.shape[1])
    signs[short] *= np.arange(signs.shape[1])[:, None] < counts[short, None, :]
    return signs
