"""The picture that takes a mark, and how it becomes a file again."""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spreadmark import _images
from spreadmark._compute import together
from spreadmark._images import Picture, Readable
from spreadmark._images.formats import jpeg_planes
from spreadmark._images.formats.jpeg_strips import Chroma
from spreadmark._imaging.luma import Plane
from spreadmark._marks.marking.blend import Blend


@dataclass(frozen=True)
class Medium:
    """`picture` is the original, or its brightness alone where the file's `chroma` is reused."""

    original: Picture
    picture: Picture
    quality: int | None
    keeps_jpeg: bool
    """Whether a JPEG is saved with the compression that it came with."""
    steps: Plane | None = None
    """If the pixels are a JPEG's: the coarser of its quantiser's steps and those of the copy."""
    chroma: Chroma | None = None

    @property
    def is_lossy(self) -> bool:
        return _images.is_lossy(self.picture, self.quality)

    def with_finer_tables(self) -> Self | None:
        """Return the same with finer steps, if a file is saved with its own coarse ones."""
        original = _images.with_finer_tables(self.original) if self.quality is None else None
        if original is None:
            return None
        picture = jpeg_planes.luma_of(original) if self.chroma else original
        return replace(self, original=original, picture=picture)

    def write(self, blend: Blend, gain: float, *, thrifty: bool = False) -> bytes:
        """Return the file of a marked picture."""
        picture, rows_of = self.picture, functools.partial(blend.marked, gain)
        if self.chroma:
            picture = jpeg_planes.recoloured(picture, self.original, self.chroma)
        return _images.write_picture(picture, self.quality, thrifty=thrifty, rows_of=rows_of)

    def shown(self, blend: Blend, gain: float) -> Picture:
        """Return a marked picture as its file would hold it."""
        if not self.is_lossy:
            return self.picture.with_samples(blend.marked(gain))
        return _images.read_picture(self.write(blend, gain), max_pixels=self.original.samples.size)


def medium_of(
    data: Readable, format: str | None, quality: int | None, max_side: int | None, max_pixels: int
) -> tuple[Medium, Picture]:
    """Decode a file that is to be saved in `format`, or in its own, and shrink it to `max_side`.

    Also returns the picture as it came.
    """
    keeps_coding = format in (None, "jpeg") and quality is None
    decoded, chroma = together(
        lambda: _images.read_picture(data, max_pixels=max_pixels),
        lambda: jpeg_planes.chroma_of(data) if keeps_coding else None,
    )
    keeps_jpeg = keeps_coding and decoded.metadata.format == "jpeg"
    small = _images.shrunk(decoded, max_side)
    original = _images.without_unseen_pictures(_images.converted(small, format))
    steps = _steps(decoded, original, quality) if small is decoded or keeps_jpeg else None
    medium = Medium(original, original, quality, keeps_jpeg, steps)
    if chroma and small is decoded and "qtables" in original.metadata.coding:
        medium = replace(medium, picture=jpeg_planes.luma_of(original), chroma=chroma)
    return medium, decoded


def _steps(given: Picture, copy: Picture, quality: int | None) -> Plane | None:
    if not (tables := given.metadata.coding.get("qtables")):
        return None
    steps = np.array(tables[0], np.float32)
    if quality and copy.metadata.format == "jpeg":
        trial = _images.write_picture(copy.with_samples(copy.samples[:1, :1].copy()), quality)
        own, _ = _images.luma_steps(trial, 1) or (steps, 1)
        return np.maximum(steps, own.ravel())
    return steps
