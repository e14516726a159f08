"""Pixels that a program holds, which are read as a file is without ever being encoded."""

from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias

from spreadmark._images.formats import codec_for
from spreadmark._images.formats.source import Source
from spreadmark._images.levels import signed_refusal
from spreadmark._images.metadata import Metadata
from spreadmark._images.picture import Layout, Picture, Samples


@dataclass(frozen=True, eq=False)
class Pixels:
    """Stands for a file in its picture's format. All who read it share its samples."""

    picture: Picture = field(repr=False)
    was_signed: bool = False
    """Whether samples below zero were clipped, so that it may be read but not marked."""

    @classmethod
    def of(cls, picture: Picture, *, was_signed: bool = False) -> Self:
        """Return what stands for a PNG, or for a TIFF if the picture is CMYK."""
        name = "tiff" if picture.layout == "CMYK" else "png"
        metadata = codec_for(name).adopt(picture.metadata, set())
        metadata = replace(metadata, format=name, coding={"stored": True})
        return cls(replace(picture, metadata=metadata), was_signed)

    def file(self, part: slice = slice(None)) -> bytes:
        """Write the file quickly, with a `part` of its rows and columns."""
        picture = self.picture.with_samples(self.picture.samples[part, part])
        return codec_for(picture.metadata.format).write(picture, None)


Readable: TypeAlias = bytes | Pixels
"""What every reader takes: a file's bytes, or pixels in memory."""


class MemorySource(Source):
    """A file of one pixel carries the metadata, which is thus judged like any other file's."""

    def __init__(self, pixels: Pixels, lenient: bool) -> None:
        super().__init__(pixels.file(slice(1)), 0, lenient)
        self._was_signed = pixels.was_signed
        self._picture = picture = pixels.picture
        self.name, self.size = picture.metadata.format, picture.size
        self._tags = codec_for(self.name).open(self.data, 0, lenient)
        self.notices, self.spent_error = self._tags.notices, picture.spent_error

    def require_still(self) -> None:
        if self._was_signed:
            raise signed_refusal()

    def orientation(self) -> int:
        return self._tags.orientation()

    def samples(self) -> tuple[Samples, Layout]:
        return self._picture.samples, self._picture.layout

    def metadata(self, colours: int) -> Metadata:
        metadata, coding = self._tags.metadata(colours), self._picture.metadata.coding
        return metadata if coding.get("stored") else replace(metadata, coding=coding)
