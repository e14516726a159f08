"""What a simulation measured, as numbers, JSON, CSV and a plot."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from spreadmark import _checks, _plot, theory
from spreadmark._tables import to_csv
from spreadmark.simulation._experiment import Experiment, is_covered_by_theory

_PRIOR_NAMES = {"infinite_range": "Infinite-range", "ising": "Ising"}
_POINTS_A_LINE = 61
_POINTS_IN_ALL_LINES = 800


@dataclass(frozen=True)
class Point:
    """Error rates over `bits` message bits, with standard errors from the scatter of the trials.

    An informed decoder has no image errors, and theory is None where it does not apply.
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


@dataclass(frozen=True)
class Result:
    """A point for each decoder, rate, alpha and noise. The `experiment` holds the seed it had."""

    experiment: Experiment
    points: tuple[Point, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return plain values that are ready for JSON."""
        settings = asdict(self.experiment).items()
        return {
            "experiment": {k: list(v) if isinstance(v, tuple) else v for k, v in settings},
            "points": [asdict(point) for point in self.points],
        }

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Undo `to_dict`."""
        points = tuple(Point(**point) for point in values["points"])
        return cls(Experiment(**values["experiment"]), points)

    def to_csv(self) -> str:
        """Return a row for each point."""
        return to_csv(map(asdict, self.points))

    def to_svg(self, quantity: theory.Quantity = "message_ber") -> str:
        """Return a plot of the message's or the image's error rate, over theory's lines."""
        _checks.choice("quantity", quantity, theory.Quantity)
        dots = [
            _plot.Value(
                _plot.Setting(point.decoder, point.rate, point.alpha, point.ebn0_db),
                getattr(point, quantity),
                error=getattr(point, f"{quantity}_error"),
            )
            for point in self.points
        ]
        lines = list(self._theory_lines([dot.setting for dot in dots], quantity))
        setup = self.experiment
        subject = (
            f"{_PRIOR_NAMES[setup.prior]} prior, {setup.codes} codes, {setup.method}/"
            f"{setup.estimator}, {setup.trials} trials of {setup.width} × {setup.height} pixels "
            f"in blocks of {setup.block} × {setup.block}"
        )
        note = "Dots: measured, ± one standard error; absent where no error was seen."
        if any(line.ber is not None for line in lines):
            note += " Lines: replica theory for random codes."
        return _plot.draw(quantity, subject, note, lines=lines, dots=dots)

    def _theory_lines(
        self, settings: list[_plot.Setting], quantity: theory.Quantity
    ) -> Iterator[_plot.Value]:
        """Solve at closer steps than were measured, so that the lines are smooth."""
        across = _plot.axis_across(settings)
        measured = [getattr(setting, across) for setting in settings]
        series = dict.fromkeys(setting.moved(across, 0) for setting in settings)
        count = min(_POINTS_A_LINE, max(_POINTS_IN_ALL_LINES // len(series), 2))
        positions = np.unique(np.linspace(min(measured), max(measured), count)).tolist()
        for one in series:
            if is_covered_by_theory(self.experiment, one.decoder):
                for setting in (one.moved(across, position) for position in positions):
                    solutions = theory.ber(**setting._asdict()).solutions
                    cold, truth = (getattr(solutions[index], quantity) for index in (0, -1))
                    yield _plot.Value(setting, cold, from_truth=truth)
