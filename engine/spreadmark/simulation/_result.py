"""What a simulation measured, as numbers, JSON, CSV and a plot."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import numpy as np

from spreadmark import _checks, _plot, theory
from spreadmark._reprs import short_repr
from spreadmark._tables import to_csv
from spreadmark.simulation._experiment import (
    Experiment,
    is_covered_by_theory,
    iterates,
    theory_model,
)
from spreadmark.theory._prediction import predict

_PRIOR_NAMES = {"infinite_range": "Infinite-range", "ising": "Ising"}
_OVERLAP_PREFIXES = {"order_parameters": "", "theory_order_parameters": "theory_"}
_OWN = "own_hosts", "own_channel"
_POINTS_A_LINE = 61
_POINTS_IN_ALL_LINES = 800
_MOST_SAMPLING_SECONDS = 5


@dataclass(frozen=True)
class Overlaps:
    """The paper's order parameters: eqs. (34), (42) and (43).

    `m` is the overlap of the bits' posterior means with the true bits, and `q` with themselves.
    `R` and `Q` are the same for the pixels, `r` is their average, and `r0` the true image's. A
    mostly black image counts as its negative. An informed decoder has only `m` and `q`.
    """

    m: float
    q: float
    r: float | None = None
    R: float | None = None
    Q: float | None = None
    r0: float | None = None

    @classmethod
    def of(cls, values: Any, decoder: str) -> Self:
        """Take the overlaps that a decoder has from the attributes of `values`."""
        image = (values.r, values.R, values.Q, values.r0) if decoder == "blind" else ()
        return cls(values.m, values.q, *image)

    def __repr__(self) -> str:
        return short_repr(self)


@dataclass(frozen=True)
class Point:
    """Error rates over `bits` message bits, with standard errors from the scatter of the trials.

    An informed decoder has no image errors, and theory is None where it does not apply.
    Theory is the solution that is reached from the same `start`. It is ours and not the paper's
    where it is `theory_sampled`: for a blind decoder under the Ising prior, with standard errors,
    or on the user's own hosts. It is for large blocks. `near_transition` means that some blocks of
    this size stick where others decode, so that what is measured can be far from it.
    """

    decoder: theory.Decoder
    rate: float
    alpha: float
    ebn0_db: float
    sigma: float
    bits: int
    message_ber: float
    message_ber_error: float
    image_ber: float | None
    image_ber_error: float | None
    theory_message_ber: float | None
    theory_image_ber: float | None
    start: theory.Start = "cold"
    assumed_alpha: float | None = None
    assumed_sigma: float | None = None
    order_parameters: Overlaps | None = None
    theory_order_parameters: Overlaps | None = None
    theory_sampled: bool = False
    theory_message_ber_error: float | None = None
    theory_image_ber_error: float | None = None
    near_transition: bool = False

    def __repr__(self) -> str:
        unset = (name for name in ("theory_sampled", "near_transition") if not getattr(self, name))
        errors = "image_ber_error", "theory_message_ber_error", "theory_image_ber_error"
        return short_repr(self, "sigma", "bits", *errors, *unset, *_OVERLAP_PREFIXES)


@dataclass(frozen=True)
class Result:
    """A point for each decoder, rate, alpha and noise. The `experiment` holds the seed it had.

    `own_hosts` counts the images that `run` was given, and `own_channel` says if it had a channel.
    """

    experiment: Experiment
    points: tuple[Point, ...]
    own_hosts: int = 0
    own_channel: bool = False

    def __repr__(self) -> str:
        return f"Result({len(self.points):,} points of {self.experiment!r})"

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def to_dict(self) -> dict[str, Any]:
        """Return plain values that are ready for JSON."""
        settings = asdict(self.experiment).items()
        return {
            "experiment": {k: list(v) if isinstance(v, tuple) else v for k, v in settings},
            "points": [asdict(point) for point in self.points],
            **{name: getattr(self, name) for name in _OWN if getattr(self, name)},
        }

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Undo `to_dict`."""
        points = tuple(map(_point_from, values["points"]))
        own = {name: values[name] for name in _OWN if name in values}
        return cls(Experiment(**values["experiment"]), points, **own)

    def to_csv(self) -> str:
        """Return a row for each point, with a column for each order parameter."""
        return to_csv(map(_row, self.points))

    def to_svg(
        self,
        quantity: theory.Quantity = "message_ber",
        *,
        heading: str = "",
        informed: bool = False,
    ) -> str:
        """Return a plot of measured error rates over theory's lines.

        Args:
            quantity: `message_ber` or `image_ber`.
            heading: Words to put before the title, such as a figure's number.
            informed: Whether to draw theory's lines for an informed decoder, even if none ran.
        """
        _checks.choice("quantity", quantity, theory.Quantity)
        dots = [
            _plot.Value(
                _setting(point),
                getattr(point, quantity),
                error=getattr(point, f"{quantity}_error"),
            )
            for point in self.points
        ]
        settings = [dot.setting for dot in dots]
        if _checks.flag("informed", informed):
            settings += [setting._replace(decoder="informed") for setting in settings]
        lines = list(self._theory_lines(settings, quantity))
        setup = self.experiment
        images = f"{setup.width} × {setup.height} pixels"
        if self.own_hosts:
            images = f"each of {self.own_hosts} hosts" if self.own_hosts > 1 else "one host"
        subject = (
            f"{_PRIOR_NAMES[setup.prior]} prior, {setup.codes} codes, {setup.method}/"
            f"{setup.estimator}, {setup.trials} trials of {images} "
            f"in blocks of {setup.block} × {setup.block}"
        )
        note = "Dots: measured, ± one standard error; absent where no error was seen."
        if any(line.ber is not None and not line.sampled for line in lines):
            note += " Lines: replica theory for random codes."
        if any(line.sampled for line in lines):
            note += (
                "\nLines marked as ours are not in the paper: sampled theory, of message passing."
            )
        if any(point.near_transition for point in self.points):
            note += (
                "\nNear a phase transition some blocks of this size stick, so dots leave the line."
            )
        if self.own_channel:
            note += " The channel is the user's own."
        note += f"\n{_decoder_in_words(setup)}"
        heading = f"{heading} " if heading else ""
        return _plot.draw(quantity, subject, note, lines=lines, dots=dots, heading=heading)

    def _theory_lines(
        self, settings: list[_plot.Setting], quantity: theory.Quantity
    ) -> Iterator[_plot.Value]:
        """Solve at closer steps than were measured, so that the lines are smooth.

        Where that would need the hosts or much sampling, join the points' own predictions.
        """
        if not is_covered_by_theory(self.experiment, self.own_channel):
            return
        across, model = _plot.axis_across(settings), theory_model(self.experiment)
        measured = [getattr(setting, across) for setting in settings]
        series = dict.fromkeys(setting.moved(across, 0) for setting in settings)
        count = min(_POINTS_A_LINE, max(_POINTS_IN_ALL_LINES // len(series), 2))
        positions = np.unique(np.linspace(min(measured), max(measured), count)).tolist()
        alphas = len(positions if across == "alpha" else self.experiment.alphas)
        joins = self.own_hosts or model.seconds("blind", alphas, 0) > _MOST_SAMPLING_SECONDS
        for one in sorted(series, key=lambda one: one.alpha):  # so each α is sampled once
            if joins and one.decoder == "blind":
                continue
            for setting in (one.moved(across, position) for position in positions):
                found = predict(model, **setting._asdict())
                cold, truth = (getattr(found.solutions[index], quantity) for index in (0, -1))
                yield _plot.Value(setting, cold, from_truth=truth, sampled=found.sampled)
        for point in self.points if joins else ():
            if point.theory_sampled:
                ber = getattr(point, f"theory_{quantity}")
                yield _plot.Value(_setting(point), ber, from_truth=ber, sampled=True)


def _setting(point: Point) -> _plot.Setting:
    return _plot.Setting(point.decoder, point.rate, point.alpha, point.ebn0_db)


def _decoder_in_words(experiment: Experiment) -> str:
    assumed = {"σ": experiment.assumed_sigma, "α": experiment.assumed_alpha}
    told = (f"the true {name}" if v is None else f"{name} = {v:g}" for name, v in assumed.items())
    knowledge = "learns σ and α" if experiment.learn else f"is told {' and '.join(told)}"
    if experiment.start == "truth":
        return f"Started from the truth, which no real decoder can be. The decoder {knowledge}."
    return f"Started cold. The decoder {knowledge}." if iterates(experiment) else ""


def _point_from(values: Mapping[str, Any]) -> Point:
    overlaps = {name: Overlaps(**values[name]) for name in _OVERLAP_PREFIXES if values.get(name)}
    return Point(**{**values, **overlaps})


def _row(point: Point) -> dict[str, Any]:
    row = asdict(point)
    for name, prefix in _OVERLAP_PREFIXES.items():
        overlaps = row.pop(name) or {}
        row |= {prefix + field.name: overlaps.get(field.name) for field in fields(Overlaps)}
    return row
