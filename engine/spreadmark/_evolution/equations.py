"""The paper's saddle point equations, for any image, and their solution by iteration.

They are written in the distances of the overlaps from 1, so that nothing cancels at low noise:

    V = 1 − q        E = 1 − 2m + q        D = σ² + V        Δ = σ₀² + E

The image is denoised at a variance Δ that the decoder takes to be D. That gives R, Q and the
denoiser's mean slope d, which are all that the bits depend on:

    (58)  m̂ = (1 − d) / βD
    (60)  q̂ = (Δ + (1 − 2R + Q) − 2dΔ) / βD²
    (64)  R̂ = 1/D        Q̂ = Δ/D²

With d = (1 − Q)/D, as for any posterior mean, each line is the paper's equation of that number.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from spreadmark._evolution.averages import deficits, error_rate, log_loss
from spreadmark._evolution.images import Image, InfiniteRange, Known, Pixels
from spreadmark._evolution.measured import Measured
from spreadmark._reprs import short_repr

Start = Literal["cold", "truth"]

LEAST_SIGMA = 1e-6
"""Stands in for no noise, where the equations divide by zero and the free energy is infinite."""

_TOLERANCE = 1e-10
_FULL_STEPS = 300
_MAX_STEPS = 5000
_NUDGE = 1e-4  # relative, in taking derivatives

# A block of N pixels decodes as an infinite one would at a rate that is off by this much over √N,
# as a standard deviation. It was fitted to simulations with blocks of 16 to 64 pixels a side.
_BLOCK_SCATTER = 2.0
_DEVIATES = np.arange(-3.0, 4.0)  # further up than down, since a rare stuck block has many errors
_BLOCK_TOLERANCE = 1e-4
# Near a transition, the size of the blocks moves the error rate by this factor and this amount.
_NEAR_FACTOR, _NEAR_AMOUNT = 1.08, 1e-4


@dataclass(frozen=True)
class OrderParameters:
    """The paper's order parameters: eqs. (34), (42) and (43), as solved by (57) to (65).

    `m` is the overlap of the estimated bits with the true ones, and `q` with each other. `R` and
    `Q` are the same for the pixels. `r0` is the mean of the image, and `r` of its estimate. A
    bit's field has mean `m_hat` and variance `q_hat`, and a pixel's `R_hat` and `Q_hat`.
    """

    m: float
    q: float
    r: float
    R: float
    Q: float
    m_hat: float
    q_hat: float
    R_hat: float
    Q_hat: float
    r0: float

    def __repr__(self) -> str:
        return short_repr(self)


@dataclass(frozen=True)
class Solution:
    """A solution, reached from knowing nothing (`cold`) or from the `truth`.

    `free_energy` is the paper's F of eq. (55), a log partition function, so the largest is
    `dominant`. A sampled image has no free energy, so neither of two solutions is known to
    dominate, and both fields are None. `image_ber` is None for an informed decoder.
    """

    start: Start
    message_ber: float
    image_ber: float | None
    free_energy: float | None
    dominant: bool | None
    converged: bool
    order_parameters: OrderParameters

    def __repr__(self) -> str:
        return short_repr(self, "order_parameters")


class State(NamedTuple):
    """What the iteration carries: V, E and r."""

    doubt: float
    error: float
    image_mean: float


class Fields(NamedTuple):
    """What a state implies for the pixels, and for the field on a bit."""

    pixels: Pixels
    m_hat: float
    q_hat: float


class Errors(NamedTuple):
    """Standard errors of a solution's error rates, and of the rate at which it is reached."""

    message_ber: float
    image_ber: float
    rate: float


