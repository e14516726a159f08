"""Message and picture estimated together, by rounds of expectation propagation.

These are the rounds of `binary` for orthogonal codes, with a prior's score in place of the pixels'
tanh. With y the picture received, and ω and V the mean and variance of A·s:

    g, c = the score of y − H·ω and its slope        t = ω + g/c        r = Aᵀt / ‖column‖²
    x = tanh(κ·r / τ²)        γ = 1 / (τ²·‖column‖²)        v = the variance left in κ·A·x
    ω = (κ·A·x − vγ·t) / (1 − vγ)        V = v / (1 − vγ)

Each r is κ times its bit, plus Gaussian noise of variance τ². In theory κ = 1 and τ² follows from
c. Both are fitted to the r themselves, since clipping weakens a mark and no prior is exact. That
is what makes the decoder's forecast of its own error rate honest.
"""

import math

import numpy as np

from spreadmark._progress import Meter
from spreadmark._spreading.bits import error_rate
from spreadmark._spreading.lanes import Floats, aligned
from spreadmark._spreading.layout import deal
from spreadmark._spreading.presence import DECISIVE, log_likelihood_ratio
from spreadmark.natural._carrier import ROUNDING_VARIANCE, Carrier
from spreadmark.natural._priors import Prior
from spreadmark.natural._restoring import unmarked
from spreadmark.natural._tilt import tilted

MAX_ROUNDS = 60
TOLERANCE = 0.01  # of a round's change in the bits' signal-to-noise ratio

_NEGLIGIBLE_ERRORS = 1e-3  # expected in the whole message
_SURE_ERRORS = 1.0  # with fewer expected, the mark is taken as known
_WINDOWS_FOR_SIGMA = 16_384
_FULL_STEPS, _LATER_STEP = 8, 0.7
_GAIN_DOUBT = 0.1  # how far κ² is expected to lie from 1
_FITTING_STEPS = 2
_LEAST_SLOPE = 1e-9
_LEAST_VARIANCE = 1e-4  # of τ² and of κ²


def corrected(
    seen: Floats, variance: float, carrier: Carrier, prior: Prior, sigma: float | None, meter: Meter
) -> tuple[Floats, float]:
    """Return g/c and c, for a picture that still holds this `variance` of the mark."""
    if sigma is None:
        noise = max(prior.noise(seen, variance), ROUNDING_VARIANCE)
    else:
        noise = sigma**2 + ROUNDING_VARIANCE
    correction, slope = prior.score(seen, variance + noise, meter)
    slope = max(slope * carrier.fill, _LEAST_SLOPE)  # a sample that does not exist has none
    correction /= np.float32(slope)
    return correction, slope


def variance_left(power: float, doubt: float, gamma: float) -> float:
    """Return v, where each bit has the variance `doubt`. None is worse than the linear estimate."""
    return min(power * doubt, 1 / (1 / power + gamma))


