"""The error rates that theory predicts at one setting."""

import math
from dataclasses import dataclass, replace

from spreadmark import _checks
from spreadmark._evolution.equations import Solution
from spreadmark._evolution.images import Prior
from spreadmark._reprs import short_repr
from spreadmark.theory._model import Decoder, Model

SCOPE = (
    "For random codes in large blocks. The infinite-range theory is the paper's. "
    "The blind Ising theory is ours, and sampled."
)


@dataclass(frozen=True)
class Prediction:
    """The error rates that a real decoder reaches, and each distinct solution, the cold one first.

    `image_ber` is None for an informed decoder. `image_psnr` and `ebn0_db` are None where they
    would be infinite. A `sampled` prediction is ours and not the paper's. It was measured on an
    image of so many `sweeps` from this `seed`, and has standard errors. Otherwise those are None.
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
    prior: Prior = "infinite_range"
    sampled: bool = False
    message_ber_error: float | None = None
    image_ber_error: float | None = None
    sweeps: int | None = None
    seed: int | None = None

    def __repr__(self) -> str:
        return short_repr(self, *(() if self.sampled else ("prior", "sampled")))


def ber(
    *,
    rate: float,
    alpha: float = 1.5,
    sigma: float | None = None,
    ebn0_db: float | None = None,
    decoder: Decoder = "blind",
    assumed_alpha: float | None = None,
    assumed_sigma: float | None = None,
    prior: Prior = "infinite_range",
    sweeps: int = 20,
    seed: int | None = None,
    learn: bool = False,
) -> Prediction:
    """Return the bit error rates that the paper's saddle point equations, (57) to (65), predict.

    Args:
        rate: Bits a pixel, the paper's β.
        alpha: The image's smoothness α₀.
        sigma: The noise's standard deviation σ₀.
        ebn0_db: Or the noise as Eb/N0 = 10·log10(1 / 2σ₀²), in dB: eq. (75).
        decoder: `blind`, or `informed` of the original.
        assumed_alpha, assumed_sigma: The α and σ of a mismatched decoder. None is the true value.
        prior: `infinite_range` has a closed form. `ising` is measured on a sample of 512 x 512
            pixels, under the denoiser of the `amp` decoder.
        sweeps, seed: Of that sample, as for `binary.sample`. No seed means 0.
        learn: Whether the decoder learns α. An Ising sample is rougher than a large α implies,
            so one that learns does better than one that is told.

    >>> round(ber(rate=0.5, alpha=1.5, ebn0_db=0).message_ber, 4)
    0.0613
    """
    model = Model(prior, sweeps, seed, learn, assumed_alpha, assumed_sigma)
    return predict(model, decoder, rate, alpha, sigma, ebn0_db)


def predict(
    model: Model,
    decoder: Decoder,
    rate: float,
    alpha: float,
    sigma: float | None = None,
    ebn0_db: float | None = None,
) -> Prediction:
    equations = model.equations(decoder, rate, alpha, _checks.noise(sigma, ebn0_db))
    cold, truth = equations.solve("cold"), equations.solve("truth")
    errors = equations.errors(cold)
    return Prediction(
        decoder=decoder,
        rate=equations.rate,
        alpha=float(alpha),
        sigma=equations.sigma,
        ebn0_db=_checks.to_ebn0_db(sigma) if sigma else ebn0_db,
        message_ber=cold.message_ber,
        image_ber=cold.image_ber,
        # A wrong pixel is out by the whole range, so the error rate is the relative squared error.
        image_psnr=-10 * math.log10(cold.image_ber) if cold.image_ber else None,
        solutions=(cold,) if _coincide(cold, truth) else _ranked(cold, truth),
        prior=model.prior,
        sampled=errors is not None,
        message_ber_error=errors.message_ber if errors else None,
        image_ber_error=errors.image_ber if errors else None,
        sweeps=model.sweeps if errors else None,
        seed=model.seed if errors else None,
    )


def _ranked(cold: Solution, truth: Solution) -> tuple[Solution, Solution]:
    if cold.free_energy is None or truth.free_energy is None:
        return replace(cold, dominant=None), replace(truth, dominant=None)
    truth_wins = truth.free_energy > cold.free_energy
    return replace(cold, dominant=not truth_wins), replace(truth, dominant=truth_wins)


def _coincide(first: Solution, second: Solution) -> bool:
    a, b = first.order_parameters, second.order_parameters
    return all(
        math.isclose(x, y, rel_tol=1e-4, abs_tol=1e-8)
        for x, y in ((a.m_hat, b.m_hat), (a.q_hat, b.q_hat), (a.r, b.r))
    )
