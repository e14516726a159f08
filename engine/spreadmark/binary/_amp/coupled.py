"""Message passing along the chains of spatially coupled codes.

A group is updated as a block is in `one_round`, but sees three blocks, each with its own V. Every
group remembers its own share of ω and of V, correction included, so that it can be updated
whenever it is worth it. Groups that share no block go together, in three turns a round, and a
group is left alone until one that overlaps it moves. So the work follows the waves.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import kernel
from spreadmark._progress import Meter, run_pieces
from spreadmark._spreading.codes import Code
from spreadmark._spreading.lanes import LANES, Floats, aligned, load, splat, store, total
from spreadmark._spreading.layout import Chunks, deal, turn
from spreadmark._spreading.products import multiply
from spreadmark.binary._amp.inference import Inference
from spreadmark.binary._amp.one_round import (
    AMPLITUDE,
    BIT_DOUBT,
    BLOCK_ROWS,
    CHANGE,
    ENERGY,
    GAIN,
    RESPONSE,
    SPREAD,
    VARIANCE,
    Setting,
    State,
    weigh_bits,
    weigh_pixels,
)

# A group is worth updating when the bits around it have moved, in summed squared steps, by this
# share of its own doubt and this much more. A wave that creeps must not be taken for one at rest.
_TOLERANCE = 1e-3
_LEAST_NEWS = 0.02
# It still waits while another in its chain has over twice its news. That saves 2 updates in 5.
_SHARE = 0.5
_MAX_ROUNDS = 600
_MAX_MEAN_UPDATES = 200  # of a group, which bounds the work where nothing settles


class _Shares(NamedTuple):
    """What each group has put into its blocks."""

    marks: Floats  # [group, position in its blocks, lane]
    variances: Floats  # [group, lane], the same in every lane


class _Scratch(NamedTuple):
    """One thread's flat working space, for 16 groups."""

    pixel_rows: Floats
    mark_rows: Floats
    bit_rows: Floats
    pixel_lanes: Floats
    bit_lanes: Floats
    work: Floats


