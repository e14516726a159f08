"""Belief propagation on the pixel grid, under the 2D Ising prior.

A message is held as a likelihood ratio, exp(2·field), so that passing it on takes one division
and no transcendental function.
"""

import math

import numpy as np

from spreadmark._kernels import kernel
from spreadmark._progress import Meter, run_pieces
from spreadmark._spreading.lanes import LANES, Floats, aligned, exp, load, log, store

MAX_COUPLING = 4.0
"""A stronger coupling would overflow float32, and at this one a lone flip has odds of 1e-14."""

_BAND_PIXELS = 1 << 16


class Grid:
    """Turns `evidence`, each pixel's own field, into `fields`, what the others say of it.

    Both are flat, with pixel (y, x) at `y * steps[0] + x * steps[1]`.
    """

    def __init__(self, height: int, width: int) -> None:
        self._turned = width < min(height, 4 * LANES)  # padding would dwarf so short a row
        rows, self._columns = (width, height) if self._turned else (height, width)
        pitch = self._columns + -self._columns % LANES + LANES  # a spare vector ends each row
        self.steps = (1, pitch) if self._turned else (pitch, 1)
        self.evidence = aligned(rows * pitch)
        self.fields = aligned(rows * pitch)
        # What each pixel last heard from above, below, left and right, with a spare row each end.
        self._heard = aligned(4, rows + 2, pitch)
        self._heard.fill(1.0)
        self._bands = range(0, rows, max(8, _BAND_PIXELS // pitch))
        self._downward = True

    def view(self, flat: Floats) -> Floats:
        """Return `evidence` or `fields` as an image."""
        image = flat.reshape(-1, self._heard.shape[2])[:, : self._columns]
        return image.T if self._turned else image

    def sweep(self, alpha: float, meter: Meter) -> None:
        """Update every message once, and with them `fields`."""
        bands, heard, downward = self._bands, self._heard, self._downward
        odds = math.exp(2 * min(alpha, MAX_COUPLING))
        # What a band tells the next is kept aside until all are done, so that none races another.
        sent = np.empty((len(bands), 2, heard.shape[2]), np.float32)

        def sweep_band(top: int) -> None:
            bottom = min(top + bands.step, bands.stop)
            _sweep(
                self.evidence, self.fields, heard, sent[top // bands.step],
                top, bottom, self._columns, downward, odds,
            )  # fmt: skip

        run_pieces(sweep_band, bands, meter)
        heard[0, 1 + bands.step : -1 : bands.step] = sent[:-1, 0]
        heard[1, bands.step : -2 : bands.step] = sent[1:, 1]
        self._downward = not downward


@kernel
def _sweep(
    evidence: Floats,
    fields: Floats,
    heard: Floats,
    sent: Floats,
    top: int,
    bottom: int,
    columns: int,
    downward: bool,
    odds: float,
) -> None:
    pitch = heard.shape[2]
    above, below, left, right = heard[0], heard[1], heard[2], heard[3]
    for step in range(bottom - top):
        y = top + step if downward else bottom - 1 - step
        row = (y + 1) * pitch
        down, down_at = (sent, 0) if y == bottom - 1 else (above, row + pitch)
        up, up_at = (sent, pitch) if y == top else (below, row - pitch)
        next_from_left = load(left, row)
        for x in range(0, columns, LANES):
            from_above, from_below = load(above, row + x), load(below, row + x)
            from_left, from_right = next_from_left, load(right, row + x)
            if x + LANES < columns:  # read before the store below overlaps it
                next_from_left = load(left, row + x + LANES)
            others = from_above * from_below * from_left * from_right
            belief = others * exp(2.0 * load(evidence, y * pitch + x))
            pull = belief * odds
            store(down, down_at + x, (pull + from_below) / (belief + odds * from_below))
            store(up, up_at + x, (pull + from_above) / (belief + odds * from_above))
            store(left, row + x + 1, (pull + from_right) / (belief + odds * from_right))
            store(right, row + x - 1, (pull + from_left) / (belief + odds * from_left))
        for x in range(columns - 1, pitch - LANES):  # nothing lies beyond the edge
            right[y + 1, x] = 1.0
    for at in range((top + 1) * pitch, (bottom + 1) * pitch, LANES):
        others = load(above, at) * load(below, at) * load(left, at) * load(right, at)
        store(fields, at - pitch, 0.5 * log(others))
