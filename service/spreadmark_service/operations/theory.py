"""What the theory predicts."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from spreadmark import theory
from spreadmark_service.operations.base import File, Operation, Progress, Result
from spreadmark_service.operations.fields import (
    Alpha,
    AnyCase,
    Decibels,
    Fields,
    Noise,
    OneOrMore,
    Sigma,
)
from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings

if TYPE_CHECKING:  # it brings numba, which takes longer to import than a prediction does to make
    from spreadmark import simulation

Decoder = Annotated[theory.Decoder, AnyCase]
_Rate = Annotated[float, Field(gt=0, le=100)]
Prior = Annotated[
    theory.Prior,
    AnyCase,
    Field(description="Pixels lean to the image's mean (`infinite_range`) or to their neighbours."),
]
Sweeps = Annotated[
    int, Field(ge=0, le=10_000, description="Ising sweeps from a random start. More are smoother.")
]
_SEARCH_SECONDS = 1.5  # for a sampled capacity, whose bisection measures more noises
_SAMPLED_BYTES = 32 << 20  # an image of 512 x 512 under the decoder, and drawing its noise


class Presentation(Fields):
    """How a table of error rates is written."""

    format: Annotated[Literal["json", "csv", "svg"], AnyCase] = Field(
        "json", description="Points as JSON or CSV, or a plot as SVG."
    )
    quantity: Annotated[theory.Quantity, AnyCase] = Field(
        "message_ber", description="What the plot shows."
    )

    def file(self, table: "theory.Curve | simulation.Result", stem: str) -> File:
        """Return a table as CSV or SVG."""
        if self.format == "csv":
            text, media_type = table.to_csv(), "text/csv"
        else:
            text, media_type = table.to_svg(self.quantity), "image/svg+xml"
        return File(body=text.encode(), media_type=media_type, stem=stem, extension=self.format)


class OrderParameters(Result):
    """The saddle point, in the paper's symbols. `_hat` marks a conjugate."""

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


class Solution(Result):
    """One solution of the saddle point equations."""

    start: theory.Start = Field(description="Reached from no knowledge, or from the true values.")
    message_ber: float
    image_ber: float | None
    free_energy: float | None = Field(
        description="The paper's F. The larger dominates. Null if sampled: that theory has none."
    )
    dominant: bool | None = Field(description="Null for two solutions with no free energy.")
    converged: bool
    order_parameters: OrderParameters


class _Sampled(Result):
    sampled: bool = Field(
        description="Whether this is our theory, measured on a sample, and not the paper's."
    )
    sweeps: int | None = Field(description="Of that sample.", examples=[None])
    seed: int | None = Field(description="Of that sample.", examples=[None])


class Prediction(_Sampled):
    """The error rates that a real decoder reaches, and every solution behind them."""

    decoder: theory.Decoder
    rate: float = Field(examples=[0.5])
    alpha: float = Field(examples=[1.5])
    sigma: float = Field(examples=[0.7071])
    ebn0_db: float | None = Field(description="Null without noise.", examples=[0.0])
    message_ber: float = Field(description="The share of wrong message bits.", examples=[0.0613])
    image_ber: float | None = Field(description="The share of wrong pixels. Null when informed.")
    image_psnr: float | None = Field(description="Of the restored image, in dB.")
    solutions: list[Solution]
    prior: theory.Prior
    message_ber_error: float | None = Field(description="The standard error, if sampled.")
    image_ber_error: float | None = Field(description="The standard error, if sampled.")


class _Scoped(Result):
    scope: str = Field(default=theory.SCOPE, description="What the theory covers.")


class BerResult(_Scoped, Prediction):
    """The error rates that a real decoder reaches, and every solution behind them."""


class CurveResult(_Scoped):
    """A prediction for each decoder, rate, alpha and noise."""

    points: list[Prediction]


class CapacityResult(_Scoped, _Sampled):
    """The highest rate that meets a target."""

    rate: float = Field(description="In bits per pixel. 0 if no rate meets it.", examples=[0.41])
    message_ber: float | None = Field(description="At that rate.", examples=[0.001])
    rate_error: float | None = Field(description="The rate's standard error, if sampled.")


