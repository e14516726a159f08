"""Predictions over a grid of settings."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from spreadmark import _checks, _plot
from spreadmark._plot import Quantity
from spreadmark._reprs import short_repr
from spreadmark._tables import to_csv
from spreadmark.errors import InvalidValueError
from spreadmark.theory._prediction import SCOPE, Decoder, Prediction, ber, checked_equations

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
        """Return a row for each point, ending with the error rates reached from the truth."""
        return to_csv(
            {name: getattr(point, name) for name in _COLUMNS}
            | {
                "truth_message_ber": point.solutions[-1].message_ber,
                "truth_image_ber": point.solutions[-1].image_ber,
            }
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
            )
            for point in self.points
        ]
        return _plot.draw(quantity, "Replica theory", SCOPE, lines=lines)


def curve(
    *,
    rates: Sequence[float],
    alphas: Sequence[float] = (1.5,),
    ebn0_db: Sequence[float],
    decoders: Sequence[Decoder] = ("blind",),
    assumed_alpha: float | None = None,
    assumed_sigma: float | None = None,
    progress: "Progress | None" = None,
) -> Curve:
    """Return `ber` at every combination of the values given, which may be up to 2000.

    Args:
        rates, alphas, ebn0_db, decoders: Lists of `ber`'s rate, alpha, ebn0_db and decoder.
        assumed_alpha, assumed_sigma: The α and σ of a mismatched decoder. None is the true value.
        progress: Told the fraction done after each point. It may raise to stop the work.

    >>> curve(rates=[0.5, 1], ebn0_db=range(-4, 9)).to_svg()[:4]
    '<svg'
    """
    if progress is not None and not callable(progress):
        raise InvalidValueError(f"progress must be a function, not {type(progress).__name__}.")
    axes = _checks.grid(MAX_POINTS, decoders=decoders, rates=rates, alphas=alphas, ebn0_db=ebn0_db)
    settings = list(itertools.product(*axes))
    for decoder, rate, alpha, noise in settings:
        checked_equations(decoder, rate, alpha, _checks.noise(None, noise))
    points = []
    for decoder, rate, alpha, noise in settings:
        points.append(
            ber(
                rate=rate, alpha=alpha, ebn0_db=noise, decoder=decoder,
                assumed_alpha=assumed_alpha, assumed_sigma=assumed_sigma,
            )
        )  # fmt: skip
        if progress is not None:
            progress(len(points) / len(settings))
    return Curve(tuple(points))
