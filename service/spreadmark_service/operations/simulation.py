"""Monte Carlo runs of the paper's experiments."""

import json
from typing import Annotated

from pydantic import ConfigDict, Field

from spreadmark import InvalidValueError, TooLargeError, simulation, theory
from spreadmark_service.operations.base import File, Operation, Progress, Reply, Result
from spreadmark_service.operations.binary import (
    INFERENCE_BYTES,
    Block,
    Codes,
    Estimator,
    Method,
    Rate,
    coding_memory,
)
from spreadmark_service.operations.fields import (
    Alpha,
    AnyCase,
    Decibels,
    OneOrMore,
    Seed,
    Sigma,
)
from spreadmark_service.operations.theory import Decoder, Mismatch, Presentation, Prior, Sweeps
from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings


class Experiment(Mismatch):
    """A point is measured for each decoder, rate, alpha and noise."""

    rates: Annotated[list[Rate], OneOrMore] = Field([0.125, 0.5, 1], description="Bits per pixel.")
    alphas: Annotated[list[Alpha], OneOrMore] = Field([1.5], description="The prior's smoothness.")
    ebn0_db: Annotated[list[Decibels], OneOrMore] | None = Field(
        None, description="Noise in dB. Without it or `sigmas`: -4, -2, ... 8."
    )
    sigmas: Annotated[list[Sigma], OneOrMore] | None = Field(
        None, description="Noise as standard deviations. Not with `ebn0_db`."
    )
    decoders: Annotated[list[Decoder], OneOrMore] = Field(["blind"], description="One or both.")
    prior: Prior = "infinite_range"
    codes: Codes = "random"
    method: Method = "amp"
    estimator: Estimator = "mpm"
    learn: bool = Field(False, description="Whether the decoder must estimate sigma and alpha.")
    trials: int = Field(
        20, ge=2, le=100_000, description="Each is a fresh image, key, message and noise."
    )
    width: int = Field(128, ge=1, description="Of a trial's image, in pixels.")
    height: int = Field(128, ge=1, description="Of a trial's image, in pixels.")
    block: Block = 32
    sweeps: Sweeps = 20
    seed: Seed = None
    start: Annotated[theory.Start, AnyCase] = Field(
        "cold",
        description="`truth` starts at the true message and image, as the paper's simulations "
        "do. No real decoder can.",
    )


class Overlaps(Result):
    """The paper's order parameters. The image's are null for an informed decoder."""

    m: float = Field(description="The overlap of the bits' posterior means with the true bits.")
    q: float = Field(description="Their overlap with themselves.")
    r: float | None = Field(description="The average of the pixels' posterior means.")
    R: float | None = Field(description="Their overlap with the true pixels.")
    Q: float | None = Field(description="Their overlap with themselves.")
    r0: float | None = Field(description="The size of the true image's average.")


class SimulationPoint(Result):
    """Measured error rates beside the theory's, which is null where it does not apply."""

    decoder: theory.Decoder
    rate: float
    alpha: float
    ebn0_db: float | None
    sigma: float
    bits: int = Field(description="How many message bits were counted.")
    message_ber: float
    message_ber_error: float = Field(description="The standard error of `message_ber`.")
    image_ber: float | None
    image_ber_error: float | None = Field(description="The standard error of `image_ber`.")
    theory_message_ber: float | None
    theory_image_ber: float | None
    start: theory.Start = Field(
        default="cold", description="Where the decoder set out from, and the theory too."
    )
    assumed_alpha: float | None = None
    assumed_sigma: float | None = None
    order_parameters: Overlaps | None = Field(
        default=None, description="As measured. Null for plain correlation."
    )
    theory_order_parameters: Overlaps | None = None
    theory_sampled: bool = Field(
        default=False,
        description="Whether the theory is ours, measured on a sample, and not the paper's.",
    )
    theory_message_ber_error: float | None = Field(
        default=None, description="The standard error of a sampled theory."
    )
    theory_image_ber_error: float | None = None
    near_transition: bool = Field(
        default=False,
        description="Whether some blocks of this size stick where others decode. The theory is "
        "for large blocks, so what is measured can then be far from it.",
    )


class SimulationResult(Result):
    """The points of an experiment, which is given with the seed that was used."""

    experiment: Experiment
    points: list[SimulationPoint]


class SimulationRequest(Experiment, Operation):
    """A point is measured for each decoder, rate, alpha and noise."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"rates": [0.5, 1], "ebn0_db": [0, 2, 4], "seed": 1}]}
    )

    def estimate(self, settings: Settings) -> float:
        if self.width * self.height > settings.max_pixels:
            raise TooLargeError(
                f"A trial's image is over the limit of {settings.max_pixels:,} pixels. "
                "Lower `width` and `height`."
            )
        seconds = simulation.Experiment(**self.arguments(*Presentation.model_fields)).seconds
        if seconds > settings.max_simulation_seconds:
            raise ServiceError(
                422,
                "simulation_too_large",
                f"The simulation would take about {seconds:,.0f} s, over the limit of "
                f"{settings.max_simulation_seconds:g} s. Ask for fewer trials, points or pixels.",
            )
        return seconds

    def memory(self, settings: Settings) -> float:
        pixels = self.width * self.height  # trials take turns
        return INFERENCE_BYTES * pixels + coding_memory(pixels, max(self.rates), self.block)

    def run(self, settings: Settings, progress: Progress) -> SimulationResult | File:
        return SimulationResult.model_validate(self._measure(progress).to_dict())

    def _measure(self, progress: Progress) -> simulation.Result:
        experiment = simulation.Experiment(**self.arguments(*Presentation.model_fields))
        return simulation.run(experiment, progress=progress)


class PresentedSimulation(Presentation, SimulationRequest):
    """A simulation that is written as JSON, CSV or SVG at once, with no job in between."""

    def run(self, settings: Settings, progress: Progress) -> SimulationResult | File:
        if self.format == "svg" and self.quantity == "image_ber" and "blind" not in self.decoders:
            raise InvalidValueError(
                "An informed decoder has no image errors. Plot message_ber."
            )  # now, and not after all the trials
        if self.format == "json":
            return super().run(settings, progress)
        return self.file(self._measure(progress), "simulation")


def present(stored: Reply, presentation: Presentation) -> Reply:
    """Return a simulation's stored result as CSV, or as an SVG like the chart on the page."""
    result = simulation.Result.from_dict(json.loads(stored.body))
    if presentation.format == "csv":
        return presentation.file(result, "simulation").reply()
    body = result.to_svg(presentation.quantity, informed=True).encode()
    return File(body=body, media_type="image/svg+xml", stem="simulation", extension="svg").reply()