class _Query(Operation):
    prior: Prior = "infinite_range"
    sweeps: Sweeps = 20
    seed: int | None = Field(None, ge=0, description="Of the Ising prior's sample. Absent: 0.")
    learn: bool = Field(False, description="Whether the decoder must estimate alpha.")

    def memory(self, settings: Settings) -> float:
        return _SAMPLED_BYTES * (self.prior == "ising")


class _Channel(Noise, _Query):
    alpha: Alpha = Field(1.5, description="The smoothness of the image.")
    decoder: Decoder = Field("blind", description="An informed decoder has the original.")

    def estimate(self, settings: Settings) -> float:
        options = self.arguments("rate", "target_ber", "alpha", "decoder", "sigma", "ebn0_db")
        return theory.check_curve(rates=[1], ebn0_db=[0], decoders=[self.decoder], **options)


class Mismatch(Fields):
    assumed_alpha: Alpha | None = Field(None, description="What a mismatched decoder believes.")
    assumed_sigma: Sigma | None = Field(None, description="What a mismatched decoder believes.")


class BerQuery(Mismatch, _Channel):
    rate: _Rate = Field(description="Bits per pixel.", examples=[0.5])

    def run(self, settings: Settings, progress: Progress) -> BerResult:
        return BerResult.model_validate(theory.ber(**self.arguments()))


class CapacityQuery(_Channel):
    target_ber: float = Field(
        gt=0, le=0.4, description="The highest message BER to accept.", examples=[0.001]
    )

    def estimate(self, settings: Settings) -> float:
        searches = self.prior == "ising" and self.decoder == "blind"
        return super().estimate(settings) + _SEARCH_SECONDS * searches

    def run(self, settings: Settings, progress: Progress) -> CapacityResult:
        return CapacityResult.model_validate(theory.capacity(**self.arguments()))


class CurveQuery(Presentation, Mismatch, _Query):
    rate: Annotated[list[_Rate], OneOrMore] = Field(
        description="Bits per pixel: repeat the field, or use commas.", examples=[[0.5, 1]]
    )
    alpha: Annotated[list[Alpha], OneOrMore] = Field([1.5], description="One or more smoothnesses.")
    decoder: Annotated[list[Decoder], OneOrMore] = Field(["blind"], description="One or both.")
    ebn0_db_min: Decibels = Field(-4, description="Where the range of Eb/N0 starts, in dB.")
    ebn0_db_max: Decibels = Field(10, description="Where it ends.")
    ebn0_db_step: float = Field(0.5, ge=0.001, description="The distance between its points.")
    ebn0_db: Annotated[list[Decibels], OneOrMore] | None = Field(
        None, description="Single values of Eb/N0, in place of the range."
    )

    def estimate(self, settings: Settings) -> float:
        return theory.check_curve(**self._grid())

    def run(self, settings: Settings, progress: Progress) -> CurveResult | File:
        curve = theory.curve(**self._grid(), progress=progress)
        if self.format == "json":
            return CurveResult.model_validate(curve)
        return self.file(curve, "curve")

    def _grid(self) -> dict[str, Any]:
        shared = {name: getattr(self, name) for name in Mismatch.model_fields | _Query.model_fields}
        axes = {"rates": self.rate, "alphas": self.alpha, "decoders": self.decoder}
        return shared | axes | {"ebn0_db": self._noises()}

    def _noises(self) -> list[float]:
        if self.ebn0_db:
            # Generated clients send every default, so only a changed one counts as given.
            if any(name.startswith("ebn0_db_") for name in self.model_dump(exclude_defaults=True)):
                raise ServiceError(422, "invalid_value", "Give `ebn0_db` or a range, not both.")
            return self.ebn0_db
        if self.ebn0_db_max < self.ebn0_db_min:
            raise ServiceError(422, "invalid_value", "`ebn0_db_max` is below `ebn0_db_min`.")
        steps = math.floor((self.ebn0_db_max - self.ebn0_db_min) / self.ebn0_db_step + 1e-9)
        return [round(self.ebn0_db_min + i * self.ebn0_db_step, 9) for i in range(steps + 1)]
