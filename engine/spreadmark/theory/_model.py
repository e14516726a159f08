"""The images and the decoder that a prediction is about."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from spreadmark import _checks
from spreadmark._evolution.equations import Equations
from spreadmark._evolution.images import Image, InfiniteRange, Known, Prior
from spreadmark.errors import InvalidValueError

Decoder = Literal["blind", "informed"]

MIN_RATE = 1e-6
MAX_RATE = 100.0

# On one core, roughly: a closed solution, a sampled one, a sweep, and measuring an image.
_CLOSED_SECONDS = 0.002
_SAMPLED_SECONDS = 0.005
_SWEEP_SECONDS = 0.002
_MEASURING_SECONDS = 0.7
_MISMATCH_FACTOR = 6  # a mismatched decoder visits more of the measured grid


@dataclass
class Model:
    """The options that all points of a curve share. It keeps the last image that it sampled.

    `pulse` is called now and then while an image is measured, and may raise to stop the work.
    """

    prior: Prior = "infinite_range"
    sweeps: int = 20
    seed: int | None = None
    learn: bool = False
    assumed_alpha: float | None = None
    assumed_sigma: float | None = None
    pulse: Callable[[], None] = lambda: None
    _sampled: dict[float, Image] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _checks.choice("prior", self.prior, Prior)
        self.sweeps = _checks.sweeps(self.sweeps)
        self.seed = _checks.seed(self.seed) or 0
        self.learn = _checks.flag("learn", self.learn)
        if self.assumed_alpha is not None:
            self.assumed_alpha = _checks.alpha(self.assumed_alpha, "assumed_alpha")
        if (sigma := self.assumed_sigma) is not None:
            self.assumed_sigma = _checks.number("assumed_sigma", sigma, 0, _checks.MAX_SIGMA)
        if self.learn and self._is_mismatched:
            raise InvalidValueError(
                "assumed_alpha and assumed_sigma are for a decoder that is told σ and α, so they "
                "do not go with learn."
            )

    @property
    def _is_mismatched(self) -> bool:
        return self.assumed_alpha is not None or self.assumed_sigma is not None

    def is_sampled(self, decoder: str) -> bool:
        return decoder == "blind" and self.prior == "ising"

    def seconds(self, decoder: str, alphas: int, points: int) -> float:
        """Return roughly how long one core takes over so many points, at so many values of α."""
        if not self.is_sampled(decoder):
            return points * _CLOSED_SECONDS
        measuring = _MEASURING_SECONDS * (_MISMATCH_FACTOR if self._is_mismatched else 1)
        return alphas * (self.sweeps * _SWEEP_SECONDS + measuring) + points * _SAMPLED_SECONDS

    def equations(self, decoder: Decoder, rate: float, alpha: float, sigma: float) -> Equations:
        rate, alpha = check_point(decoder, rate, alpha)
        assumed_sigma = sigma if self.assumed_sigma is None else self.assumed_sigma
        return Equations(self._image(decoder, alpha), rate, sigma, assumed_sigma)

    def _image(self, decoder: Decoder, alpha: float) -> Image:
        assumed = alpha if self.assumed_alpha is None else self.assumed_alpha
        if self.prior == "infinite_range":
            image = InfiniteRange(alpha, assumed)
            return image if decoder == "blind" else Known(image.r0)
        if decoder == "informed":
            return Known(0.0)
        if alpha not in self._sampled:
            from spreadmark.theory._ising import sampled  # it brings numba, which is slow to import

            told = None if self.learn else assumed
            self._sampled = {alpha: sampled(alpha, told, self.sweeps, self.seed, self.pulse)}
        return self._sampled[alpha]


def check_point(decoder: Decoder, rate: float, alpha: float) -> tuple[float, float]:
    """Return the rate and α."""
    _checks.choice("decoder", decoder, Decoder)
    return _checks.number("rate", rate, MIN_RATE, MAX_RATE), _checks.alpha(alpha)
