"""How strong the mark should be in each part of a picture, to be least seen and best kept."""

from dataclasses import dataclass

import numpy as np

from spreadmark import _images
from spreadmark._compute import together
from spreadmark._images import Picture
from spreadmark._imaging.filters import around, blurred, box_means
from spreadmark._imaging.local_spectra import HOP
from spreadmark._imaging.luma import Plane, reduced_luma
from spreadmark._imaging.resampling import enlarged
from spreadmark._marks.marking.shaping import Shaping, shaping_for

CELL = 4
"""The side of the cells in which a picture is judged, in pixels of the reduced plane."""

# The picture is judged, and the mark is made, at the size that gives the tile about this period.
_PERIOD_JUDGED = 129
# The mark's variance follows texture between these two, in grey levels squared.
_LEAST_TEXTURE, _MOST_TEXTURE = 4.0, 300.0
# It does so to a power. In a calm picture the mark has to keep to what texture there is. A busy
# one hides it anywhere, and there a more even mask makes the most of the PSNR.
_CALM_AND_BUSY, _TEXTURE_POWERS = (15.0, 80.0), (0.95, 0.55)
# Still pixels amid this much contrast are the paper of text or line art, and not a smooth surface.
_INK_TEXTURE = 40.0
# A clean edge hides less than texture of the same contrast.
_EDGE_AS_TEXTURE = 0.3
# Between these quantiser steps, at the period judged, a mask that follows texture goes from
# losing none of its calm areas to losing them all. So it is flattened.
_FINE_AND_COARSE_STEPS = (1.3, 7.0)
# The coarse octaves follow the variance at their own scale, up to this much, and to this power.
_MOST_CONTRAST, _CONTRAST_POWER = 200.0, 0.3


@dataclass(frozen=True)
class Mask:
    """Where a picture can take a mark. Its arrays lie as the samples are stored."""

    luma: Plane
    """The picture, `factor` times smaller."""
    factor: int
    amplitudes: Plane
    """The mark's amplitude, up to a gain, at the centre of each cell."""
    shaping: Shaping
    texture: Plane
    """The variance of each cell's fine detail."""
    ink: float
    """The share of the cells that hold text or line art."""
    stillness: float
    """The share of the pixels that equal their neighbours."""

    @property
    def cell(self) -> int:
        """A cell's side in the picture's own pixels."""
        return CELL * self.factor


def coarse_amplitudes(mask: Mask) -> Plane:
    """Return the amplitude of the layer's coarse octaves in each cell, which has a power of 1.

    A thumbnail has lost all fine texture, so they follow the picture's contrast at their own scale.
    """
    cells = box_means(mask.luma, CELL)
    contrast = blurred(np.square(cells - blurred(cells, 2)), 1.5)
    amplitudes = np.minimum(contrast + np.float32(1), _MOST_CONTRAST) ** np.float32(_CONTRAST_POWER)
    return np.asarray(amplitudes / np.sqrt(np.mean(np.square(amplitudes))))


def expected_mask(picture: Picture, period: int) -> Mask:
    """Return the mask that marking an original in its own format uses."""
    return mask_for(picture, period, _images.quantiser_step(picture, None))


def mask_for(picture: Picture, period: int, quantiser_step: float) -> Mask:
    """Study a picture that will be saved with its lowest frequencies rounded to that step."""
    factor = max(1, round(period / _PERIOD_JUDGED))
    factor = min(factor, min(picture.samples.shape[:2]) // CELL)
    luma = reduced_luma(picture, factor)
    shaping, measures = together(
        lambda: shaping_for(luma, period / factor),
        lambda: (_texture(luma), _stillness(picture, factor)),
    )
    texture, stillness = measures
    # The paper between letters is perfectly still, and their contrast hides nothing on it.
    calm = 1 - np.square(np.square(np.clip(1.5 - 3 * stillness, 0, 1)))
    liveliness = 1 - calm * np.minimum(around(texture, 2) / _INK_TEXTURE, 1)

    busyness = np.log1p(texture * (1 - calm)).mean()
    power = float(np.interp(busyness, np.log1p(_CALM_AND_BUSY), _TEXTURE_POWERS))
    variances = (1 + np.minimum(texture, _MOST_TEXTURE) / _LEAST_TEXTURE) ** power
    variances *= enlarged(shaping.worth, HOP / CELL, texture.shape, start=0.5)
    step = quantiser_step * _PERIOD_JUDGED / period
    coarseness = float(np.interp(step, _FINE_AND_COARSE_STEPS, (0, 1)))
    amplitudes = variances ** (liveliness * (1 - coarseness) / 2)
    ink, still = np.mean(liveliness < 0.5).item(), stillness.mean().item()
    return Mask(luma, factor, amplitudes, shaping, texture * (1 - calm), ink, still)


def _texture(luma: Plane) -> Plane:
    """Measure each cell's detail, counting most its quietest direction."""
    wide = np.pad(luma, 1, mode="edge")
    across, down, rising, falling = (
        box_means(np.square(first - second), CELL) / 2
        for first, second in (
            (wide[1:-1, 2:], wide[1:-1, :-2]),
            (wide[2:, 1:-1], wide[:-2, 1:-1]),
            (wide[2:, :-2], wide[:-2, 2:]),
            (wide[2:, 2:], wide[:-2, :-2]),
        )
    )
    quietest = np.minimum(np.minimum(across, down), np.minimum(rising, falling))
    own = quietest + _EDGE_AS_TEXTURE * ((across + down) / 2 - quietest)
    # The geometric mean keeps a busy cell from lending its strength to a calm neighbour.
    texture: Plane = np.minimum(own, np.expm1(around(np.log1p(own))))
    return texture


def _stillness(picture: Picture, factor: int) -> Plane:
    """Return the share of pixels around each cell that equal their neighbours at full size."""
    samples = np.ascontiguousarray(picture.samples)
    pixels = samples.view(f"u{samples.itemsize * samples.shape[2]}")[..., 0]
    rows, columns = (side // factor for side in pixels.shape)
    reach = max(1, factor // 2)
    own = np.ascontiguousarray(pixels[::factor, ::factor][:rows, :columns])
    right = pixels[::factor, reach::factor][:rows, :columns]
    below = pixels[reach::factor, ::factor][:rows, :columns]
    still = np.ones(own.shape, np.bool_)
    still[:, : right.shape[1]] &= own[:, : right.shape[1]] == right
    still[: len(below)] &= own[: len(below)] == below
    return around(box_means(still.astype(np.float32), CELL))
