"""Measure what a mark and the file's compression change, and find the gain that meets a budget."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spreadmark import _images
from spreadmark._compute import run_all
from spreadmark._images import Picture, Samples
from spreadmark._imaging.luma import Plane
from spreadmark._kernels import kernel
from spreadmark._marks.marking.blend import Blend

_STRIP_PIXELS = 1 << 19
_BAND_ROWS = 16  # a whole number of JPEG's blocks
_FEWEST_BANDS = 12
_SAMPLE_PIXELS = 600_000
# Shares of the error: what is close enough, and from where one more step is trusted unseen.
# Bands tell the whole picture's error only roughly, so polishing their gain is no use.
_TOLERANCE, _NEAR, _NEAR_FOR_BANDS = 0.01, 0.06, 0.2
_MOST_TRIES = 8
_MOST_GAIN = 30.0


def to_psnr(error: float) -> float:
    """Turn a mean squared error in 8-bit levels into decibels."""
    return 10 * math.log10(255**2 / max(error, 1e-9))


def to_error(psnr: float) -> float:
    return 255**2 * math.pow(10, -psnr / 10)


def squared_error(original: Picture, copy: Picture) -> float:
    """Return the mean squared difference in colour, in 8-bit levels. Hidden pixels add none."""
    return float(_row_errors(original, copy).mean())


def error_in_file(
    original: Picture, data: bytes, also: Callable[[slice, Picture], None] = lambda *_: None
) -> float:
    """Return the `squared_error` of a file, and hand each strip that is decoded to `also`."""
    errors = np.empty(len(original.samples))

    def measure(rows: slice, strip: Picture) -> None:
        errors[rows] = _row_errors(original.with_samples(original.samples[rows]), strip)
        also(rows, strip)

    _images.read_strips(data, measure, max_pixels=original.samples.size)
    return float(errors.mean())


def _row_errors(original: Picture, copy: Picture) -> Samples:
    height, width, channels = original.samples.shape
    # A codec may add or drop an opaque alpha channel, or turn the picture as its EXIF says.
    theirs = _images.upright(copy.samples, copy.orientation)
    theirs = _images.as_stored(theirs, original.orientation)
    if theirs.shape[2] != channels:
        theirs = theirs[..., np.minimum(np.arange(channels), copy.colours - 1)]
    rows, colours = max(1, _STRIP_PIXELS // width), min(original.colours, 3)
    is_colour = np.tile((np.arange(channels) < colours).astype(np.float32), (1, width, 1))
    sums = np.empty(height)

    def measure(top: int) -> None:
        old, new = (np.ascontiguousarray(a[top : top + rows]) for a in (original.samples, theirs))
        if original.layout == "RGBX" and old.dtype == new.dtype == np.uint8:
            _sum_packed(
                old.view(np.int32)[..., 0], new.view(np.int32)[..., 0], sums[top : top + rows]
            )
            return
        counted = is_colour * (old[..., -1:] > 0) if original.has_alpha else is_colour
        old, new, counted = (a.reshape(len(a), -1) for a in (old, new, counted))
        _sum_squares(old, new, counted, sums[top : top + rows])

    run_all(measure, range(0, height, rows))
    unit = np.iinfo(original.samples.dtype).max / 255
    sums /= width * colours * unit**2
    sums += original.spent_error
    return sums


@kernel
def _sum_squares(original: Samples, copy: Samples, counted: Plane, sums: Samples) -> None:
    for y in range(len(sums)):
        ours, theirs, weights = original[y], copy[y], counted[y % len(counted)]
        total = np.float32(0)
        for n in range(len(ours)):
            difference = np.float32(ours[n]) - np.float32(theirs[n])
            total += weights[n] * difference * difference
        sums[y] = total


@kernel
def _sum_packed(original: Samples, copy: Samples, sums: Samples) -> None:
    """Do as `_sum_squares` does for opaque 8-bit colour, with each pixel as one number."""
    for y in range(len(sums)):
        ours, theirs, total = original[y], copy[y], np.float32(0)
        for x in range(len(ours)):
            red = np.int32((ours[x] & 255) - (theirs[x] & 255))
            green = np.int32((ours[x] >> 8 & 255) - (theirs[x] >> 8 & 255))
            blue = np.int32((ours[x] >> 16 & 255) - (theirs[x] >> 16 & 255))
            total += np.float32(np.int32(red * red + green * green + blue * blue))
        sums[y] = total


class Gauge:
    """Predicts the error at any gain, from bands of the picture that go through the real codec.

    Rounding, clipping and above all a JPEG's quantiser make the error far from the gain squared.
    """

    def __init__(self, picture: Picture, powers: Plane, cell: int, quality: int | None) -> None:
        """`powers` is the mark's mean square in each row of cells, which are `cell` pixels high."""
        self._quality = quality
        height, width = picture.samples.shape[:2]
        count = max(_FEWEST_BANDS, _SAMPLE_PIXELS // (_BAND_ROWS * width))
        self._is_whole = 1.5 * count >= height // _BAND_ROWS
        self._rows = height if self._is_whole else _BAND_ROWS
        powers = powers[np.minimum(np.arange(height) // cell, len(powers) - 1)]
        self._power = float(powers.mean())
        self._tops = [0] if self._is_whole else _band_tops(powers, count)
        samples = np.concatenate([picture.samples[top : top + self._rows] for top in self._tops])
        metadata = _images.Metadata(picture.metadata.format, coding=picture.metadata.coding)
        self._sample = replace(picture, samples=samples, orientation=1, metadata=metadata)
        self._is_lossy = _images.is_lossy(picture, quality)
        self.floor = self._error(self._sample) if self._is_lossy else picture.spent_error
        """The error of saving the picture with no mark."""

    def gain_for(self, blend: Blend, wanted: float) -> float:
        """Return the gain at which the mark adds `wanted` to the floor, or just less."""
        bias = self._bias(blend)
        gain, slope = math.sqrt(wanted / self._power), 2.0
        low, high = 0.0, _MOST_GAIN * gain
        before = None
        for _ in range(_MOST_TRIES):
            miss = math.log(max(self._added(blend, gain) / bias / wanted, 0.05))
            if abs(miss + _TOLERANCE) < _TOLERANCE:
                return gain
            low, high = (gain, high) if miss < 0 else (low, gain)
            if before and gain != before[0]:
                slope = min(6.0, max(0.7, (miss - before[1]) / math.log(gain / before[0])))
            before = gain, miss
            gain *= math.exp(-(miss + _TOLERANCE) / slope)
            if not low < gain < high:
                gain = (low + high) / 2
            elif abs(miss) < (_NEAR if self._is_whole else _NEAR_FOR_BANDS):
                return gain
        return low or gain

    def _bias(self, blend: Blend) -> float:
        """Say how much stronger the mark is in the bands than in the whole."""
        if self._is_whole:
            return 1.0
        squares = np.square(blend.mark)
        if blend.picture.has_alpha:
            alpha = blend.picture.samples[:: blend.factor, :: blend.factor, -1]
            squares *= alpha[: squares.shape[0], : squares.shape[1]] > 0
        powers = squares.mean(axis=1) + 1e-12
        rows = np.add.outer(self._tops, np.arange(1, self._rows - 1)) // blend.factor
        return float(powers[np.minimum(rows, len(powers) - 1)].mean() / powers.mean())

    def _added(self, blend: Blend, gain: float) -> float:
        marked = np.empty_like(self._sample.samples)
        bands = zip(self._tops, np.split(marked, len(self._tops)), strict=True)
        run_all(lambda band: blend.mark_rows(gain, *band), bands)
        return self._error(self._sample.with_samples(marked)) - self.floor

    def _error(self, marked: Picture) -> float:
        if self._is_lossy:
            data = _images.write_picture(marked, self._quality)
            marked = _images.read_picture(data, max_pixels=marked.samples.size)
        errors = _row_errors(self._sample, marked).reshape(len(self._tops), -1)
        # Subsampled colour bleeds across the seams between bands.
        return float((errors if self._is_whole else errors[:, 1:-1]).mean())


def _band_tops(powers: Plane, count: int) -> list[int]:
    """Spread bands down the picture: evenly, and where the mark is if they would miss it."""
    bands = powers[: len(powers) // _BAND_ROWS * _BAND_ROWS].reshape(-1, _BAND_ROWS).sum(axis=1)
    chosen = ((np.arange(count) + 0.5) * len(bands) / count).astype(int)
    # A small subject on a bare background can lie between all the others.
    if bands[chosen].mean() < bands.mean() / 2:
        chosen = np.append(chosen, bands.argmax())
    tops: list[int] = (chosen * _BAND_ROWS).tolist()
    return tops
