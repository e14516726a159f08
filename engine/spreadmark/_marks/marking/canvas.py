"""A picture made ready for marks under one key: all the work that is the same for any message."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spreadmark import _images
from spreadmark._compute import together
from spreadmark._framing import Message
from spreadmark._images import Picture, Samples
from spreadmark._imaging.filters import box_means
from spreadmark._imaging.luma import Plane
from spreadmark._imaging.resampling import enlarged
from spreadmark._marks.format.drawing import Drawing
from spreadmark._marks.format.placement import PERIODS
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.marking.background import Background
from spreadmark._marks.marking.blend import Blend
from spreadmark._marks.marking.distortion import Gauge
from spreadmark._marks.marking.kind import FLAT_TEXTURE, kind_of
from spreadmark._marks.marking.mask import CELL, Mask, coarse_amplitudes
from spreadmark._marks.marking.medium import Medium
from spreadmark._marks.marking.specks import FineOctaves
from spreadmark._marks.marking.visibility import visibility

# Black and white step inwards by this many amplitudes, to leave the mark room on both sides.
_HEADROOM = 0.6
# Flat art's mark is of slow waves, which a shadow or an outline hardly hides. So those get no more
# than this many times the amplitude of a flat area.
_MOST_OVER_FLAT = 2.0
# Of a flat area WebP keeps only the mean of each block of this many pixels a side. So in a drawing
# the mark keeps only this share of its amplitude about those means, which gains over 1 dB there.
# With none, it would be lost from copies whose blocks lie elsewhere.
_BLOCK_PIXELS, _WITHIN_BLOCK = 4, 0.5
# The blocks' means would hold too few of the waves of a shorter period.
_SHORTEST_BLOCKED_PERIOD = 103


class Binding(NamedTuple):
    """What ties a layer to a picture. With no fine octaves, the layer is of version 1."""

    composition: Plane
    fine: FineOctaves | None


class Canvas:
    """Gains are found with `stand_in`, a message of the right length, and so suit any other."""

    def __init__(
        self,
        medium: Medium,
        mask: Mask,
        background: Background | None,
        pattern: Pattern,
        stand_in: Message,
        binding: Binding | None,
    ) -> None:
        self.medium, self.pattern, self.stand_in = medium, pattern, stand_in
        self.period = PERIODS[stand_in.period_index]
        picture, quality = medium.picture, medium.quality
        self.spares_background = background is not None
        self._mask, self._kept_white = mask, background.is_white if background else None
        marked = ~background.cells if background else np.ones(mask.amplitudes.shape, np.bool_)
        shown = self._shown = _shown(picture, mask.cell, marked)
        self.opaque = _opaque_share(picture)
        """The share of the pixels that are not transparent."""
        self.coverage = float(shown.mean()) if background else self.opaque
        """The share of the picture that takes the mark."""
        kind = self.kind = kind_of(mask, shown)
        slow_cosines, fine = binding or (None, None)
        self._fine = fine
        coarse = coarse_amplitudes(mask) * marked if fine else None
        self._coarse = None if coarse is None else enlarged(coarse, CELL, mask.luma.shape)

        # Up to about 2 MP a codec's blocks are large enough to reach into the mark's band.
        is_fine = 2 * mask.factor <= _BLOCK_PIXELS
        # Dither triples the size of a drawing's PNG, but without it a gradient would show contours.
        self._is_stepped = kind.is_drawn and not kind.is_blank and (is_fine or not medium.is_lossy)
        is_blocked = self._is_stepped and self.period >= _SHORTEST_BLOCKED_PERIOD
        self._block = _BLOCK_PIXELS // mask.factor if is_blocked and is_fine else 1
        # A fine drawing has too few waves that are slow enough to be worth favouring.
        is_slow = kind.is_flat and not (self._is_stepped and is_fine)
        self._drawing = Drawing(
            medium.original, pattern, mask.factor, slow_cosines, for_flat_art=is_slow
        )
        amplitudes = mask.amplitudes * marked
        if kind.is_flat:
            # The decoder hears nothing along a bare outline, so more would be wasted there.
            is_bare = is_blocked & (mask.texture < FLAT_TEXTURE)
            np.minimum(amplitudes, np.where(is_bare, 1, _MOST_OVER_FLAT), out=amplitudes)
        amplitudes /= np.sqrt(np.mean(amplitudes[shown] ** 2))
        self._amplitudes = enlarged(amplitudes, CELL, mask.luma.shape)
        self._offsets = None if background else _headroom(mask.luma, self._amplitudes)
        powers = np.mean(np.square(amplitudes * shown), axis=1)
        tried, self.gauge = together(self._try, lambda: Gauge(picture, powers, mask.cell, quality))
        self.trial, self.visibility = tried
        self._gains: dict[float, float] = {}

    @property
    def floor(self) -> float:
        """The mean squared error that saving and the fine octaves add, whatever the gain."""
        return self.gauge.floor + (self._fine.error if self._fine else 0)

    def gain_for(self, error: float) -> float:
        """Return the gain at which a mark adds this mean squared error to the saved file."""
        if error not in self._gains:
            self._gains[error] = self.gauge.gain_for(self.trial, error)
        return self._gains[error]

    @property
    def texture(self) -> Plane:
        return self._mask.texture

    def powers(self, error: float) -> Plane:
        """Return a mark's mean square in each of the cells that `texture` has."""
        return box_means(np.square(self.trial.mark), CELL) * np.float32(self.gain_for(error) ** 2)

    def blend(self, message: Message) -> Blend:
        """Return the picture with the mark of a message, whose power is about 1."""
        blend = self._waves(message)
        if self._fine is None:
            return blend
        codeword = self._drawing.layer.values(message.data, version=2)
        return replace(blend, specks=self._fine.specks(codeword))

    def _waves(self, message: Message) -> Blend:
        mask, orientation = self._mask, self.medium.picture.orientation
        waves = self._drawing.mark(message, version=2 if self._fine else 1)
        mark = mask.shaping.applied(_images.as_stored(waves, orientation)) * self._amplitudes
        if self._coarse is not None:
            mark += (
                _images.as_stored(self._drawing.coarse_octaves(message), orientation) * self._coarse
            )
        if self._block > 1:
            mark = _evened(mark, self._block)
        if self._offsets is not None:
            mark += self._offsets
        return Blend(self.medium.picture, mark, mask.factor, self._kept_white, self._is_stepped)

    def share_between(self, darkest: float, lightest: float) -> float:
        """Return the share of the marked samples that lie between two shares of white."""
        picture = self.medium.original
        samples = _at_cells(picture, self._mask.cell, self._shown.shape)[self._shown]
        levels = samples[:, : min(picture.colours, 3)] / np.iinfo(samples.dtype).max
        return float(np.mean((levels > darkest) & (levels < lightest)))

    def _try(self) -> tuple[Blend, float]:
        """Return a trial mark, and how much it shows for each unit of error where it lies."""
        trial = self._waves(self.stand_in)
        seen, luma = trial.mark, self._mask.luma
        if self.kind.is_flat:  # white paper clips much of its mark
            seen = np.clip(luma + seen, 0, 255) - luma
        if self.medium.picture.has_alpha:
            seen = seen * enlarged(self._shown.astype(np.float32), CELL, seen.shape)
        power = float(np.mean(np.square(seen)))
        return trial, visibility(luma, seen, self._mask.factor) / power


