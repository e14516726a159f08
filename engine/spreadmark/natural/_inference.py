"""Message and picture estimated together, by rounds of expectation propagation.

These are the rounds of `binary` for orthogonal codes, with a prior's score in place of the pixels'
tanh. With y the picture received, and ω and V the mean and variance of A·s:

    g, c = the score of y − H·ω and its slope        t = ω + g/c        r = Aᵀt / ‖column‖²
    x = tanh(κ·r / τ²)        γ = 1 / (τ²·‖column‖²)        v = the variance left in κ·A·x
    ω = (κ·A·x − vγ·t) / (1 − vγ)        V = v / (1 − vγ)

Each r is κ times its bit, plus Gaussian noise of variance τ². Both are fitted to what is seen,
since a channel may weaken or strengthen a mark, and no prior is exact. That is what makes the
decoder's forecast of its own error rate honest.
"""

import math

import numpy as np

from spreadmark._progress import Meter
from spreadmark._spreading.bits import error_rate
from spreadmark._spreading.lanes import Floats, aligned
from spreadmark._spreading.layout import deal
from spreadmark._spreading.presence import DECISIVE
from spreadmark.natural._carrier import ROUNDING_VARIANCE, Carrier
from spreadmark.natural._gain import Gain, chance_of_inversion
from spreadmark.natural._host import dot
from spreadmark.natural._priors import Prior
from spreadmark.natural._restoring import unmarked
from spreadmark.natural._tilt import tilted

MAX_ROUNDS = 60
TOLERANCE = 0.01  # of a round's change in the bits' signal-to-noise ratio

_NEGLIGIBLE_ERRORS = 1e-3  # expected in the whole message
_SURE_ERRORS = 1.0  # with fewer expected, the mark is taken as known
_WINDOWS_FOR_SIGMA = 16_384
_FULL_STEPS, _LATER_STEP = 8, 0.7
_UNLIKELY = -1.0  # a log-likelihood ratio of a mark, below which more rounds would gain nothing
_FITTING_STEPS = 2
_LEAST_SLOPE = 1e-9
_FILTERED = 0.4  # a lower κ is more than clipping explains
_LEAST_SHARE = 0.1  # of t's power: below it, taking a filtered mark off does more harm than good
_LEAST_GAIN = 1e-4
_LEAST_VARIANCE = 1e-4  # of τ² over κ²


def corrected(
    seen: Floats, variance: float, carrier: Carrier, prior: Prior, sigma: float | None, meter: Meter
) -> Floats:
    """Return g/c, for a picture that still holds this `variance` of the mark."""
    if sigma is None:
        noise = max(prior.noise(seen, variance), ROUNDING_VARIANCE)
    else:
        noise = sigma**2 + ROUNDING_VARIANCE
    correction, slope = prior.score(seen, variance + noise, meter)
    slope = max(slope * carrier.fill, _LEAST_SLOPE)  # a sample that does not exist has none
    correction /= np.float32(slope)
    return correction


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
        self.rounds = 0
        self.converged = False
        self.log_odds = np.zeros(bit_count, np.float32)
        self._received, self._carrier, self._prior, self._sigma = received, carrier, prior, sigma
        self._mark = np.zeros_like(received)  # ω
        self._variance = carrier.energy * carrier.load  # V
        self._in_slots = aligned(*carrier.code.slot_signs.shape)  # Aᵀω / ‖column‖²
        self._readings = self._in_slots  # r
        self._gain, self._spread = 1.0, math.inf  # κ and τ²
        self._presence = -math.inf  # the log-likelihood ratio of a mark with this code to none
        self._inversion = 0.0  # the probability that κ is negative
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
            self.converged = moved < TOLERANCE or errors < _NEGLIGIBLE_ERRORS or self._is_faint
            self._update_mark(correction, part.part(1.0))
            if self.converged or self.rounds == max_rounds:
                break
        if self._inversion > 0.5:
            self.log_odds *= -1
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
        ber = error_rate(np.abs(self.log_odds))
        ber += min(self._inversion, 1 - self._inversion) * (1 - 2 * ber)
        return absent / 2 + (1 - absent) * ber

    def settle_on(self, message: Floats) -> None:
        """Take the message as known, and with it the mark down to its rounding, if it is whole."""
        if self._gain >= _FILTERED:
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

    @property
    def _is_unmarked(self) -> bool:
        return self._presence < _UNLIKELY

    @property
    def _is_faint(self) -> bool:
        signal = self._carrier.load * self._gain**2
        return self._gain < _FILTERED and signal < _LEAST_SHARE * (signal + self._spread)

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
        correction = corrected(
            seen, self._variance, carrier, self._prior, self._sigma, meter.part(0.9)
        )
        self._readings = carrier.correlate(correction, meter.part(1.0))
        self._readings /= np.float32(carrier.energy)
        self._readings += self._in_slots
        # Where a sample does not exist, t is ω.
        whole = np.add(self._mark, correction, out=seen)
        power = carrier.fill * dot(whole, whole) + (1 - carrier.fill) * dot(self._mark, self._mark)
        sums = carrier.pooled(self._readings, len(self.log_odds))
        self._fit(sums, power / whole.size)
        if not self.rounds and self._gain < _FILTERED and not self._is_unmarked:
            self._inversion = chance_of_inversion(correction, sums, carrier, meter.part(1.0))
        return correction

    def _fit(self, sums: Floats, power: float) -> None:
        """Fit κ and τ², given t's mean square, and set the bits' odds."""
        slots, posterior = self._carrier.slots, Gain(sums, power, self._carrier)
        if not self.rounds:  # nothing has yet been fitted to the noise
            self._presence = posterior.presence()
        gain, spread = posterior.likeliest()
        # Clear bits show their own noise, and expectation maximisation finds it. It barely moves
        # where they are faint.
        square = float(np.square(self._readings).sum(dtype=np.float64)) / slots
        for _ in range(_FITTING_STEPS):
            agreement = np.tanh(sums * np.float32(gain / spread)) * sums
            gain = max(float(agreement.sum(dtype=np.float64)) / slots, _LEAST_GAIN)
            spread = max(square - gain**2, _LEAST_VARIANCE * gain**2)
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
            deal(carrier.code.layout, chunk, means, lanes.reshape(-1))
        self._in_slots = np.float32(1 - step) * self._in_slots + dealt - echo * self._readings
        correction *= echo
        self._mark *= np.float32(1 - step) - echo
        self._mark -= correction
        self._mark += carrier.spread(means, meter)
