"""Charts as SVG, with no plotting library: lines, and dots with error bars."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"
GREY = "#555555"
DASHED, DOTTED = "7 4", "1 4"

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 760, 64, 540, 64, 384
_LEGEND_STEP = 22


class Series(NamedTuple):
    """A `line` of (x, y) and `dots` of (x, y, error). One with a `label` is in the legend."""

    label: str
    colour: str
    line: Sequence[tuple[float, float]] = ()
    dots: Sequence[tuple[float, float, float]] = ()
    dashes: str = ""
    hollow: bool = False


@dataclass(frozen=True)
class Axes:
    """The ranges of a chart. If it is `logarithmic`, `bottom` and `top` are powers of ten."""

    x_title: str
    left: float
    right: float
    bottom: float
    top: float
    logarithmic: bool = True
    y_title: str = ""

    def x(self, value: float) -> float:
        return _LEFT + 12 + (value - self.left) / (self.right - self.left) * (_RIGHT - _LEFT - 24)

    def y(self, value: float) -> float:
        height = math.log10(max(value, 1e-30)) if self.logarithmic else value
        return _TOP + (self.top - height) / (self.top - self.bottom) * (_BOTTOM - _TOP)

    def point(self, x: float, y: float) -> str:
        return f"{self.x(x):.1f},{self.y(y):.1f}"


def draw(title: str, subject: str, note: str, axes: Axes, series: Sequence[Series]) -> str:
    """Return an SVG document. `subject` goes under the title, and `note` at the foot."""
    legend, notes = [one for one in series if one.label], note.splitlines()
    foot = max(_BOTTOM + 64, _TOP + _LEGEND_STEP * (len(legend) + 1))
    height = foot + 15 * len(notes) - 3
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height}" '
        f'viewBox="0 0 {_WIDTH} {height}" role="img" font-family="sans-serif" font-size="13">',
        f"<title>{escape(title)}</title>",
        '<rect width="100%" height="100%" fill="white"/>',
        _text(_LEFT, 26, title, 'font-size="16" font-weight="bold"'),
        _text(_LEFT, 47, subject, f'fill="{GREY}"'),
        *_draw_axes(axes),
        # A nested viewport clips what leaves the frame, and needs no id that could clash in a page.
        f'<svg x="{_LEFT}" y="{_TOP}" width="{_RIGHT - _LEFT}" height="{_BOTTOM - _TOP}" '
        f'viewBox="{_LEFT} {_TOP} {_RIGHT - _LEFT} {_BOTTOM - _TOP}">',
        *(part for one in series for part in _draw_series(axes, one)),
        "</svg>",
        *(
            f'<g transform="translate({_RIGHT + 14} {_TOP + 10 + _LEGEND_STEP * row})">'
            f"{_sample(one)}{_text(36, 4, one.label)}</g>"
            for row, one in enumerate(legend)
        ),
        *(
            _text(_LEFT, foot + 15 * row, line, f'fill="{GREY}" font-size="11"')
            for row, line in enumerate(notes)
        ),
        "</svg>\n",
    ]
    return "\n".join(parts)


def _ticks(low: float, high: float) -> list[float]:
    """Return up to 11 round values."""
    unit = 10 ** math.floor(math.log10(high - low) - 1)
    step = next(unit * factor for factor in (1, 2, 5, 10, 20) if high - low <= 10 * unit * factor)
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [count * step for count in counts]


def _draw_axes(axes: Axes) -> Iterator[str]:
    if axes.logarithmic:
        raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
        powers = range(int(axes.bottom), int(axes.top) + 1)
        labels = {10.0**p: f"10{str(p).translate(raised)}" if p else "1" for p in powers}
    else:
        labels = {value: f"{value:g}" for value in _ticks(axes.bottom, axes.top)}
    for value, label in labels.items():
        yield f'<path d="M{_LEFT} {axes.y(value):.1f}H{_RIGHT}" stroke="#e2e2e2"/>'
        yield _text(_LEFT - 8, axes.y(value) + 4, label, 'text-anchor="end"')
    for value in _ticks(axes.left, axes.right):
        x = axes.x(value)
        yield f'<path d="M{x:.1f} {_TOP}V{_BOTTOM}" stroke="#e2e2e2"/>'
        yield _text(x, _BOTTOM + 19, f"{value:g}".replace("-", "−"), 'text-anchor="middle"')
    yield f'<path d="M{_LEFT} {_TOP}H{_RIGHT}V{_BOTTOM}H{_LEFT}Z" fill="none" stroke="{GREY}"/>'
    yield _text((_LEFT + _RIGHT) / 2, _BOTTOM + 40, axes.x_title, 'text-anchor="middle"')
    if axes.y_title:
        upright = 'text-anchor="middle" transform="rotate(-90)"'
        yield _text(-(_TOP + _BOTTOM) / 2, 20, axes.y_title, upright)


def _draw_series(axes: Axes, series: Series) -> Iterator[str]:
    if len(series.line) > 1:
        points = " ".join(axes.point(x, y) for x, y in series.line)
        yield _line(points, series.colour, series.dashes)
    elif series.line:
        x, y = axes.x(series.line[0][0]), axes.y(series.line[0][1])
        yield _line(f"{x - 12:.1f},{y:.1f} {x + 12:.1f},{y:.1f}", series.colour, series.dashes)
    for x, y, error in series.dots:
        if y or not axes.logarithmic:
            yield _line(f"{axes.point(x, y - error)} {axes.point(x, y + error)}", series.colour, "")
            yield _dot(axes.point(x, y), series)


def _sample(series: Series) -> str:
    line = _line("0,0 28,0", series.colour, series.dashes) if series.line or series.dashes else ""
    return line + (_dot("14,0", series) if series.dots else "")


def _line(points: str, colour: str, dashes: str) -> str:
    dashing = f' stroke-dasharray="{dashes}"' if dashes else ""
    return (
        f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="1.6" '
        f'stroke-linecap="round"{dashing}/>'
    )


def _dot(point: str, series: Series) -> str:
    (x, y), colour = point.split(","), series.colour
    fill = "white" if series.hollow else colour
    return f'<circle cx="{x}" cy="{y}" r="3.4" fill="{fill}" stroke="{colour}" stroke-width="1.4"/>'


def _text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(words)}</text>'