class CoupledInference(Inference):
    """The joint posterior under coupled codes. A chunk is a block, or for the bits a group."""

    max_rounds = _MAX_ROUNDS

    def _start_cold(self) -> None:
        code, groups = self.code, len(self.code.first_blocks)
        slots = code.layout.slot_counts.sum(axis=1, keepdims=True)
        variances = (slots * code.amplitudes**2).astype(np.float32)
        self._shares = _Shares(aligned(groups, code.spread.outputs // LANES, LANES), variances)
        for offset in range(code.span):
            self._state.blocks[code.first_blocks + offset, VARIANCE] += variances
        self._news = np.zeros(groups)
        self._updates = 0

    def _set_marks(self, marks: Floats) -> None:
        super()._set_marks(marks)
        self._shares = _Shares(marks, np.zeros_like(self._shares.variances))

    @property
    def _exhausted(self) -> bool:
        return super()._exhausted or self._updates > _MAX_MEAN_UPDATES * len(self._live)

    @property
    def _progress(self) -> float:
        return 1 - math.exp(-self._updates / (25 * len(self._live)))

    def _step_size(self) -> float:
        # Most waves have met by round 100. A chain that is left swings to and fro on long steps.
        return 1.0 if self.rounds < 3 else 0.9 if self.rounds < 100 else 0.6

    def _pixels_seen(self) -> NDArray[np.int64] | int:
        return self.code.spread.outputs

    def _update(self, setting: Setting, meter: Meter) -> None:
        code, groups = self.code, np.flatnonzero(self._live)
        firsts = code.first_blocks[groups]
        blocks = np.unique(firsts[:, None] + np.arange(code.span))
        self._updates += len(groups)
        self._for_grid(self._ask_grid, blocks)
        for turn_number in range(code.span):
            self._ask_denoiser()  # whose answer holds only until the mark moves
            apart = groups[firsts % code.span == turn_number]
            self._update_apart(apart, setting, meter.part((turn_number + 1) / code.span))
        self._for_grid(self._tell_grid, blocks)

    def _update_apart(self, groups: Chunks, setting: Setting, meter: Meter) -> None:
        code = self.code

        def update(start: int) -> None:
            if not hasattr(self._local, "rows"):
                pixels, slots = code.spread.outputs, code.spread.inputs
                self._local.rows = _Scratch(
                    pixel_rows=aligned(LANES * (pixels + LANES)),
                    mark_rows=aligned(LANES * (pixels + LANES)),
                    bit_rows=aligned(LANES * (slots + LANES)),
                    pixel_lanes=aligned(LANES * pixels),
                    bit_lanes=aligned(LANES * slots),
                    work=aligned(max(code.spread.work_size, slots)),
                )
            batch = groups[start : start + LANES]
            _update_groups(code, self._state, self._shares, setting, self._local.rows, batch)

        run_pieces(update, range(0, len(groups), LANES), meter)

    def _retire(self, by_chunk: NDArray[np.float64]) -> bool:
        """Keep the groups whose blocks have moved most since they last looked."""
        code, sums = self.code, by_chunk[: len(self._live)]
        overlaps = np.convolve(np.ones(code.span), np.ones(code.span)) / code.span**2
        moves = np.zeros(len(by_chunk))
        moves[code.first_blocks] = np.where(self._live, sums[:, CHANGE], 0)
        self._news[self._live] = 0
        self._news += np.convolve(moves, overlaps)[code.first_blocks + code.span - 1]
        wanted = self._news > _TOLERANCE * sums[:, BIT_DOUBT] + _LEAST_NEWS
        starts = np.flatnonzero(np.diff(code.first_blocks, prepend=-2) > 1)
        most = np.maximum.reduceat(self._news * wanted, starts)
        pressing = self._news >= _SHARE * np.repeat(most, np.diff(starts, append=len(wanted)))
        everyone, self._live = self._live.all(), wanted & pressing
        # A copy far away, or the grid, may have news for a group at rest: end on a round of all.
        return not wanted.any() and bool(everyone or not self._hears_from_afar)


@kernel
def _update_groups(
    code: Code, state: State, shares: _Shares, setting: Setting, scratch: _Scratch, groups: Chunks
) -> None:
    """Update up to 16 groups that share no block. Each has a row, and in the products a lane."""
    pixel_rows, mark_rows, bit_rows, pixel_lanes, bit_lanes, work = scratch
    blocks, step = state.blocks, setting.step
    pixels, slots = code.spread.outputs, code.spread.inputs
    # Rows a power of two apart would all fall in one set of the processor's cache.
    pixel_pitch, bit_pitch, size = pixels + LANES, slots + LANES, pixels // code.span
    # Written as constants, these would each have `turn` compiled anew.
    start, to_lanes, to_rows = 0 * pixels, pixels > 0, pixels < 0

    # The pixels, given the mark.
    for row in range(len(groups)):
        response = energy = splat(0.0)
        for offset in range(code.span):
            block = code.first_blocks[groups[row]] + offset
            message = pixel_rows[row * pixel_pitch + offset * size :]
            weigh_pixels(code.pixel_signs, state, setting, block, message)
            response += load(blocks, (block * BLOCK_ROWS + RESPONSE) * LANES)
            energy += load(blocks, (block * BLOCK_ROWS + ENERGY) * LANES)
        own = groups[row] * BLOCK_ROWS
        amplitude = load(blocks, (own + AMPLITUDE) * LANES)
        store(blocks, (own + GAIN) * LANES, total(response) * amplitude * amplitude)
        store(blocks, (own + SPREAD) * LANES, total(energy) * amplitude * amplitude)

    # The bits, given the pixels.
    turn(pixel_rows, pixel_pitch, pixel_lanes, start, pixels, to_lanes)
    multiply(code.despread, pixel_lanes, bit_lanes, work)
    turn(bit_rows, bit_pitch, bit_lanes, start, slots, to_rows)
    for row in range(len(groups)):
        group = groups[row]
        if len(setting.pooled):
            deal(code.layout, group, setting.pooled, work)
        gain = load(blocks, (group * BLOCK_ROWS + GAIN) * LANES)
        weigh_bits(code.slot_signs, state, setting, group, gain, bit_rows[row * bit_pitch :], work)

    # The mark, given the bits.
    turn(bit_rows, bit_pitch, bit_lanes, start, slots, to_lanes)
    multiply(code.spread, bit_lanes, pixel_lanes, work)
    turn(mark_rows, pixel_pitch, pixel_lanes, start, pixels, to_rows)
    for row in range(len(groups)):
        group = groups[row]
        amplitude = load(blocks, (group * BLOCK_ROWS + AMPLITUDE) * LANES)
        v = total(load(blocks, (group * BLOCK_ROWS + BIT_DOUBT) * LANES)) * amplitude * amplitude
        old = load(shares.variances, group * LANES)
        store(shares.variances, group * LANES, old + step * (v - old))
        first = code.first_blocks[group]
        for block in range(first, first + code.span):
            at = (block * BLOCK_ROWS + VARIANCE) * LANES
            store(blocks, at, load(blocks, at) + step * (v - old))
        for at in range(0, pixels, LANES):
            share, place, in_row = group * pixels + at, first * size + at, row * pixel_pitch + at
            new = load(mark_rows, in_row) - v * load(pixel_rows, in_row)
            move = step * (new - load(shares.marks, share))
            store(shares.marks, share, load(shares.marks, share) + move)
            store(state.mark, place, load(state.mark, place) + move)