@dataclass(frozen=True)
class Equations:
    """The equations for an image and a channel, and a decoder that assumes its own σ.

    One that `rescales` weighs each bit's field by m̂/q̂, which makes it a true log-likelihood.
    """

    image: Image
    rate: float
    sigma: float
    assumed_sigma: float
    rescales: bool = False

    def fields(self, state: State) -> Fields:
        return self._fields(state, self.image.denoised(*self._variances(state), state.image_mean))

    def solve(self, start: Start, tolerance: float = _TOLERANCE) -> Solution:
        """Iterate to a fixed point. Whether it is dominant is for the caller to say."""
        ignorance = float(start == "cold")
        state, converged = State(ignorance, ignorance, self.image.r0), False
        for count in range(_MAX_STEPS):
            fields = self.fields(state)
            following = _state(fields.m_hat, fields.q_hat, fields.pixels.mean)
            scales = *self._variances(state), 1.0
            moves = [new - old for old, new in zip(state, following, strict=True)]
            converged = all(abs(a) <= tolerance * b for a, b in zip(moves, scales, strict=True))
            # A mismatched decoder's iteration can swing to and fro, which half steps calm.
            if count >= _FULL_STEPS:
                following = State(*(old + move / 2 for old, move in zip(state, moves, strict=True)))
            state = following
            if converged:
                break
        return self._solution(start, state, converged)

    def errors(self, solution: Solution) -> Errors | None:
        """Carry the scatter of a measured image's parts through the linearised equations."""
        if not isinstance(self.image, Measured):
            return None
        order = solution.order_parameters

        def outcome(fields: Fields) -> list[float]:
            return [math.log(max(fields.m_hat, 1e-300)), math.log(fields.q_hat), fields.pixels.ber]

        state = _state(order.m_hat, order.q_hat, order.r)
        fields, up = self.fields(state), math.exp(_NUDGE)
        centre, pixels = np.array(outcome(fields)), np.array(fields.pixels)
        nudged = (order.m_hat * up, order.q_hat), (order.m_hat, order.q_hat * up)
        slopes = ([outcome(self.fields(_state(*f, order.r))) for f in nudged] - centre) / _NUDGE
        parts = pixels + _NUDGE * self.image.scatter(*self._variances(state))
        direct = (
            [outcome(self._fields(state, Pixels(*p))) for p in parts.tolist()] - centre
        ) / _NUDGE
        feedback = np.linalg.pinv(np.eye(2) - slopes[:, :2])
        moves = direct[:, :2] @ feedback  # of log m̂ and log q̂, for each part
        to_score = np.array([1, -0.5])  # the logarithm of z = m̂/√q̂
        score, image = (
            float(np.std(values, ddof=1)) / math.sqrt(len(parts))
            for values in (moves @ to_score, direct[:, 2] + moves @ slopes[:, 2])
        )
        z = order.m_hat / math.sqrt(order.q_hat)
        return Errors(
            message_ber=score * z * math.exp(-z * z / 2) / math.sqrt(2 * math.pi),
            image_ber=math.hypot(image, self.image.resolution),
            rate=self.rate * score / abs(float(feedback.sum(axis=0) @ to_score)),
        )

    def in_blocks(self, pixels: int, start: Start, offset: float = 0.5) -> tuple[float, float]:
        """Return the error rates of message and image, averaged over blocks of this size.

        `offset`, from 0 to 1, shifts the points of the average.
        """
        deviates, rates = _DEVIATES + offset, []
        for factor in np.exp(deviates * _BLOCK_SCATTER / math.sqrt(pixels)).tolist():
            solution = replace(self, rate=self.rate * factor).solve(start, _BLOCK_TOLERANCE)
            order = solution.order_parameters
            # Only what feeds back counts: the scatter of a bit's own noise is already in q̂.
            message_ber = error_rate(order.m_hat * factor, order.q_hat * factor)
            rates.append((message_ber, solution.image_ber or 0.0))
        message, image = np.average(rates, axis=0, weights=np.exp(-(deviates**2) / 2)).tolist()
        return message, image

    def _variances(self, state: State) -> tuple[float, float]:
        """Return D and Δ."""
        return (
            max(self.assumed_sigma, LEAST_SIGMA) ** 2 + state.doubt,
            max(self.sigma, LEAST_SIGMA) ** 2 + state.error,
        )

    def _fields(self, state: State, pixels: Pixels) -> Fields:
        assumed, actual = self._variances(state)
        residual = actual + (2 * pixels.miss - pixels.doubt) - 2 * pixels.slope * actual
        # No denoiser does better than knowing the image, though a sample of one may seem to.
        residual = max(residual, (1 - pixels.slope) ** 2 * actual)
        m_hat = max(1 - pixels.slope, 0.0) / assumed / self.rate  # eq. (58)
        q_hat = residual / assumed**2 / self.rate  # eq. (60)
        if self.rescales:
            m_hat = q_hat = m_hat**2 / max(q_hat, 1e-300)
        return Fields(pixels, m_hat, max(q_hat, 1e-300))

    def _solution(self, start: Start, state: State, converged: bool) -> Solution:
        assumed, actual = self._variances(state)
        pixels, m_hat, q_hat = self.fields(state)
        miss, doubt = deficits(m_hat, q_hat)
        order = OrderParameters(
            m=1 - miss, q=1 - doubt, r=state.image_mean, R=1 - pixels.miss, Q=1 - pixels.doubt,
            m_hat=m_hat, q_hat=q_hat, R_hat=1 / assumed, Q_hat=actual / assumed**2,
            r0=self.image.r0,
        )  # fmt: skip
        return Solution(
            start=start,
            message_ber=error_rate(m_hat, q_hat),  # eq. (73)
            image_ber=None if isinstance(self.image, Known) else pixels.ber,
            free_energy=self._free_energy(state, order),
            dominant=True,
            converged=converged,
            order_parameters=order,
        )

    def _free_energy(self, state: State, order: OrderParameters) -> float | None:
        """Return the paper's F, eq. (55), less the terms that cancel at a saddle point."""
        if isinstance(self.image, Measured):
            return None
        assumed, actual = self._variances(state)
        miss, doubt = deficits(order.m_hat, order.q_hat)
        bits = order.m_hat * miss - order.q_hat * doubt / 2 + log_loss(order.m_hat, order.q_hat)
        noise_variance = max(self.assumed_sigma, LEAST_SIGMA) ** 2
        total = self.rate * bits + (math.log(noise_variance / assumed) / 2 - actual / (2 * assumed))
        if isinstance(self.image, InfiniteRange):
            total += sum(
                share * (pull + log_loss(order.R_hat + pull, order.Q_hat))
                for _, share, pull in self.image.colours(order.r)
            )
            total -= self.image.assumed_alpha * order.r**2 / 2
        return total


def _state(m_hat: float, q_hat: float, image_mean: float) -> State:
    miss, doubt = deficits(m_hat, q_hat)  # 1 − m and 1 − q: eqs. (57) and (59)
    return State(doubt, max(2 * miss - doubt, 0.0), image_mean)


def is_near_transition(large: float, finite: float) -> bool:
    """Whether the message's error rates in large and in finite blocks differ enough to matter."""
    low, high = sorted((large, finite))
    return high > max(_NEAR_FACTOR * low, low + _NEAR_AMOUNT)
