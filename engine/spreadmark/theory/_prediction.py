"""The error rates that theory predicts at one setting."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from spreadmark import _checks
from spreadmark._reprs import short_repr
from spreadmark.theory._saddle_point import Equations, Solution

Decoder = Literal["blind", "informed"]

SCOPE = "The theory covers random codes and the infinite-range prior only."
MIN_RATE = 1e-6
MAX_RATE = 100.0


@dataclass(frozen=True)
class Prediction:
    """The error rates that a real decoder reaches, and each distinct solution, the cold one first.

    `image_ber` is None for an informed decoder. `image_psnr` and `ebn0_db` are None where they
    would be infinite.
    """

    decoder: Decoder
    rate: float
    alpha: float
    sigma: float
    ebn0_db: float | None
    message_ber: float
    image_ber: float | None
    image_psnr: float | None
    solutions: tuple[Solution, ...]

    def __repr__(self) -> str:
        return short_repr(self)


def ber(
    *,
    rate: float,
    alpha: float = 1.5,
    sigma: float | None = None,
    ebn0_db: float | None = None,
    decoder: Decoder = "blind",
    assumed_alpha: float | None = None,
    assumed_sigma: float | None = None,
) -> Prediction:
    """Return the bit error rates that the paper's saddle point equations, (57) to (65), predict.

    Args:
        rate: Bits a pixel, the paper's β.
        alpha: The image's smoothness α₀.
        sigma: The noise's standard deviation σ₀.
        ebn0_db: Or the noise as Eb/N0 = 10·log10(1 / 2σ₀²), in dB: eq. (75).
        decoder: `blind`, or `informed` of the original.
        assumed_alpha, assumed_sigma: The α and σ of a mismatched decoder. None is the true value.

    >>> round(ber(rate=0.5, alpha=1.5, ebn0_db=0).message_ber, 4)
    0.0613
    """
    equations = checked_equations(
        decoder, rate, alpha, _checks.noise(sigma, ebn0_db), assumed_alpha, assumed_sigma
    )
    cold, truth = equations.solve("cold"), equations.solve("truth")
    solutions: tuple[Solution, ...] = (cold,)
    if not _coincide(cold, truth):
        truth_wins = truth.free_energy > cold.free_energy
        solutions = replace(cold, dominant=not truth_wins), replace(truth, dominant=truth_wins)
    return Prediction(
        decoder=decoder,
        rate=equations.rate,
        alpha=equations.alpha,
        sigma=equations.sigma,
        ebn0_db=_checks.to_ebn0_db(sigma) if sigma else ebn0_db,
        message_ber=cold.message_ber,
        image_ber=cold.image_ber,
        # A wrong pixel is out by the whole range, so the error rate is the relative squared error.
        image_psnr=-10 * math.log10(cold.image_ber) if cold.image_ber else None,
        solutions=solutions,
    )


def checked_equations(
    decoder: Decoder,
    rate: float,
    alpha: float,
    sigma: float,
    assumed_alpha: float | None = None,
    assumed_sigma: float | None = None,
) -> Equations:
    if assumed_alpha is not None:
        assumed_alpha = _checks.alpha(assumed_alpha, "assumed_alpha")
    if assumed_sigma is not None:
        assumed_sigma = _checks.number("assumed_sigma", assumed_sigma, 0, _checks.MAX_SIGMA)
    return Equations(
        blind=_checks.choice("decoder", decoder, Decoder) == "blind",
        rate=_checks.number("rate", rate, MIN_RATE, MAX_RATE),
        alpha=_checks.alpha(alpha),
        sigma=sigma,
        assumed_alpha=alpha if assumed_alpha is None else assumed_alpha,
        assumed_sigma=sigma if assumed_sigma is None else assumed_sigma,
    )


def _coincide(first: Solution, second: Solution) -> bool:
    a, b = first.order_parameters, second.order_parameters
    return all(
        math.isclose(x, y, rel_tol=1e-4, abs_tol=1e-8)
        for x, y in ((a.m_hat, b.m_hat), (a.q_hat, b.q_hat), (a.r, b.r))
    )
