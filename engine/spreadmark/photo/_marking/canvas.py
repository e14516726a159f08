"""A picture made ready for marks under one key: all the work that is the same for any message."""

import functools

import numpy as np

from spreadmark import _images
from spreadmark._framing import Message
from spreadmark._images import Picture
from spreadmark.photo._luma import Plane
from spreadmark.photo._marking.background import Background
from spreadmark.photo._marking.blend import Blend
from spreadmark.photo._marking.cells import CELL, enlarged
from spreadmark.photo._marking.distortion import Gauge
from spreadmark.photo._marking.mask import Mask
from spreadmark.photo._marking.visibility import visibility
from spreadmark.photo._pattern import Pattern, synthesize

# Black and white step inwards by this many amplitudes, to leave the mark room on both sides.
_HEADROOM = 0.6
# Flat art has less texture than this, as a variance, in the geometric mean over its cells.
_FLAT_TEXTURE = 0.5
# A smaller step between neighbours, in grey levels, is shading.
_LEAST_EDGE = 4.0


class Canvas:
    """Gains are found with `stand_in`, a message of the right length, and so suit any other."""

    def __init__(
        self,
        picture: Picture,
        mask: Mask,
        background: Background | None,
        pattern: Pattern,
        stand_in: Message,
        quality: int | None,
    ) -> None:
        self.picture, self.pattern, self.quality = picture, pattern, quality
        self.stand_in, self._mask = stand_in, mask
        self._kept_white = background.is_white if background else None
        marked = ~background.cells if background else np.ones(mask.amplitudes.shape, np.bool_)
        if picture.has_alpha:
            centres = picture.samples[mask.cell // 2 :: mask.cell, mask.cell // 2 :: mask.cell, -1]
            shown = marked & (centres[: len(marked), : marked.shape[1]] > 0)
        else:
            shown = marked
        counted = shown if shown.any() else marked
        self.opaque = 1.0
        """The share of the pixels that are not transparent."""
        if picture.has_alpha:
            alpha = picture.samples[..., -1]
            self.opaque = int(np.count_nonzero(alpha)) / alpha.size
        self.coverage = float(counted.mean()) if background else self.opaque
        """The share of the picture that takes the mark."""
        self.texture = float(np.expm1(np.log1p(mask.texture[counted]).mean()))
        """The geometric mean of the fine variance there."""
        self.is_flat = self.texture < _FLAT_TEXTURE
        self.is_blank = self.is_flat and not _has_edges(mask.luma)

        amplitudes = mask.amplitudes * marked / np.sqrt(np.mean(mask.amplitudes[counted] ** 2))
        self._amplitudes = enlarged(amplitudes, CELL, mask.luma.shape)
        self._headroom: Plane | float = 0.0
        if not background:
            centred = mask.luma - 127.5
            inwards = np.copysign(np.maximum(abs(centred) - 126.5, 0), centred)
            self._headroom = -_HEADROOM * inwards * self._amplitudes

        self.trial = self.blend(stand_in)
        seen = self.trial.mark
        if picture.has_alpha:
            seen = seen * enlarged(counted.astype(np.float32), CELL, seen.shape)
        powers = np.mean(np.square(seen), axis=1)
        self.visibility = visibility(mask.luma, seen, mask.factor) / float(powers.mean())
        """How much the mark shows where it lies, for each unit of squared error there."""
        self.gauge = Gauge(self.trial, powers, quality)
        self.gain_for = functools.cache(self.gauge.gain_for)

    def blend(self, message: Message) -> Blend:
        """Return the picture with the mark of a message, whose power is about 1."""
        mask, orientation = self._mask, self.picture.orientation
        upright = _images.upright(mask.luma, orientation)
        # The tile starts at the corner that is stored first.
        down, across = (
            centres if stride > 0 else -1 - centres[::-1]
            for count, stride in zip(upright.shape, upright.strides, strict=True)
            for centres in [(np.arange(count) + 0.5) * mask.factor - 0.5]
        )
        waves = synthesize(self.pattern, message, across, down, for_flat_art=self.is_flat)
        mark = mask.shaping.applied(_images.as_stored(waves, orientation)) * self._amplitudes
        mark += self._headroom
        return Blend(self.picture, mark, mask.factor, self._kept_white)


def _has_edges(luma: Plane) -> bool:
    return any(abs(np.diff(luma, axis=axis)).max() >= _LEAST_EDGE for axis in (0, 1))
