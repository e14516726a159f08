"""Learn how a leak's luma follows from the original's colours: curves, casts, hue, a negative."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from spreadmark._compute import run_all, together
from spreadmark._imaging.filters import blurred
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.patch import Patch
from spreadmark._imaging.warp import Warp
from spreadmark._registration.overlap import reach_of
from spreadmark._registration.pictures import Original

_STRIP_ROWS = 128
_PAIRS = 6000
_PAIR_REACH = 12
_SOFTENING = 1.5
_KNOTS = np.linspace(0, 255, 9)
# Each ramp rises by a level for each level between two knots, so its weight is the slope there.
_RAMPS = np.clip(np.arange(256)[:, None] - _KNOTS[:-1], 0, np.diff(_KNOTS)).astype(np.float32)
# How firmly the fit is held to a plain change of contrast, against the weight of one pair.
_STIFFNESS = 300.0


def toned(level: Patch, original: Original, warp: Warp) -> tuple[Patch, Patch]:
    """Return the original at the level's scale and in its tones, and how it would show a mark.

    The second plane is the change in the leak's luma for a grey level added to the original.
    """
    colours, frame = _resized(original, warp, level.pixel)
    channels = [np.asarray(band) for band in (*colours.split(), colours.convert("L"))]

    rows, columns, x, y = _pairs(level, original, warp)
    seen = blurred(level.plane, _SOFTENING)[rows, columns]
    soft = run_all(
        lambda channel: frame.holding(blurred(channel.astype(np.float32), _SOFTENING)).at(x, y),
        channels,
    )
    terms: list[NDArray[np.floating]] = [
        np.clip(values[..., None] - _KNOTS[:-1], 0, _KNOTS[1]) for values in soft
    ]
    terms += [abs(soft[n] - soft[n - 1 if n else 2])[..., None] for n in range(3)]
    design = np.concatenate(terms, axis=-1)
    weights = _robust_fit(design[0] - design[1], seen[0] - seen[1], soft[3][0] - soft[3][1])

    slopes = weights[:-3].reshape(4, -1).astype(np.float32)
    curves = slopes @ _RAMPS.T
    # Luma was rounded to look its curve up, so the curve's mean slope is applied to the exact one.
    mean_slope = slopes[3].mean()
    curves[3] -= mean_slope * np.arange(256, dtype=np.float32)
    middles = (_KNOTS[1:] + _KNOTS[:-1]) / 2
    gains = [np.interp(np.arange(256), middles, slope).astype(np.float32) for slope in slopes]

    def looked_up(tables: Iterable[Plane]) -> Plane:
        return np.asarray(sum(one.take(c) for one, c in zip(tables, channels, strict=True)))

    def kinks() -> Plane:
        """A change of hue treats each sixth of the colour wheel in its own way."""
        apart = (
            abs(channels[n].astype(np.float32) - channels[n - 1 if n else 2]) for n in range(3)
        )
        return np.asarray(sum(map(np.multiply, weights[-3:].astype(np.float32), apart)))

    luma, gain = together(lambda: looked_up(curves) + kinks(), lambda: looked_up(gains))
    return frame.holding(luma + mean_slope * frame.plane), frame.holding(gain)


def _resized(
    original: Original, warp: Warp, pixel: tuple[float, float]
) -> tuple[Image.Image, Patch]:
    """Resize the part of the original that is in the leak, as the leak most likely was resized."""
    finest = original.finest
    box = (reach_of(warp, 0.0) - finest.origin) / finest.pixel
    extent = np.array(original.colours.size)
    step = np.maximum(1, np.linalg.norm(warp.linear * pixel, axis=1) / finest.pixel)
    if step.max() < 1.02:
        step = np.ones(2)
    first = np.clip(np.rint(box[0] / step - 8) * step, 0, np.maximum(0, extent - step))
    size = np.maximum(1, np.rint((np.minimum(box[1] + 8 * step, extent) - first) / step))
    last = np.minimum(first + size * step, extent)
    width, height = size.astype(int).tolist()

    def strip(top: int) -> Image.Image:
        rows = min(_STRIP_ROWS, height - top)
        start, stop = np.interp((top, top + rows), (0, height), (first[1], last[1])).tolist()
        box = first[0], start, last[0], stop
        return original.colours.resize((width, rows), Image.Resampling.LANCZOS, box, 4)

    colours, tops = Image.new("RGB", (width, height)), range(0, height, _STRIP_ROWS)
    for top, part in zip(tops, run_all(strip, tops), strict=True):
        colours.paste(part, (0, top))
    wide, high = ((last - first) / size * finest.pixel).tolist()
    left, top = (first * finest.pixel + finest.origin).tolist()
    return colours, Patch(np.array(colours.convert("F")), (wide, high), (left, top))


def _pairs(
    level: Patch, original: Original, warp: Warp
) -> tuple[NDArray[np.intp], NDArray[np.intp], Plane, Plane]:
    """Choose pairs of nearby pixels, whose differences owe nothing to uneven light."""
    random, shape = np.random.default_rng(0), np.array(level.plane.shape)[:, None]
    first = random.integers(0, shape, (2, _PAIRS))
    second = np.clip(
        first + random.integers(-_PAIR_REACH, _PAIR_REACH + 1, first.shape), 0, shape - 1
    )
    rows, columns = np.stack([first, second], axis=1)
    across, down = level.centres()
    places = warp(np.column_stack([across[columns.ravel()], down[rows.ravel()]]))
    x, y = places.T.reshape(2, 2, -1).astype(np.float32)
    inside = original.covers(x, y, 4 * level.pixel[0] * warp.scale).all(axis=0)
    return rows[:, inside], columns[:, inside], x[:, inside], y[:, inside]


def _robust_fit(design: NDArray[np.floating], seen: Plane, plain: Plane) -> NDArray[np.floating]:
    """Fit by reweighted least squares, so that a sticker or a caption has no say."""
    contrast = (float(seen @ plain) + _STIFFNESS) / (float(plain @ plain) + _STIFFNESS)
    expected = np.zeros(design.shape[1])
    expected[-3 - len(_KNOTS) + 1 : -3] = 1
    weights: NDArray[np.floating] = contrast * expected
    for _ in range(4 if len(seen) else 0):
        errors = seen - design @ weights
        trust = 1 / (1 + (errors / (0.3 + 3 * np.median(abs(errors)))) ** 2)
        trusted = design.T * trust
        contrast = (float((trust * plain) @ seen) + 1) / (float((trust * plain) @ plain) + 1)
        normal = trusted @ design + _STIFFNESS * np.eye(len(weights))
        weights = np.linalg.solve(normal, trusted @ seen + _STIFFNESS * contrast * expected)
    return weights