def _shown(picture: Picture, cell: int, marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Leave out the transparent cells, unless those are all."""
    if not picture.has_alpha:
        return marked
    shown = marked & (_at_cells(picture, cell, marked.shape)[..., -1] > 0)
    return shown if shown.any() else marked


def _at_cells(picture: Picture, cell: int, shape: tuple[int, ...]) -> Samples:
    """Return the pixel at the centre of each cell."""
    return picture.samples[cell // 2 :: cell, cell // 2 :: cell][: shape[0], : shape[1]]


def _evened(plane: Plane, side: int) -> Plane:
    """Move the values of each box towards its mean."""
    height, width = plane.shape
    means = box_means(np.pad(plane, ((0, -height % side), (0, -width % side)), "edge"), side)
    means = means.repeat(side, 0).repeat(side, 1)[:height, :width]
    return means + np.float32(_WITHIN_BLOCK) * (plane - means)


def _opaque_share(picture: Picture) -> float:
    alpha = picture.samples[..., -1]
    return int(np.count_nonzero(alpha)) / alpha.size if picture.has_alpha else 1.0


def _headroom(luma: Plane, amplitudes: Plane) -> Plane | None:
    """Return what moves black and white inwards, over their last grey level."""
    if luma.min() >= 1 and luma.max() <= 254:
        return None
    offsets: Plane = (np.clip(luma, 1, 254) - luma) * (_HEADROOM * amplitudes)
    return offsets