class Inference:
    """The joint posterior of `bit_count` bits, repeated over the slots, and a picture.

    `sigma` is the channel's noise, which is learnt if it is None.
    """

    def __init__(
        self, received: Floats, carrier: Carrier, bit_count: int, prior: Prior, sigma: float | None
    ) -> None:
        self.code = carrier.code
        self.rounds = 0
        self.converged = False
        self.log_odds = np.zeros(bit_count, np.float32)
        self._received, self._carrier, self._prior, self._sigma = received, carrier, prior, sigma
        self._mark = np.zeros_like(received)  # ω
        self._variance = carrier.energy * carrier.load  # V
        self._in_slots = aligned(*self.code.slot_signs.shape)  # Aᵀω / ‖column‖²
        self._readings = self._in_slots  # r
        self._gain, self._spread = 1.0, math.inf  # κ and τ²
        self._presence = -math.inf  # the log-likelihood ratio of a mark with this code to none
        self._message: Floats | None = None

    def run(self, meter: Meter, max_rounds: int = MAX_ROUNDS) -> None:
        """Run rounds until nothing moves, or until it is plain that there is no mark."""
        errors = math.inf
        while len(self.log_odds):  # a tiny picture has no slots
            part = meter.part(1 - 0.75 ** (self.rounds + 1))
            before = self._gain**2 / self._spread
            correction = self._read(part.part(0.9))
            self.rounds += 1
            moved = abs(1 - before * self._spread / self._gain**2)
            errors = error_rate(np.abs(self.log_odds)) * len(self.log_odds)
            if self._is_unmarked:
                self.converged, self._variance = True, 0.0
                break
            self.converged = moved < TOLERANCE or errors < _NEGLIGIBLE_ERRORS
            self._update_mark(correction, part.part(1.0))
            if self.converged or self.rounds == max_rounds:
                break
        if errors < _SURE_ERRORS and not self._is_unmarked:
            self.settle_on(np.sign(self.log_odds))
        meter(1.0)

    @property
    def is_marked(self) -> bool:
        """Whether the picture correlates with this code beyond chance."""
        return self._presence > DECISIVE

    @property
    def estimated_ber(self) -> float | None:
        """The share of bits that should be wrong, allowing that there may be no mark at all."""
        if not len(self.log_odds):
            return None
        absent = 1.0 if self._is_unmarked else error_rate(np.array([self._presence], np.float32))
        return absent / 2 + (1 - absent) * error_rate(np.abs(self.log_odds))

    def settle_on(self, message: Floats) -> None:
        """Take the message as known, and with it the mark down to its rounding."""
        self._message, self._variance = message, 0.0

    def sigma(self, meter: Meter) -> float:
        """Return the channel's noise, as given or as learnt."""
        return self._sigma_of(self._without_mark(meter)) if self._sigma is None else self._sigma

    def picture(self, meter: Meter) -> Floats:
        """Return the posterior mean of the picture."""
        seen = self._without_mark(meter.part(0.2))
        sigma = self._sigma_of(seen) if self._sigma is None else self._sigma
        variance = self._variance + sigma**2
        return self._prior.denoised(seen, variance, meter.part(1.0)) if variance else seen

    def channel(self) -> tuple[Floats, Floats]:
        """Return each block's gain from a bit to its field, and the field's noise variance."""
        precision = np.full_like(self.code.amplitudes, 1 / self._spread)
        return precision, precision

    def pooled_fields(self, weights: Floats) -> Floats:
        """Return the sum over each bit's copies of their fields, each times its block's weight."""
        factors = weights / np.float32(self._spread)
        return self._carrier.pooled(self._readings, len(self.log_odds), factors)

    @property
    def _is_unmarked(self) -> bool:
        return self._presence < -DECISIVE

    def _without_mark(self, meter: Meter) -> Floats:
        if self._message is not None:
            return unmarked(self._received, self._carrier.mark(self._message, meter))
        mark = tilted(self._mark)
        return np.subtract(self._received, mark, out=mark)

    def _sigma_of(self, seen: Floats) -> float:
        noise = self._prior.noise(seen, self._variance, _WINDOWS_FOR_SIGMA)
        return math.sqrt(max(noise - ROUNDING_VARIANCE, 0))

    def _read(self, meter: Meter) -> Floats:
        """Estimate the bits given the mark, and return g/c."""
        carrier, seen = self._carrier, self._without_mark(meter)
        correction, slope = corrected(
            seen, self._variance, carrier, self._prior, self._sigma, meter.part(0.9)
        )
        self._readings = carrier.correlate(correction, meter.part(1.0))
        self._readings /= np.float32(carrier.energy)
        self._readings += self._in_slots
        self._spread = max((1 / slope - self._variance) / carrier.energy, _LEAST_VARIANCE)
        if not self.rounds:
            self._presence = log_likelihood_ratio(self)
        self._fit(carrier.pooled(self._readings, len(self.log_odds)))
        return correction

    def _fit(self, sums: Floats) -> None:
        """Fit κ and τ² by expectation maximisation, and set the bits' odds."""
        slots = self._carrier.slots
        power = float(np.square(self._readings).sum(dtype=np.float64)) / slots
        # Where bits are faint the steps below barely move, so they start from a fair estimate.
        trust = 1 / (1 + 2 * (1 + self._spread) ** 2 / (slots * _GAIN_DOUBT**2))
        gain = math.sqrt(max(1 + trust * (power - self._spread - 1), _LEAST_VARIANCE))
        spread = max(power - gain**2, self._spread / 2)
        for _ in range(_FITTING_STEPS):
            agreement = np.tanh(sums * np.float32(gain / spread)) * sums
            gain = max(float(agreement.sum(dtype=np.float64)) / slots, math.sqrt(_LEAST_VARIANCE))
            spread = max(power - gain**2, _LEAST_VARIANCE)
        self._gain, self._spread = gain, spread
        self.log_odds = sums * np.float32(2 * gain / spread)

    def _update_mark(self, correction: Floats, meter: Meter) -> None:
        """Estimate the mark given the bits, less what the picture itself has just said of it."""
        carrier, means = self._carrier, np.tanh(self.log_odds / 2)
        gamma = 1 / (self._spread * carrier.energy)
        doubt = 1 - float(np.square(means).mean(dtype=np.float64))
        left = variance_left(self._gain**2 * carrier.scheme.power, doubt, gamma)
        # Full steps are quickest. Those that have not settled by now swing to and fro.
        step = 1.0 if self.rounds < _FULL_STEPS else _LATER_STEP
        boost = step / (1 - left * gamma)
        means *= np.float32(boost * self._gain)
        echo = np.float32(boost * left * gamma)
        self._variance += boost * left - step * self._variance

        dealt = np.zeros_like(self._in_slots)
        for chunk, lanes in enumerate(dealt):
            deal(self.code.layout, chunk, means, lanes.reshape(-1))
        self._in_slots = np.float32(1 - step) * self._in_slots + dealt - echo * self._readings
        correction *= echo
        self._mark *= np.float32(1 - step) - echo
        self._mark -= correction
        self._mark += carrier.spread(means, meter)
