"""The keyed codes of a picture, and the mark that they make. docs/natural-format.md specifies them.

They are `binary`'s orthogonal codes, on blocks that each reach over the whole picture. Every block
thus has its share of calm places, where a mark is easily read, and all blocks are alike.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spreadmark import _checks
from spreadmark._kernels import kernel
from spreadmark._keys import Key
from spreadmark._progress import Meter, run_pieces
from spreadmark._spreading.codes import draw_code, slot_count
from spreadmark._spreading.lanes import LANES, Floats, aligned, load, store
from spreadmark._spreading.layout import Layout, pool
from spreadmark._spreading.products import multiply
from spreadmark._spreading.watermark import signed_bits
from spreadmark.errors import InvalidValueError
from spreadmark.natural._tilt import NORM, tilted

WHITE = 255
ROUNDING_VARIANCE = 1 / 12

_BLOCK = 64  # a block holds up to its square in samples
_LOWEST_RATE = 1 / 1024
# Past 52 dB nearly all of a mark is rounded away.
_LOWEST_PSNR, _HIGHEST_PSNR = 20, 52
_MOST_DEVIATIONS = 4


@dataclass(frozen=True)
class Scheme:
    """The settings that embedding and decoding must share, apart from the key."""

    rate: float
    psnr: float

    def __post_init__(self) -> None:
        _checks.number("rate", self.rate, _LOWEST_RATE, 1)
        _checks.number("psnr", self.psnr, _LOWEST_PSNR, _HIGHEST_PSNR)

    def capacity(self, pixels: int) -> int:
        return slot_count(self.rate, pixels)

    @property
    def power(self) -> float:
        """The mark's mean square before it is rounded."""
        return WHITE**2 / 10 ** (float(self.psnr) / 10) - ROUNDING_VARIANCE

    @property
    def reach(self) -> int:
        """The most that the mark moves a sample."""
        return math.ceil(_MOST_DEVIATIONS * math.sqrt(self.power))


class Carrier:
    """The matrix A that takes slots to the samples of a picture [channel, row, column].

    The mark of a message s is H·A·s, rounded. `_tilt` has H.

    Its columns are orthogonal once each block is made up to `order` samples, of which the share
    `fill` exist. Each column then has the squared length `energy`.
    """

    def __init__(self, key: Key, scheme: Scheme, shape: tuple[int, ...]) -> None:
        self.scheme, self.shape = scheme, shape
        self.slots = slots = scheme.capacity(math.prod(shape[1:]))
        samples = math.prod(shape)
        self._blocks = blocks = -(-samples // _BLOCK**2)
        rows = -(-samples // blocks)
        numbers = np.minimum(np.arange(blocks + -blocks % LANES + 1, dtype=np.int64), blocks)
        layout = Layout(rows, blocks, _BLOCK, rows, numbers * rows, numbers * slots // blocks)
        label = f"natural/1/{samples}/{slots}/"
        # Chips of ±1 keep every sum whole, and so the mark the same on every machine.
        self.code = draw_code(key, label, "orthogonal", layout, np.ones(layout.slot_counts.shape))
        self._turns = np.frombuffer(key.stream(label + "turns", 4 * rows), "<u4") % np.intp(blocks)
        self._chip = math.sqrt(scheme.power * blocks / max(slots, 1))
        self.order = self.code.spread.hadamard_order
        self.fill = samples / (blocks * self.order)
        self.energy = self.order * self._chip**2
        self.load = slots / (blocks * self.order)
        """Slots for each row of the matrix."""

    def require_slots(self) -> None:
        if not self.slots:
            rate, pixels = self.scheme.rate, math.prod(self.shape[1:])
            raise InvalidValueError(
                f"At rate {rate:g}, {pixels} pixels carry no bit. Use a larger image."
            )

    def mark(self, message: Floats, meter: Meter) -> Floats:
        """Return the whole levels that a message of ±1, repeated over all slots, adds."""
        mark = tilted(self._spread(message, meter), self._chip / NORM)
        np.rint(mark, out=mark)
        return np.clip(mark, -self.scheme.reach, self.scheme.reach, out=mark)

    def spread(self, values: Floats, meter: Meter) -> Floats:
        """Return A times a value for each slot."""
        return self._spread(values * np.float32(self._chip), meter)

    def correlate(self, picture: Floats, meter: Meter) -> Floats:
        """Return Aᵀ times a picture, as [chunk, slot, lane]."""
        code = self.code
        sums = aligned(*code.slot_signs.shape)

        def correlate_chunk(chunk: int) -> None:
            lanes, work = aligned(self.order, LANES), aligned(code.despread.work_size)
            self._move(picture, chunk, lanes, to_lanes=True)
            multiply(code.despread, lanes.reshape(-1), sums[chunk].reshape(-1), work)

        run_pieces(correlate_chunk, range(len(sums)), meter)
        sums *= code.slot_signs
        sums *= np.float32(self._chip)
        return sums

    def pooled(self, lanes: Floats, count: int) -> Floats:
        """Return the sum of [chunk, slot, lane] over the copies of each of `count` bits."""
        totals = np.zeros(count, np.float32)
        pool(self.code.layout, lanes, self.code.amplitudes, totals)
        return totals

    def _spread(self, values: Floats, meter: Meter) -> Floats:
        code, picture = self.code, np.empty(self.shape, np.float32)
        bits = signed_bits(code, values)

        def spread_chunk(chunk: int) -> None:
            lanes, work = aligned(self.order, LANES), aligned(code.spread.work_size)
            multiply(code.spread, bits[chunk].reshape(-1), lanes.reshape(-1), work)
            self._move(picture, chunk, lanes, to_lanes=False)

        run_pieces(spread_chunk, range(len(bits)), meter)
        return picture

    def _move(self, picture: Floats, chunk: int, lanes: Floats, *, to_lanes: bool) -> None:
        signs = self.code.pixel_signs[chunk].reshape(-1)
        flat = picture.reshape(-1)
        _move(flat, self._turns, self._blocks, chunk * LANES, signs, lanes.reshape(-1), to_lanes)


@kernel
def _move(
    samples: Floats, turns: NDArray[np.intp], blocks: int, first: int, signs: NDArray[np.int8],
    lanes: Floats, to_lanes: bool,
) -> None:  # fmt: skip
    """Copy the samples of 16 blocks from `first` on to [position, lane] or back, with their signs.

    Each run of `blocks` samples gives one to every block, so those of 16 mostly lie side by side.
    """
    count = min(LANES, blocks - first)
    for position in range(len(turns)):
        run, at = position * blocks, position * LANES
        column = first + turns[position]
        column -= blocks if column >= blocks else 0
        if count == LANES and column + LANES <= blocks and run + blocks <= len(samples):
            if to_lanes:
                store(lanes, at, load(samples, run + column) * load(signs, at))
            else:
                store(samples, run + column, load(lanes, at) * load(signs, at))
            continue
        for lane in range(count):
            place = run + column + lane - (blocks if column + lane >= blocks else 0)
            if place < len(samples):
                sign = np.float32(signs[np.uint64(at + lane)])
                if to_lanes:
                    lanes[np.uint64(at + lane)] = samples[np.uint64(place)] * sign
                else:
                    samples[np.uint64(place)] = lanes[np.uint64(at + lane)] * sign
