"""Rounds of message passing from a cold start, learning the noise and the prior on the way."""

import math
import threading
from collections.abc import Callable

import numpy as np

from spreadmark._progress import Meter, run_pieces
from spreadmark.binary import _round
from spreadmark.binary._codes import Code, no_code
from spreadmark.binary._lanes import LANES, Floats, aligned
from spreadmark.binary._layout import move_pixels, pool
from spreadmark.binary._priors import InfiniteRange, Ising, Prior, PriorChoice
from spreadmark.binary._round import Scratch, Setting, State

LEAST_NOISE_VARIANCE = 1e-3
"""Less is never assumed. It keeps fields finite, and covers the rounding of an 8-bit copy."""

_MAX_ROUNDS = 200
_TOLERANCE = 2e-3
_PIECE_PIXELS = 1 << 16
_NOTHING = np.empty(0, np.float32)


class Inference:
    """The joint posterior of the bits and the pixels of one signal.

    With no `prior`, the image is known and has been taken from the signal. `bit_count` says how
    many different bits the slots repeat.
    """

    def __init__(
        self,
        signal: Floats,
        code: Code,
        bit_count: int,
        prior: PriorChoice | None,
        alpha: float | None,
        sigma: float | None,
    ) -> None:
        self.code = code
        self.bit_count = bit_count
        self.rounds = 0
        self.converged = False
        self._slots = code.slots
        self._learns_noise = sigma is None
        mean, power = _moments(signal)
        mark_power = float(self._slots > 0)
        self.noise_variance = (
            max(power - mark_power - (prior is not None), 0.0) if sigma is None else sigma**2
        )
        variance = mark_power + self.assumed_variance
        self.prior: InfiniteRange | Ising | None = None
        first_alpha = 0.5 if alpha is None else alpha
        if prior == "auto":
            prior, first_alpha = _likelier_prior(signal, alpha, math.sqrt(variance))
        if prior == "ising":
            self.prior = Ising(first_alpha, signal, variance, learns=alpha is None)
        elif prior == "infinite_range":
            self.prior = InfiniteRange(alpha, mean, signal.size)
        self._signal = signal.reshape(-1)
        self._state = self._cold_state()
        self._pooled = _NOTHING
        self._live = np.ones(len(code.pixel_signs), np.bool_)
        self._drift = 0.0
        self._doubt = math.inf
        self._local = threading.local()

    @property
    def assumed_variance(self) -> float:
        return max(self.noise_variance, LEAST_NOISE_VARIANCE)

    def _cold_state(self) -> State:
        layout, pixels, slots = self.code.layout, self.code.pixel_signs, self.code.slot_signs
        blocks = aligned(len(pixels), _round.BLOCK_ROWS, LANES)
        blocks[:, _round.PIXELS] = layout.pixel_counts
        counts = layout.slot_counts
        blocks[:, _round.VARIANCE] = counts > 0
        blocks[:, _round.AMPLITUDE] = np.maximum(counts, 1) ** -0.5
        grid = self.prior and self.prior.grid
        return State(
            aligned(*pixels.shape), aligned(*pixels.shape), aligned(*slots.shape),
            aligned(*slots.shape), blocks,
            *((grid.evidence, grid.fields, grid.steps) if grid else (_NOTHING, _NOTHING, (0, 0))),
        )  # fmt: skip

    def _setting(self) -> Setting:
        field = self.prior.field if self.prior else 0.0
        # Full steps are quickest at first. Later they make the hard blocks swing to and fro.
        step = 1.0 if self.rounds < 3 else 0.85 if self.rounds < 30 else 0.6
        return Setting(self.prior is not None, self.assumed_variance, field, step, self._pooled)

    def _scratch(self) -> Scratch:
        if not hasattr(self._local, "scratch"):
            pixels, slots = self.code.pixel_signs[0].size, self.code.slot_signs[0].size
            work = max(self.code.spread.work_size, slots)
            self._local.scratch = Scratch(aligned(pixels), aligned(pixels + slots), aligned(work))
        scratch: Scratch = self._local.scratch
        return scratch

    def _for_chunks(
        self, function: Callable[[int, Scratch], None], chunks: list[int], meter: Meter
    ) -> None:
        size = max(1, _PIECE_PIXELS // self.code.pixel_signs[0].size)

        def run_piece(start: int) -> None:
            scratch = self._scratch()
            for chunk in chunks[start : start + size]:
                function(chunk, scratch)

        run_pieces(run_piece, range(0, len(chunks), size), meter)

    def step(self, meter: Meter) -> None:
        """Run one round on the chunks that have not settled."""
        code, state, layout = self.code, self._state, self.code.layout
        if self.prior:
            self.prior.prepare(meter.part(0.2))
        if self.rounds and self.bit_count < self._slots:
            self._pooled = self.pooled_fields(np.ones_like(state.blocks[:, 0]))
        setting = self._setting()

        def run_chunk(chunk: int, scratch: Scratch) -> None:
            if not self.rounds:
                received = state.received[chunk].reshape(-1)
                move_pixels(layout, chunk, self._signal, (layout.width, 1), received, True)
            _round.run_round(code, state, setting, scratch, chunk)

        self._for_chunks(run_chunk, np.flatnonzero(self._live).tolist(), meter.part(1.0))
        self.rounds += 1
        self._learn()

    def _learn(self) -> None:
        by_chunk = self._state.blocks.sum(axis=2, dtype=np.float64)
        sums = by_chunk.sum(axis=0).tolist()
        pixels = sums[_round.PIXELS]
        moved = self.prior.learn(sums) if self.prior else 0.0
        if self._learns_noise:
            before = self.assumed_variance
            self.noise_variance = max(sums[_round.NOISE] / pixels, 0.0)
            moved += abs(self.assumed_variance - before) / (before + 0.05)
            if not self._slots and isinstance(self.prior, Ising):
                self.prior.observe(self.assumed_variance)
        if self._slots:
            allowed = _TOLERANCE * by_chunk[:, _round.BIT_DOUBT] + 1e-3
            excess = by_chunk[:, _round.CHANGE] - allowed
            self._live = excess > 0
            settled = excess.sum() < 0
        else:
            settled = abs(sums[_round.DOUBT] - self._doubt) <= _TOLERANCE * sums[_round.DOUBT] + 0.1
            self._doubt = sums[_round.DOUBT]
        self._drift += moved
        if self._drift > 0.02 or not self._live.any():  # settled chunks have fallen behind
            self._live[:] = True
            self._drift = 0.0
        self.converged = bool(
            settled and moved < max(0.005, 5e-4 * self.rounds) and self.rounds > 1
        )

    def run(self, meter: Meter, max_rounds: int = _MAX_ROUNDS) -> None:
        """Run rounds until nothing moves."""
        while not self.converged and self.rounds < max_rounds:
            self.step(meter.part(1 - 0.85 ** (self.rounds + 1)))
        meter(1.0)

    def channel(self) -> tuple[Floats, Floats]:
        """Return each block's gain from a bit to its field, and the field's noise variance."""
        return self._state.blocks[:, _round.GAIN], self._state.blocks[:, _round.SPREAD]

    def pooled_fields(self, weights: Floats) -> Floats:
        """Return the sum over each bit's copies of their fields, each times its block's weight."""
        totals = np.zeros(self.bit_count, np.float32)
        pool(self.code.layout, self._state.bit_fields, np.ascontiguousarray(weights), totals)
        return totals

    def log_odds(self) -> Floats:
        """Return log P(+1)/P(-1) of each bit.

        Gain and spread are equal when the model is right. When it is wrong, their ratio mends
        the decoder's misplaced confidence.
        """
        gain, spread = self.channel()
        gain = np.maximum(gain, np.float32(1e-20))
        return self.pooled_fields(np.float32(2) * gain / np.maximum(spread, gain / np.float32(4)))

    def pixel_means(self, meter: Meter) -> tuple[Floats, float]:
        """Return the posterior mean of each pixel, and the log-evidence for the prior."""
        image = np.empty((self.code.layout.height, self.code.layout.width), np.float32)
        setting, flat = self._setting(), image.reshape(-1)
        evidence = [0.0] * len(self._live)

        def judge(chunk: int, scratch: Scratch) -> None:
            evidence[chunk] = _round.judge_pixels(
                self.code, self._state, setting, scratch, chunk, flat
            )

        self._for_chunks(judge, list(range(len(evidence))), meter)
        return image, sum(evidence)


def _moments(signal: Floats) -> tuple[float, float]:
    flat = signal.reshape(-1)
    pieces = [flat[start : start + (1 << 18)] for start in range(0, flat.size, 1 << 18)]
    total = sum(float(piece.sum()) for piece in pieces)
    return total / flat.size, sum(float(piece @ piece) for piece in pieces) / flat.size


def _likelier_prior(signal: Floats, alpha: float | None, sigma: float) -> tuple[Prior, float]:
    """Fit both priors, with the mark taken as noise. Return the better, and the Ising α."""
    sample = _patches(signal)
    code, meter = no_code(*sample.shape), Meter(None)
    fits = [
        Inference(sample, code, 0, prior, alpha, sigma) for prior in ("infinite_range", "ising")
    ]
    for fit, rounds in zip(fits, (2, 8), strict=True):
        fit.run(meter, rounds)
    infinite_range, ising = (fit.pixel_means(meter)[1] for fit in fits)
    assert fits[1].prior is not None
    # The margin leaves a tie, as on snow, to the prior that costs less and that theory covers.
    return "ising" if ising > infinite_range + 5 else "infinite_range", fits[1].prior.alpha


def _patches(signal: Floats) -> Floats:
    """Return up to 4 x 4 patches of 64 x 64 pixels, from all over the image."""

    def places(size: int) -> list[int]:
        if size <= 256:
            return list(range(size))
        return [size * (2 * i + 1) // 8 - 32 + j for i in range(4) for j in range(64)]

    return signal[np.ix_(places(signal.shape[0]), places(signal.shape[1]))]
