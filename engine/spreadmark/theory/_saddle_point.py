"""The paper's saddle point equations and free energy, and their solution by iteration.

They are written in the distances of the overlaps from 1, so that nothing cancels at low noise:

    V = 1 − q        E = 1 − 2m + q        D = σ² + V        Δ = σ₀² + E

With those put back, each line is the paper's equation of that number:

    (58)  m̂ = (1 − (1 − Q)/D) / βD
    (60)  q̂ = (Δ + (1 − 2R + Q) − 2(1 − Q)Δ/D) / βD²
    (64)  R̂ = 1/D        Q̂ = Δ/D²

An informed decoder has R = Q = 1.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from spreadmark._caching import cached_property
from spreadmark._reprs import short_repr
from spreadmark.theory._averages import deficits, error_rate, log_loss

Start = Literal["cold", "truth"]

LEAST_SIGMA = 1e-6
"""Stands in for no noise, where the equations divide by zero and the free energy is infinite."""

_TOLERANCE = 1e-10
_FULL_STEPS = 300
_MAX_STEPS = 5000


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
    `dominant`. `image_ber` is None for an informed decoder.
    """

    start: Start
    message_ber: float
    image_ber: float | None
    free_energy: float
    dominant: bool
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

    R_hat: float
    Q_hat: float
    pixel_miss: float  # 1 − R
    pixel_doubt: float  # 1 − Q
    image_mean: float  # the next r
    m_hat: float
    q_hat: float


@dataclass(frozen=True)
class Equations:
    """The equations for an image and a channel, and a decoder that assumes its own α and σ."""

    blind: bool
    rate: float
    alpha: float
    sigma: float
    assumed_alpha: float
    assumed_sigma: float

    @cached_property
    def r0(self) -> float:
        """The positive root of r₀ = tanh(α₀·r₀), eq. (65), or zero if there is none."""
        if self.alpha <= 1 + 1e-12:
            return 0.0
        root = 1.0
        while True:  # from above, Newton's steps on this convex function only ever go down
            value = math.tanh(self.alpha * root)
            lower = root - (root - value) / (1 - self.alpha * (1 - value**2))
            if not 0 < lower < root:
                return root
            root = lower

    def _variances(self, state: State) -> tuple[float, float]:
        """Return D and Δ."""
        return (
            max(self.assumed_sigma, LEAST_SIGMA) ** 2 + state.doubt,
            max(self.sigma, LEAST_SIGMA) ** 2 + state.error,
        )

    def _colours(self, state: State) -> list[tuple[int, float, float]]:
        """List white and black, each with its share of the image and the prior's pull to it."""
        pull = self.assumed_alpha * state.image_mean
        return [(f, (1 + f * self.r0) / 2, f * pull) for f in (1, -1)] if self.blind else []

    def fields(self, state: State) -> Fields:
        assumed, actual = self._variances(state)
        R_hat, Q_hat = 1 / assumed, actual / assumed**2  # eq. (64)
        miss, doubt, mean = 0.0, 0.0, self.r0
        for colour, share, pull in self._colours(state):
            own_miss, own_doubt = deficits(R_hat + pull, Q_hat)
            miss += share * own_miss  # eq. (62)
            doubt += share * own_doubt  # eq. (63)
            mean -= colour * share * own_miss  # eq. (61)
        # Eqs. (58) and (60).
        m_hat = (1 - doubt * R_hat) * R_hat / self.rate
        q_hat = (actual + (2 * miss - doubt) - 2 * doubt * actual * R_hat) * R_hat**2 / self.rate
        return Fields(R_hat, Q_hat, miss, doubt, mean, m_hat, max(q_hat, 1e-300))

    def solve(self, start: Start) -> Solution:
        """Iterate to a fixed point. Whether it is dominant is for the caller to say."""
        ignorance = float(start == "cold")
        state, converged = State(ignorance, ignorance, self.r0), False
        for count in range(_MAX_STEPS):
            fields = self.fields(state)
            miss, doubt = deficits(fields.m_hat, fields.q_hat)  # 1 − m and 1 − q: eqs. (57), (59)
            following = State(doubt, max(2 * miss - doubt, 0.0), fields.image_mean)
            scales = *self._variances(state), 1.0
            moves = [new - old for old, new in zip(state, following, strict=True)]
            converged = all(abs(a) <= _TOLERANCE * b for a, b in zip(moves, scales, strict=True))
            # A mismatched decoder's iteration can swing to and fro, which half steps calm.
            if count >= _FULL_STEPS:
                following = State(*(old + move / 2 for old, move in zip(state, moves, strict=True)))
            state = following
            if converged:
                break
        return self._solution(start, state, converged)

    def _solution(self, start: Start, state: State, converged: bool) -> Solution:
        fields = self.fields(state)
        R_hat, Q_hat, pixel_miss, pixel_doubt, _, m_hat, q_hat = fields
        miss, doubt = deficits(m_hat, q_hat)
        image_ber = sum(  # eq. (74)
            share * error_rate(R_hat + pull, Q_hat) for _, share, pull in self._colours(state)
        )
        order = OrderParameters(
            m=1 - miss, q=1 - doubt, r=state.image_mean, R=1 - pixel_miss, Q=1 - pixel_doubt,
            m_hat=m_hat, q_hat=q_hat, R_hat=R_hat, Q_hat=Q_hat, r0=self.r0,
        )  # fmt: skip
        return Solution(
            start=start,
            message_ber=error_rate(m_hat, q_hat),  # eq. (73)
            image_ber=image_ber if self.blind else None,
            free_energy=self._free_energy(state, fields),
            dominant=True,
            converged=converged,
            order_parameters=order,
        )

    def _free_energy(self, state: State, fields: Fields) -> float:
        """Return the paper's F, eq. (55), less the terms that cancel at a saddle point."""
        assumed, actual = self._variances(state)
        miss, doubt = deficits(fields.m_hat, fields.q_hat)
        bits = fields.m_hat * miss - fields.q_hat * doubt / 2 + log_loss(fields.m_hat, fields.q_hat)
        noise_variance = max(self.assumed_sigma, LEAST_SIGMA) ** 2
        channel = math.log(noise_variance / assumed) / 2 - actual / (2 * assumed)
        pixels = sum(
            share * (pull + log_loss(fields.R_hat + pull, fields.Q_hat))
            for _, share, pull in self._colours(state)
        )
        prior = self.assumed_alpha * state.image_mean**2 / 2 if self.blind else 0.0
        return self.rate * bits + channel + pixels - prior
