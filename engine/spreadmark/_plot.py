"""Plots of error rates as SVG: theory as lines, and measurements as dots with error bars."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal, NamedTuple

from spreadmark.errors import InvalidValueError

Quantity = Literal["message_ber", "image_ber"]

_TITLES = {"message_ber": "Message bit error rate", "image_ber": "Image bit error rate"}
_AXIS_TITLES = {"ebn0_db": "Eb/N0 (dB)", "rate": "Rate β (bits a pixel)", "alpha": "Smoothness α"}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"
_GREY = "#555555"
_DASHED, _DOTTED = "7 4", "1 4"
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 760, 64, 540, 64, 384
_LEGEND_STEP = 22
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


@dataclass(frozen=True)
class _Axes:
    """The setting that runs across, its range, and the powers of ten that the rates lie between."""

    across: str
    left: float
    right: float
    bottom: int
    top: int

    def x(self, position: float) -> float:
        share = (position - self.left) / (self.right - self.left)
        return _LEFT + 12 + share * (_RIGHT - _LEFT - 24)

    def y(self, ber: float | None) -> float:
        share = (self.top - math.log10(max(ber or 0, 1e-30))) / (self.top - self.bottom)
        return _TOP + share * (_BOTTOM - _TOP)

    def point(self, value: Value, ber: float | None) -> str:
        return f"{self.x(getattr(value.setting, self.across)):.1f},{self.y(ber):.1f}"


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
) -> str:
    """Return an SVG document. Values that differ only in the setting across form a series."""
    lines, dots = ([value for value in kind if value.ber is not None] for kind in (lines, dots))
    if not lines and not dots:
        raise InvalidValueError("An informed decoder has no image errors. Plot message_ber.")
    settings = [value.setting for value in (*dots, *lines)]
    axes = _fit_axes(settings, lines, dots)
    series = list(dict.fromkeys(setting.moved(axes.across, 0) for setting in settings))
    hues = list(dict.fromkeys((one.rate, one.alpha) for one in series))
    plotted: list[str] = []
    legend = []
    for one in series:
        colour = _COLOURS[hues.index((one.rate, one.alpha)) % len(_COLOURS)]
        hollow = one.decoder == "informed" and _varies(settings, "decoder")
        own_lines, own_dots = (
            sorted(
                (v for v in kind if v.setting.moved(axes.across, 0) == one), key=lambda v: v.setting
            )
            for kind in (lines, dots)
        )
        plotted += _draw_series(axes, own_lines, own_dots, colour, hollow)
        sample = [_line("0,0 28,0", colour, _DASHED if hollow else "")] if own_lines else []
        sample += [_dot("14,0", colour, hollow)] if own_dots else []
        legend.append(("".join(sample), _describe(one, settings, axes, varying=True)))
    if any(value.from_truth != value.ber for value in lines):
        legend.append((_line("0,0 28,0", _GREY, _DOTTED), "started at the truth"))
    fixed = _describe(settings[0], settings, axes, varying=False)
    title = f"{_TITLES[quantity]}{fixed and ': '}{fixed}"
    height = max(_BOTTOM + 76, _TOP + _LEGEND_STEP * (len(legend) + 2))
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height}" '
        f'viewBox="0 0 {_WIDTH} {height}" role="img" font-family="sans-serif" font-size="13">',
        f"<title>{escape(title)}</title>",
        '<rect width="100%" height="100%" fill="white"/>',
        _text(_LEFT, 26, title, 'font-size="16" font-weight="bold"'),
        _text(_LEFT, 47, subject, f'fill="{_GREY}"'),
        *_draw_axes(axes),
        # A nested viewport clips what leaves the frame, and needs no id that could clash in a page.
        f'<svg x="{_LEFT}" y="{_TOP}" width="{_RIGHT - _LEFT}" height="{_BOTTOM - _TOP}" '
        f'viewBox="{_LEFT} {_TOP} {_RIGHT - _LEFT} {_BOTTOM - _TOP}">',
        *plotted,
        "</svg>",
        *(
            f'<g transform="translate({_RIGHT + 14} {_TOP + 10 + _LEGEND_STEP * row})">'
            f"{sample}{_text(36, 4, label)}</g>"
            for row, (sample, label) in enumerate(legend)
            if label
        ),
        _text(_LEFT, height - 12, note, f'fill="{_GREY}" font-size="11"'),
        "</svg>\n",
    ]
    return "\n".join(parts)


def _varies(settings: Sequence[Setting], name: str) -> bool:
    return any(getattr(setting, name) != getattr(settings[0], name) for setting in settings)


def _describe(one: Setting, settings: Sequence[Setting], axes: _Axes, *, varying: bool) -> str:
    """Spell out the settings that tell series apart, or else those that all of them share."""
    words = one.decoder, f"β = {one.rate:g}", f"α = {one.alpha:g}", f"{one.ebn0_db:.4g} dB"
    return ", ".join(
        word
        for name, word in zip(Setting._fields, words, strict=True)
        if name != axes.across and _varies(settings, name) == varying
    )


def _fit_axes(settings: Sequence[Setting], lines: Sequence[Value], dots: Sequence[Value]) -> _Axes:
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
    return _Axes(across, min(positions) - margin, max(positions) + margin, bottom, top)


def _draw_axes(axes: _Axes) -> Iterator[str]:
    for power in range(axes.bottom, axes.top + 1):
        y = axes.y(10.0**power)
        yield f'<path d="M{_LEFT} {y:.1f}H{_RIGHT}" stroke="#e2e2e2"/>'
        label = str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        yield _text(_LEFT - 8, y + 4, f"10{label}" if power else "1", 'text-anchor="end"')
    span = axes.right - axes.left
    unit = 10 ** math.floor(math.log10(span) - 1)
    step = next(unit * factor for factor in (1, 2, 5, 10, 20) if span <= 10 * unit * factor)
    for count in range(
        math.ceil(axes.left / step - 1e-9), math.floor(axes.right / step + 1e-9) + 1
    ):
        x = axes.x(count * step)
        yield f'<path d="M{x:.1f} {_TOP}V{_BOTTOM}" stroke="#e2e2e2"/>'
        yield _text(x, _BOTTOM + 19, f"{count * step:g}".replace("-", "−"), 'text-anchor="middle"')
    yield f'<path d="M{_LEFT} {_TOP}H{_RIGHT}V{_BOTTOM}H{_LEFT}Z" fill="none" stroke="{_GREY}"/>'
    yield _text(
        (_LEFT + _RIGHT) / 2, _BOTTOM + 40, _AXIS_TITLES[axes.across], 'text-anchor="middle"'
    )


def _draw_series(
    axes: _Axes, lines: Sequence[Value], dots: Sequence[Value], colour: str, hollow: bool
) -> Iterator[str]:
    if len(lines) > 1:
        points = " ".join(axes.point(value, value.ber) for value in lines)
        yield _line(points, colour, _DASHED if hollow else "")
    elif lines:
        x, y = axes.x(getattr(lines[0].setting, axes.across)), axes.y(lines[0].ber)
        yield _line(f"{x - 12:.1f},{y:.1f} {x + 12:.1f},{y:.1f}", colour, "")
    if any(value.from_truth != value.ber for value in lines):
        points = " ".join(axes.point(value, value.from_truth) for value in lines)
        yield _line(points, colour, _DOTTED)
    for value in dots:
        if value.ber:  # no error seen has no place on a logarithmic axis
            ends = (value.ber + sign * (value.error or 0) for sign in (-1, 1))
            yield _line(" ".join(axes.point(value, end) for end in ends), colour, "")
            yield _dot(axes.point(value, value.ber), colour, hollow)


def _line(points: str, colour: str, dashes: str) -> str:
    dashing = f' stroke-dasharray="{dashes}"' if dashes else ""
    return (
        f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="1.6" '
        f'stroke-linecap="round"{dashing}/>'
    )


def _dot(point: str, colour: str, hollow: bool) -> str:
    x, y = point.split(",")
    fill = "white" if hollow else colour
    return f'<circle cx="{x}" cy="{y}" r="3.4" fill="{fill}" stroke="{colour}" stroke-width="1.4"/>'


def _text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(words)}</text>'
