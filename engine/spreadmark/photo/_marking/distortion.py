"""Measure what a mark and the file's compression change, and find the gain that meets a budget."""

import math
from dataclasses import replace

import numpy as np

from spreadmark import _images
from spreadmark._compute import run_all
from spreadmark._images import Picture, Samples
from spreadmark._kernels import kernel
from spreadmark.photo._luma import Plane
from spreadmark.photo._marking.blend import Blend

_STRIP_PIXELS = 1 << 19
_BAND_ROWS = 16  # a whole number of JPEG's blocks
_FEWEST_BANDS = 12
_SAMPLE_PIXELS = 600_000
_TOLERANCE = 0.01
_MOST_GAIN = 30.0


def to_psnr(error: float) -> float:
    """Turn a mean squared error in 8-bit levels into decibels."""
    return 10 * math.log10(255**2 / max(error, 1e-9))


def to_error(psnr: float) -> float:
    return 255**2 * math.pow(10, -psnr / 10)


def squared_error(original: Picture, copy: Picture) -> float:
    """Return the mean squared difference in colour, in 8-bit levels. Hidden pixels add none."""
    return float(_row_errors(original, copy).mean())


def _row_errors(original: Picture, copy: Picture) -> Samples:
    height, width, channels = original.samples.shape
    # A codec may add or drop an opaque alpha channel, or turn the picture as its EXIF says.
    theirs = _images.upright(copy.samples, copy.orientation)
    theirs = _images.as_stored(theirs, original.orientation)
    if theirs.shape[2] != channels:
        theirs = theirs[..., np.minimum(np.arange(channels), copy.colours - 1)]
    rows, colours = max(1, _STRIP_PIXELS // width), min(original.colours, 3)
    sums = np.empty(height)

    def measure(top: int) -> None:
        old, new = (np.ascontiguousarray(a[top : top + rows]) for a in (original.samples, theirs))
        _sum_squares(old, new, colours, original.has_alpha, sums[top : top + rows])

    run_all(measure, range(0, height, rows))
    unit = np.iinfo(original.samples.dtype).max / 255
    sums /= width * colours * unit**2
    return sums


@kernel
def _sum_squares(
    original: Samples, copy: Samples, colours: int, has_alpha: bool, sums: Samples
) -> None:
    height, width, channels = original.shape
    weights = np.zeros((width, channels), np.float32)
    weights[:, :colours] = 1
    counted = weights.reshape(-1)
    for y in range(height):
        if has_alpha:
            for x in range(width):
                weights[x, :colours] = original[y, x, colours] > 0
        ours, theirs, total = original[y].reshape(-1), copy[y].reshape(-1), np.float32(0)
        for n in range(len(ours)):
            total += counted[n] * (np.float32(ours[n]) - np.float32(theirs[n])) ** 2
        sums[y] = total


class Gauge:
    """Predicts the error at any gain, from bands of the picture that go through the real codec.

    Rounding, clipping and above all a JPEG's quantiser make the error far from the gain squared.
    """

    def __init__(self, blend: Blend, powers: Plane, quality: int | None) -> None:
        """`powers` is the mean square of each row of the mark, where the picture shows it."""
        self._blend, self._quality = blend, quality
        picture = blend.picture
        height, width = picture.samples.shape[:2]
        available = height // _BAND_ROWS
        count = max(_FEWEST_BANDS, _SAMPLE_PIXELS // (_BAND_ROWS * width))
        self._is_whole = 1.5 * count >= available
        self._rows = height if self._is_whole else _BAND_ROWS
        powers = powers[np.minimum(np.arange(height) // blend.factor, len(powers) - 1)]
        self._power = float(powers.mean())
        self._tops = [0] if self._is_whole else _band_tops(powers, count)
        samples = np.concatenate([picture.samples[top : top + self._rows] for top in self._tops])
        metadata = _images.Metadata(picture.metadata.format, coding=picture.metadata.coding)
        self._sample = replace(picture, samples=samples, orientation=1, metadata=metadata)
        self._is_lossy = _images.is_lossy(picture, quality)

        # The mark may be stronger or weaker in the bands than in the whole.
        sampled = np.add.outer(self._tops, np.arange(self._rows))
        self._bias = float(powers[sampled].mean()) / self._power
        self.floor = self._error(self._sample) if self._is_lossy else 0.0
        """The error of saving the picture with no mark."""

    def gain_for(self, wanted: float) -> float:
        """Return the gain at which the mark adds `wanted` to the floor, or just less."""
        gain, slope = math.sqrt(wanted / self._power), 2.0
        low, high = 0.0, _MOST_GAIN * gain
        before = None
        for _ in range(8):
            miss = math.log(max(self._added(gain) / wanted, 0.05))
            if abs(miss + _TOLERANCE) < _TOLERANCE:
                return gain
            low, high = (gain, high) if miss < 0 else (low, gain)
            if before and gain != before[0]:
                slope = min(6.0, max(0.7, (miss - before[1]) / math.log(gain / before[0])))
            before = gain, miss
            gain *= math.exp(-(miss + _TOLERANCE) / slope)
            if not low < gain < high:
                gain = (low + high) / 2
            elif abs(miss) < 6 * _TOLERANCE:
                return gain
        return low or gain

    def _added(self, gain: float) -> float:
        marked = np.empty_like(self._sample.samples)
        bands = zip(self._tops, np.split(marked, len(self._tops)), strict=True)
        run_all(lambda band: self._blend.mark_rows(gain, *band), bands)
        return (self._error(self._sample.with_samples(marked)) - self.floor) / self._bias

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
