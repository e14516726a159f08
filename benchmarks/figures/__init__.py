"""The figures of docs/paper.md and docs/error-rates.md.

camera.png is by Lav Varshney, who released it under CC0. It is the `camera` of scikit-image.
"""

from collections.abc import Callable
from typing import NamedTuple


class Figure(NamedTuple):
    """`draw` returns an SVG document, given what each of `measurements` returned, by name."""

    draw: Callable[[dict], str]
    measurements: dict[str, Callable[[], object]]
