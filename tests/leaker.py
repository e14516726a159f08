"""What a recipient can do to a copy with our formats and source in hand, but no key or original."""

import itertools

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

from spreadmark._images import read_picture, readable
from spreadmark._imaging.filters import blurred
from spreadmark._imaging.local_spectra import padded, variances, weighted
from spreadmark._imaging.resampling import enlarged, resized
from spreadmark._marks.format.placement import PERIODS, period_index
from spreadmark._marks.format.tile import INNER_RADIUS, OUTER_RADIUS
from spreadmark._marks.marking.mask import CELL, expected_mask


def luma(image):
    return np.asarray(image.convert("F"))


def period_of(image):
    return PERIODS[period_index(*image.size)]


def plus(image, change):
    """Add to the brightness. Without dither, rounding would undo what is under half a level."""
    dither = np.random.default_rng(0).uniform(-0.5, 0.5, change.shape)
    levels = np.asarray(image, np.float32) + (change + dither).astype(np.float32)[..., None]
    return Image.fromarray(np.rint(levels).clip(0, 255).astype(np.uint8))


def swapped(copy, small):
    """Replace all that a smaller version of the picture holds of a copy's brightness."""
    apart = luma(small) - np.asarray(copy.convert("F").resize(small.size, Image.LANCZOS))
    return plus(copy, np.asarray(Image.fromarray(apart).resize(copy.size, Image.LANCZOS)))


def _octaves(image):
    """Yield three bands that cover the mark's, each with its local variance."""
    plane, period = luma(image), period_of(image)
    blurs = [blurred(plane, period / 320 * 2**n) for n in range(4)]
    for finer, coarser in itertools.pairwise(blurs):
        band = finer - coarser
        yield band, blurred(band * band, period / 40) + 0.02


def _places(image):
    period = period_of(image)
    return np.arange(image.height)[:, None] % period * period + np.arange(image.width) % period


def fold_sums(copy):
    """Return each band's weighted sum over the tile's repeats, and the sum of the weights."""
    places = _places(copy).ravel()
    bands = [(band / variance**0.7, variance**-0.4) for band, variance in _octaves(copy)]
    return np.array([[np.bincount(places, one.ravel()) for one in pair] for pair in bands])


def tiles_of(sums):
    total = sum(sums)
    return total[:, 0] / total[:, 1]


def folded(copies):
    """Return each band's tile, from any pictures of one size that were marked for one person."""
    return tiles_of(map(fold_sums, copies))


def _fits(image, tiles):
    for (band, variance), tile in zip(_octaves(image), tiles, strict=True):
        guess = tile[_places(image)] * variance**0.3
        yield guess * np.sum(guess * band / variance) / np.sum(guess * guess / variance)


def folded_out(copy, tiles, times=1.4):
    """Fit the tiles to a copy, and subtract more than the fit."""
    return plus(copy, -times * sum(_fits(copy, tiles)))


def planted(image, tiles, level=1.0):
    """Add someone's tiles, at this many grey levels."""
    mark = sum(
        tile[_places(image)] * variance**0.3
        for (_, variance), tile in zip(_octaves(image), tiles, strict=True)
    )
    return plus(image, mark * (level / mark.std()))


class Model:
    """The embedder's own mask and shaping, worked out from a copy."""

    def __init__(self, copy):
        self.copy, self.period = copy, period_of(copy)
        self.mask = expected_mask(read_picture(readable(copy)), self.period)
        self.amplitudes = enlarged(self.mask.amplitudes, CELL, self.mask.luma.shape)
        self.amplitudes = self.amplitudes / np.sqrt(np.mean(self.amplitudes**2))

    def in_band(self, plane, slope=0.0):
        down, across = np.fft.fftfreq(len(plane))[:, None], np.fft.rfftfreq(plane.shape[1])
        radius = np.hypot(down, across).clip(1e-6) * self.period / self.mask.factor
        gains = (radius >= INNER_RADIUS) * (radius < OUTER_RADIUS) * (radius / 20) ** -slope
        return np.fft.irfft2(np.fft.rfft2(plane) * gains, plane.shape).astype(np.float32)

    def shaped(self, waves):
        """Return waves as marking would lay them, at a power of 1."""
        mark = self.mask.shaping.applied(waves) * self.amplitudes
        return self.full_size(mark / mark.std())

    def full_size(self, plane):
        size = np.multiply(plane.shape[::-1], self.mask.factor).tolist()
        missing = (0, self.copy.height - size[1]), (0, self.copy.width - size[0])
        return np.pad(resized(plane, size), missing, "edge")

    def noise(self, seed):
        """Return noise that is as hard to see, and as hard to tell from the mark, as can be."""
        white = np.random.default_rng(seed).normal(size=self.mask.luma.shape)
        return self.shaped(self.in_band(white, 0.9))

    def mark_estimate(self, power):
        """Return the Wiener estimate of a mark of this power, by place and frequency."""
        detail = self.in_band(self.mask.luma - gaussian_filter(self.mask.luma, 6)) / self.amplitudes

        def gains(_, spectra):
            return power / (variances(spectra) + power)

        return self.full_size(weighted(padded(detail), gains, detail.shape) * self.amplitudes)

    def folded_out(self, tiles):
        """Subtract the best fit of tiles that are shaped and masked as marking does it."""
        whole = tiles.sum(axis=0)[_places(self.copy)].astype(np.float32)
        rows, columns = np.multiply(self.mask.luma.shape, self.mask.factor)
        guess = self.shaped(resized(whole[:rows, :columns], self.mask.luma.shape[::-1]))
        heard = sum(band / variance for band, variance in _octaves(self.copy))
        probed = sum(band / variance for band, variance in _octaves(plus(self.copy, 0.3 * guess)))
        return plus(
            self.copy, -0.3 * guess * np.sum(guess * heard) / np.sum(guess * (probed - heard))
        )


def grafted(copy, edit):
    """Edit the picture under the mark, as far as a denoiser can part the two."""
    grain = Model(copy).mark_estimate(30)
    return plus(edit(plus(copy, -grain)), grain)
