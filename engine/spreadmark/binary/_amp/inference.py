"""Rounds of message passing from a cold start, learning the noise and the prior on the way."""

import math
import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spreadmark._evolution.measured import LEAST_VARIANCE
from spreadmark._progress import Meter, run_pieces
from spreadmark._spreading.codes import Code
from spreadmark._spreading.lanes import LANES, Floats, aligned
from spreadmark._spreading.layout import Chunks, gather, pool, scatter
from spreadmark._spreading.watermark import signed_bits, spread, summed
from spreadmark.binary._amp import one_round
from spreadmark.binary._amp.one_round import Scratch, Setting, State
from spreadmark.binary._amp.priors import Denoiser, InfiniteRange, Ising, Supplied, denoised
from spreadmark.binary._model.planes import Plane
from spreadmark.binary._model.priors import Prior

_TOLERANCE = 2e-3
_PIECE_PIXELS = 1 << 15
_CERTAIN = 10.0  # a field that leaves no doubt
_NOTHING = np.empty(0, np.float32)

Watch = Callable[["Inference"], None]


class Inference:
    """The joint posterior of the bits and the pixels of one signal.

    With no `prior`, the image is known and has been taken from the signal. `bit_count` says how
    many different bits the slots repeat. `alpha` and `sigma` are learnt where they are None.
    """

    max_rounds = 200

    def __init__(
        self,
        signal: Floats,
        code: Code,
        bit_count: int,
        prior: Prior | Denoiser | None,
        alpha: float | None,
        sigma: float | None,
    ) -> None:
        self.code = code
        self.bit_count = bit_count
        self.rounds = 0
        self.converged = False
        self.misfit = 0.0
        """By how much the residual's variance misses what the model expects, relatively."""
        self.watch: Watch | None = None
        self._learns_noise = sigma is None
        mean, power = _moments(signal)
        mark_power = float(code.slots > 0)
        self.noise_variance = (
            max(power - mark_power - (prior is not None), 0.0) if sigma is None else sigma**2
        )
        self.prior: InfiniteRange | Ising | Supplied | None = None
        if prior == "ising":
            self.prior = Ising(alpha, signal, mark_power + self.assumed_variance)
        elif prior == "infinite_range":
            self.prior = InfiniteRange(alpha, mean, signal.size)
        elif callable(prior):
            self.prior = Supplied(prior, signal.shape)
        self._state = self._empty_state(signal)
        self._start_cold()
        self._pooled = _NOTHING
        self._live = np.ones(len(code.slot_signs), np.bool_)
        self._drift = 0.0
        self._doubt = math.inf
        self._local = threading.local()

    @property
    def assumed_variance(self) -> float:
        return max(self.noise_variance, LEAST_VARIANCE)

    def start_at(self, bits: Plane, plane: Plane) -> None:
        """Be sure of a message and an image, before the first round."""
        state = self._state
        state.bit_means[:] = signed_bits(self.code, bits.astype(np.float32))
        self._set_marks(spread(self.code, state.bit_means, Meter(None)))
        state.blocks[:, one_round.VARIANCE] = 0
        if isinstance(self.prior, Ising):
            self.prior.grid.view(self.prior.grid.evidence)[:] = _CERTAIN * plane
        elif isinstance(self.prior, InfiniteRange):
            self.prior.start_at(float(plane.mean()))

    def run(self, meter: Meter, max_rounds: int | None = None) -> None:
        """Run rounds until nothing moves."""
        while not (self.converged or self._exhausted or self.rounds == max_rounds):
            self.step(meter.part(self._progress))
        meter(1.0)

    def correlate(self, meter: Meter) -> None:
        """Correlate the signal with the codes: a round in which no estimate moves."""
        self._update(self._setting()._replace(step=0.0), meter)

    def step(self, meter: Meter) -> None:
        """Run one round on the chunks that have not settled."""
        state = self._state
        if isinstance(self.prior, Ising):
            self.prior.grid.sweep(self.prior.alpha, meter.part(0.2))
        if self.rounds and self.bit_count < self.code.slots:
            self._pooled = self.bit_fields()
        self._update(self._setting(), meter.part(1.0))
        self.rounds += 1
        by_chunk = state.blocks.sum(axis=2, dtype=np.float64)
        moved = self._learn(by_chunk.sum(axis=0).tolist())
        self._judge_convergence(by_chunk, moved)
        if self.watch is not None:
            self.watch(self)

    def channel(self) -> tuple[Floats, Floats]:
        """Return each block's gain from a bit to its field, and the field's noise variance."""
        blocks = self._state.blocks[: len(self._live)]
        return blocks[:, one_round.GAIN], blocks[:, one_round.SPREAD]

    def pooled_fields(self, weights: Floats) -> Floats:
        """Return the sum over each bit's copies of their fields, each times its block's weight."""
        totals = np.zeros(self.bit_count, np.float32)
        pool(self.code.layout, self._state.bit_fields, np.ascontiguousarray(weights), totals)
        return totals

    def bit_fields(self) -> Floats:
        """Return the field on each bit, whose tanh is its posterior mean."""
        return self.pooled_fields(np.ones_like(self.code.amplitudes))

    def pixel_moments(self) -> tuple[float, float]:
        """Return the average of the pixels' means and of their squares: the paper's r and Q."""
        sums = self._state.blocks.sum(axis=(0, 2), dtype=np.float64).tolist()
        pixels = sums[one_round.PIXELS]
        return sums[one_round.MAGNETISATION] / pixels, 1 - sums[one_round.DOUBT] / pixels

    def log_odds(self) -> Floats:
        """Return log P(+1)/P(-1) of each bit.

        Gain and spread are equal when the model is right. A block whose spread is larger beyond
        chance is stuck or mismatched, and their ratio mends its misplaced confidence.
        """
        gain, variance = self.channel()
        ratio = np.maximum(gain, 0) / np.maximum(variance, 1e-30)
        chance = 1 + 4 / np.sqrt(np.maximum(self._pixels_seen(), 1))
        return self.pooled_fields(2 * np.where(ratio * chance < 1, ratio, np.float32(1)))

    def pixel_means(self, meter: Meter) -> Floats:
        """Return the posterior mean of each pixel."""
        if isinstance(self.prior, Supplied):
            return denoised(self.prior.denoiser, *self._without_mark())
        layout = self.code.layout
        image = np.empty((layout.height, layout.width), np.float32)
        means = np.empty_like(self._state.mark)

        def judge(chunks: Chunks) -> None:
            own, others = self._pixel_fields(chunks, means)
            np.tanh(own + others, out=own)
            scatter(layout, chunks, means, image.reshape(-1), (layout.width, 1))

        self._for_chunks(judge, np.arange(len(means)), meter)
        return image

    def evidence(self) -> float:
        """Return how much better than a fair coin the prior predicts each pixel from the others."""
        mark = self._state.mark
        own, others = self._pixel_fields(np.arange(len(mark)), np.empty_like(mark))
        agreement = np.tanh(own) * np.tanh(others)
        return float(np.log1p(agreement.clip(-0.999999)).sum(dtype=np.float64))

    @property
    def _exhausted(self) -> bool:
        return self.rounds >= self.max_rounds

    @property
    def _progress(self) -> float:
        """A guess at the share of the work that the next round completes."""
        return 1 - 0.85 ** (self.rounds + 1)

    @property
    def _hears_from_afar(self) -> bool:
        return isinstance(self.prior, Ising | Supplied) or self.bit_count < self.code.slots

    def _start_cold(self) -> None:
        self._state.blocks[:, one_round.VARIANCE] = self.code.layout.slot_counts > 0

    def _set_marks(self, marks: Floats) -> None:
        self._state.mark[:] = summed(self.code, marks)

    def _step_size(self) -> float:
        # Full steps are quickest at first. Later they make the hard blocks swing to and fro.
        return 1.0 if self.rounds < 3 else 0.85 if self.rounds < 30 else 0.6

    def _pixels_seen(self) -> NDArray[np.int64] | int:
        """Return how many pixels each gain and spread was summed over."""
        return self.code.layout.pixel_counts

    def _update(self, setting: Setting, meter: Meter) -> None:
        def update(chunks: Chunks) -> None:
            self._ask_grid(chunks)
            one_round.run_round(self.code, self._state, setting, self._scratch(), chunks)
            self._tell_grid(chunks)

        self._ask_denoiser()
        self._for_chunks(update, np.flatnonzero(self._live), meter)

    def _retire(self, by_chunk: NDArray[np.float64]) -> bool:
        """Leave out the chunks whose bits have settled, and return whether the whole has."""
        allowed = _TOLERANCE * by_chunk[:, one_round.BIT_DOUBT] + 1e-3
        excess = by_chunk[:, one_round.CHANGE] - allowed
        self._live = excess > 0
        return bool(excess.sum() < 0)

    def _for_grid(self, function: Callable[[Chunks], None], chunks: Chunks) -> None:
        if isinstance(self.prior, Ising):
            self._for_chunks(function, chunks, Meter(None))

    def _pixel_fields(self, chunks: Chunks, room: Floats) -> tuple[Floats, Floats | float]:
        """Return the signal's field on some adjacent chunks, kept in `room`, and the prior's."""
        state, part = self._state, slice(chunks[0], chunks[-1] + 1)
        one_round.observe_pixels(self.code.pixel_signs, state, self.assumed_variance, chunks, room)
        self._ask_grid(chunks)
        return room[part], state.fields[part] if state.fields.size else self._setting().field

    def _ask_grid(self, chunks: Chunks) -> None:
        if isinstance(self.prior, Ising):
            grid = self.prior.grid
            gather(self.code.layout, chunks, grid.fields, grid.steps, self._state.fields)

    def _tell_grid(self, chunks: Chunks) -> None:
        """Give the grid the signal less the mark. The fields are used up, and lend their room."""
        if isinstance(self.prior, Ising) and self.code.slots:
            code, state, grid = self.code, self._state, self.prior.grid
            variance = self.assumed_variance
            one_round.observe_pixels(code.pixel_signs, state, variance, chunks, state.fields)
            scatter(code.layout, chunks, state.fields, grid.evidence, grid.steps)

    def _without_mark(self) -> tuple[Floats, float]:
        """Return the signal less the mark as an image, and the mean variance of its noise."""
        layout, state = self.code.layout, self._state
        seen = state.received - self.code.pixel_signs * state.mark
        image = np.empty((layout.height, layout.width), np.float32)
        scatter(layout, np.arange(len(seen)), seen, image.reshape(-1), (layout.width, 1))
        left = np.average(state.blocks[:, one_round.VARIANCE], weights=layout.pixel_counts)
        return image, self.assumed_variance + max(float(left), 0.0)

    def _ask_denoiser(self) -> None:
        if not isinstance(self.prior, Supplied):
            return
        layout, state = self.code.layout, self._state
        images = self.prior.weigh(*self._without_mark())
        for image, target in zip(images, (state.fields, state.slopes), strict=True):
            gather(layout, np.arange(len(target)), image.reshape(-1), (layout.width, 1), target)

    def _empty_state(self, signal: Floats) -> State:
        layout, pixels, slots = self.code.layout, self.code.pixel_signs, self.code.slot_signs
        blocks = aligned(len(pixels), one_round.BLOCK_ROWS, LANES)
        blocks[:, one_round.PIXELS] = layout.pixel_counts
        blocks[: len(slots), one_round.AMPLITUDE] = self.code.amplitudes
        received = aligned(*pixels.shape)
        # An .npy file's array is read-only, for which numba would compile the kernel again.
        flat = np.require(signal, requirements="W").reshape(-1)
        self._for_chunks(
            lambda chunks: gather(layout, chunks, flat, (layout.width, 1), received),
            np.arange(len(pixels)),
            Meter(None),
        )
        supplied, nowhere = isinstance(self.prior, Supplied), (0, 0, 0)
        return State(
            received=received,
            mark=aligned(*pixels.shape),
            bit_means=aligned(*slots.shape),
            bit_fields=aligned(*slots.shape),
            blocks=blocks,
            fields=aligned(*pixels.shape if supplied or isinstance(self.prior, Ising) else nowhere),
            slopes=aligned(*pixels.shape if supplied else nowhere),
        )

    def _setting(self) -> Setting:
        field = self.prior.field if isinstance(self.prior, InfiniteRange) else 0.0
        blind, step = self.prior is not None, self._step_size()
        return Setting(blind, self.code.coupled, self.assumed_variance, field, step, self._pooled)

    def _scratch(self) -> Scratch:
        if not hasattr(self._local, "scratch"):
            pixels, slots = self.code.pixel_signs[0].size, self.code.slot_signs[0].size
            work = max(self.code.spread.work_size, slots)
            self._local.scratch = Scratch(aligned(pixels), aligned(pixels + slots), aligned(work))
        scratch: Scratch = self._local.scratch
        return scratch

    def _for_chunks(self, function: Callable[[Chunks], None], chunks: Chunks, meter: Meter) -> None:
        size = max(1, _PIECE_PIXELS // self.code.pixel_signs[0].size)
        starts = range(0, len(chunks), size)
        run_pieces(lambda start: function(chunks[start : start + size]), starts, meter)

    def _learn(self, sums: list[float]) -> float:
        """Fit the prior and the noise to a round's sums, and return how far they moved."""
        moved = self.prior.learn(sums) if self.prior else 0.0
        before, seen = (
            self.assumed_variance,
            max(sums[one_round.NOISE] / sums[one_round.PIXELS], 0.0),
        )
        self.misfit = abs(max(seen, LEAST_VARIANCE) - before) / (before + 0.05)
        if not self._learns_noise:
            return moved
        self.noise_variance = seen
        if not self.code.slots and isinstance(self.prior, Ising):
            self.prior.observe(self.assumed_variance)
        return moved + self.misfit

    def _judge_convergence(self, by_chunk: NDArray[np.float64], moved: float) -> None:
        """Retire the chunks whose bits have settled, and see whether the whole has."""
        if self.code.slots:
            settled = self._retire(by_chunk)
        else:
            before, self._doubt = self._doubt, by_chunk[:, one_round.DOUBT].sum()
            settled = abs(self._doubt - before) <= _TOLERANCE * self._doubt + 0.1
        self._drift += moved
        if self._drift > 0.02 or not self._live.any():  # the retired chunks have fallen behind
            self._live[:] = True
            self._drift = 0.0
        still = moved < max(0.005, 5e-4 * self.rounds)
        self.converged = bool(settled and still and self.rounds > 1)


def _moments(signal: Floats) -> tuple[float, float]:
    """Return the mean and the mean square, summed in pieces that float32 can hold."""
    flat = signal.reshape(-1)
    pieces = [flat[start : start + (1 << 18)] for start in range(0, flat.size, 1 << 18)]
    total = sum(float(piece.sum()) for piece in pieces)
    return total / flat.size, sum(float(piece @ piece) for piece in pieces) / flat.size
