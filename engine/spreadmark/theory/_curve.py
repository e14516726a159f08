"""Predictions over a grid of settings."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from spreadmark import _checks, _plot
from spreadmark._evolution.images import Prior
from spreadmark._plot import Quantity
from spreadmark._reprs import short_repr
from spreadmark._tables import to_csv
from spreadmark.errors import InvalidValueError
from spreadmark.theory._model import Decoder, Model, check_point
from spreadmark.theory._prediction import SCOPE, Prediction, predict

if TYPE_CHECKING:  # theory needs no pool of threads
    from spreadmark._compute import Progress

MAX_POINTS = 2000

_COLUMNS = (
    "decoder", "rate", "alpha", "ebn0_db", "sigma", "message_ber", "image_ber", "image_psnr",
)  # fmt: skip


@dataclass(frozen=True)
class Curve:
    """A prediction for each decoder, rate, alpha and noise, with the last changing fastest."""

    points: tuple[Prediction, ...]

    def __repr__(self) -> str:
        return short_repr(self)

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def to_csv(self) -> str:
        """Return a row for each point, with the error rates reached from the truth too.

        If any is sampled, further columns say whose theory each is, and give the standard errors.
        """
        sampled = any(point.sampled for point in self.points)
        return to_csv(
            {name: getattr(point, name) for name in _COLUMNS}
            | {
                "truth_message_ber": point.solutions[-1].message_ber,
                "truth_image_ber": point.solutions[-1].image_ber,
            }
            | (_sampling(point) if sampled else {})
            for point in self.points
        )

    def to_svg(self, quantity: Quantity = "message_ber") -> str:
        """Return a plot of `quantity`, which is `message_ber` or `image_ber`."""
        _checks.choice("quantity", quantity, Quantity)
        lines = [
            _plot.Value(
                _plot.Setting(point.decoder, point.rate, point.alpha, point.ebn0_db or 0.0),
                getattr(point, quantity),
                from_truth=getattr(point.solutions[-1], quantity),
                sampled=point.sampled,
            )
            for point in self.points
        ]
        subject = "Replica theory"
        if first := next((point for point in self.points if point.sampled), None):
            subject = f"Ising prior, sampled with {first.sweeps} sweeps from seed {first.seed}"
        return _plot.draw(quantity, subject, SCOPE, lines=lines)


def _sampling(point: Prediction) -> dict[str, object]:
    names = "prior", "sampled", "message_ber_error", "image_ber_error", "sweeps", "seed"
    source = "ours" if point.sampled else "paper"
    return {"theory": source} | {name: getattr(point, name) for name in names}


def check_curve(
    *,
    rates: Sequence[float],
    alphas: Sequence[float] = (1.5,),
    ebn0_db: Sequence[float],
    decoders: Sequence[Decoder] = ("blind",),
    assumed_alpha: float | None = None,
    assumed_sigma: float | None = None,
    prior: Prior = "infinite_range",
    sweeps: int = 20,
    seed: int | None = None,
    learn: bool = False,
) -> float:
    """Check the arguments of `curve`, and return roughly the seconds it takes on one core.

    >>> check_curve(rates=[0.5], ebn0_db=[0, 2], prior="ising") < 2
    True
    """
    model = Model(prior, sweeps, seed, learn, assumed_alpha, assumed_sigma)
    decoders, rates, alphas, noises = _axes(decoders, rates, alphas, ebn0_db)
    points = len(rates) * len(alphas) * len(noises)
    return sum(model.seconds(decoder, len(alphas), points) for decoder in decoders)


def _axes(
    decoders: Sequence[Decoder],
    rates: Sequence[float],
    alphas: Sequence[float],
    ebn0_db: Sequence[float],
) -> list[tuple[Any, ...]]:
    axes = _checks.grid(MAX_POINTS, decoders=decoders, rates=rates, alphas=alphas, ebn0_db=ebn0_db)
    for decoder, rate, alpha, noise in itertools.product(*axes):
        check_point(decoder, rate, alpha)
        _checks.decibels(noise)
    return axes


def curve(
    *,
    rates: Sequence[float],
    alphas: Sequence[float] = (1.5,),
    ebn0_db: Sequence[float],
    decoders: Sequence[Decoder] = ("blind",),
    assumed_alpha: float | None = None,
    assumed_sigma: float | None = None,
    prior: Prior = "infinite_range",
    sweeps: int = 20,
    seed: int | None = None,
    learn: bool = False,
    progress: "Progress | None" = None,
) -> Curve:
    """Return `ber` at every combination of the values given, which may be up to 2000.

    Args:
        rates, alphas, ebn0_db, decoders: Lists of `ber`'s rate, alpha, ebn0_db and decoder.
        assumed_alpha, assumed_sigma: The α and σ of a mismatched decoder. None is the true value.
        prior, sweeps, seed, learn: As for `ber`. One image serves all the points of an α.
        progress: Told the fraction done after each point. It may raise to stop the work.

    >>> curve(rates=[0.5, 1], ebn0_db=range(-4, 9)).to_svg()[:4]
    '<svg'
    """
    if progress is not None and not callable(progress):
        raise InvalidValueError(f"progress must be a function, not {type(progress).__name__}.")
    settings = list(itertools.product(*_axes(decoders, rates, alphas, ebn0_db)))
    points: dict[tuple[Any, ...], Prediction] = {}

    def report() -> None:
        if progress is not None:
            progress(len(points) / len(settings))

    model = Model(prior, sweeps, seed, learn, assumed_alpha, assumed_sigma, report)
    for setting in sorted(settings, key=lambda setting: setting[2]):  # so each α is sampled once
        decoder, rate, alpha, noise = setting
        points[setting] = predict(model, decoder, rate, alpha, ebn0_db=noise)
        report()
    return Curve(tuple(points[setting] for setting in settings))
