"""The mark that carries a message: w = ξ·s/√K, the paper's eq. (3)."""

import numpy as np

from spreadmark._progress import Meter, run_pieces
from spreadmark._spreading.codes import Code
from spreadmark._spreading.lanes import LANES, Floats, aligned
from spreadmark._spreading.layout import deal, scatter
from spreadmark._spreading.products import multiply

_PIECE_PIXELS = 1 << 16


def watermark(code: Code, message: Floats, meter: Meter) -> Floats:
    """Return the mark, of unit power, for a message of ±1 repeated over all slots."""
    layout = code.layout
    sums = summed(code, spread(code, signed_bits(code, message), meter))
    sums *= code.pixel_signs
    image = np.empty((layout.height, layout.width), np.float32)
    scatter(layout, np.arange(len(sums)), sums, image.reshape(-1), (layout.width, 1))
    return image


def signed_bits(code: Code, message: Floats) -> Floats:
    """Return each slot's bit times its keyed sign, as [chunk, slot, lane]."""
    bits = aligned(*code.slot_signs.shape)
    for chunk, lanes in enumerate(bits):
        deal(code.layout, chunk, message, lanes.reshape(-1))
    bits *= code.slot_signs
    return bits


def spread(code: Code, bits: Floats, meter: Meter) -> Floats:
    """Return what each chunk of `signed_bits` adds to its pixels, before their signs."""
    inputs, outputs = code.spread.inputs, code.spread.outputs
    marks = aligned(len(bits), code.span * code.pixel_signs.shape[1], LANES)
    together = LANES if code.coupled else 1  # a product takes 16 groups, or one chunk of blocks
    pieces = range(0, len(bits), together * max(1, _PIECE_PIXELS // (LANES * outputs)))

    def spread_piece(start: int) -> None:
        source, target = aligned(inputs, LANES), aligned(outputs, LANES)
        work = aligned(code.spread.work_size)
        for first in range(start, min(start + pieces.step, len(bits)), together):
            part = slice(first, first + together)
            scaled = bits[part] * code.amplitudes[part, None]
            if code.coupled:
                source[:, : len(scaled)] = scaled.reshape(len(scaled), inputs).T
                multiply(code.spread, source.reshape(-1), target.reshape(-1), work)
                marks[part] = target.T[: len(scaled)].reshape(marks[part].shape)
            else:
                multiply(code.spread, scaled.reshape(-1), marks[first].reshape(-1), work)

    run_pieces(spread_piece, pieces, meter)
    return marks


def summed(code: Code, marks: Floats) -> Floats:
    """Return the result of `spread` added up on each block, where groups overlap."""
    if not code.coupled:
        return marks
    sums = aligned(*code.pixel_signs.shape)
    for first, mark in zip(code.first_blocks.tolist(), marks, strict=True):
        sums[first : first + code.span] += mark.reshape(code.span, -1, LANES)
    return sums
