"""Plots of error rates as SVG: theory as lines, and measurements as dots with error bars."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from spreadmark import _chart
from spreadmark._chart import COLOURS, DASHED, DOTTED, GREY, Axes, Series
from spreadmark.errors import InvalidValueError

Quantity = Literal["message_ber", "image_ber"]

_TITLES = {"message_ber": "Message bit error rate", "image_ber": "Image bit error rate"}
_AXIS_TITLES = {"ebn0_db": "Eb/N0 (dB)", "rate": "Rate β (bits a pixel)", "alpha": "Smoothness α"}
_MOST_DECADES = 8


class Setting(NamedTuple):
    decoder: str
    rate: float
    alpha: float
    ebn0_db: float

    def moved(self, name: str, position: float) -> "Setting":
        return self._replace(**{name: position})  # type: ignore[arg-type]


class Value(NamedTuple):
    """An error rate, with its standard `error` if measured or its other solution if predicted."""

    setting: Setting
    ber: float | None
    error: float | None = None
    from_truth: float | None = None
    sampled: bool = False


def axis_across(settings: Sequence[Setting]) -> str:
    """Name the setting that runs across a plot: the first of noise, rate and α that varies."""
    return next((name for name in _AXIS_TITLES if _varies(settings, name)), "ebn0_db")


def draw(
    quantity: Quantity,
    subject: str,
    note: str,
    *,
    lines: Sequence[Value] = (),
    dots: Sequence[Value] = (),
    heading: str = "",
) -> str:
    """Return an SVG document. Values that differ only in the setting across form a series."""
    lines, dots = ([value for value in kind if value.ber is not None] for kind in (lines, dots))
    if not lines and not dots:
        raise InvalidValueError("An informed decoder has no image errors. Plot message_ber.")
    settings = [value.setting for value in (*dots, *lines)]
    across = axis_across(settings)
    kinds = list(dict.fromkeys(setting.moved(across, 0) for setting in settings))
    hues = list(dict.fromkeys((one.rate, one.alpha) for one in kinds))
    series, forks = [], False
    for one in kinds:
        colour = COLOURS[hues.index((one.rate, one.alpha)) % len(COLOURS)]
        hollow = one.decoder == "informed" and _varies(settings, "decoder")
        own_lines, own_dots = (_placed(values, one, across) for values in (lines, dots))
        label = _describe(one, settings, across, varying=True)
        if any(value.sampled for _, value in own_lines):
            label = f"{label} (ours)" if label else "our theory"
        series.append(
            Series(
                label,
                colour,
                line=[(x, value.ber or 0) for x, value in own_lines],
                dots=[(x, value.ber or 0, value.error or 0) for x, value in own_dots],
                dashes=DASHED if hollow and own_lines else "",
                hollow=hollow,
            )
        )
        if any(value.from_truth != value.ber for _, value in own_lines):
            line, forks = [(x, value.from_truth or 0) for x, value in own_lines], True
            series.append(Series("", colour, line, dashes=DOTTED))
    if forks:
        series.append(Series("started at the truth", GREY, dashes=DOTTED))
    fixed = _describe(settings[0], settings, across, varying=False)
    title = f"{heading}{_TITLES[quantity]}{fixed and ': '}{fixed}"
    return _chart.draw(title, subject, note, _fit_axes(settings, lines, dots), series)


def _placed(values: Sequence[Value], kind: Setting, across: str) -> list[tuple[float, Value]]:
    own = [value for value in values if value.setting.moved(across, 0) == kind]
    return [(getattr(v.setting, across), v) for v in sorted(own, key=lambda v: v.setting)]


def _varies(settings: Sequence[Setting], name: str) -> bool:
    return any(getattr(setting, name) != getattr(settings[0], name) for setting in settings)


def _describe(one: Setting, settings: Sequence[Setting], across: str, *, varying: bool) -> str:
    """Spell out the settings that tell series apart, or else those that all of them share."""
    words = one.decoder, f"β = {one.rate:g}", f"α = {one.alpha:g}", f"{one.ebn0_db:.4g} dB"
    return ", ".join(
        word
        for name, word in zip(Setting._fields, words, strict=True)
        if name != across and _varies(settings, name) == varying
    )


def _fit_axes(settings: Sequence[Setting], lines: Sequence[Value], dots: Sequence[Value]) -> Axes:
    across = axis_across(settings)
    positions = [getattr(setting, across) for setting in settings]
    margin = 0 if _varies(settings, across) else 1
    predicted, measured = ([value.ber for value in kind if value.ber] for kind in (lines, dots))
    top = math.ceil(math.log10(max([*predicted, *measured, 1e-20])))
    # Theory falls much further than any count of errors can follow.
    lowest = (
        min(measured) if measured else max(min(predicted, default=0), 10.0**top / 10**_MOST_DECADES)
    )
    bottom = min(math.floor(math.log10(lowest) - (0.1 if measured else 0)), top - 1)
    return Axes(_AXIS_TITLES[across], min(positions) - margin, max(positions) + margin, bottom, top)
