"""How a file is to be marked, whatever the message."""

from dataclasses import dataclass, field
from typing import Literal

from spreadmark import _checks, _images
from spreadmark._documents.base import Document
from spreadmark._images import MAX_PIXELS, Readable
from spreadmark._marks.marking.strength import MAX_PSNR, MIN_PSNR, OnPage, Strength
from spreadmark._sources.checking import document_to_mark
from spreadmark.errors import InvalidValueError

Format = Literal["png", "jpeg", "webp", "tiff"]

_SHORTEST_SIDE = 24
_FEWEST_PIXELS = 48 * 48


@dataclass(frozen=True)
class Options:
    strength: Strength | None
    psnr: float | None
    format: Format | None
    quality: int | None
    max_side: int | None
    max_pixels: int
    on_page: OnPage = field(default_factory=OnPage)

    def __post_init__(self) -> None:
        if self.strength is not None:
            _checks.choice("strength", self.strength, Strength)
            if self.psnr is not None:
                raise InvalidValueError("Give strength or psnr, not both.")
        if self.psnr is not None:
            _checks.number("psnr", self.psnr, MIN_PSNR, MAX_PSNR)
        if self.quality is not None:
            _checks.integer("quality", self.quality, 1, 100)
        if self.max_side is not None:
            _checks.integer("max_side", self.max_side, 1, MAX_PIXELS)
        if self.format is not None:
            _checks.choice("format", self.format, Format)

    def check(self, data: Readable) -> Document | None:
        """Raise the errors that show in a file's header. If it is a document, return it opened."""
        if document := document_to_mark(data, self.max_pixels):
            return document
        size = _images.image_size(data, max_pixels=self.max_pixels)
        width, height = _images.shrunk_size(*size, self.max_side)
        if self.format is not None:
            _images.check_size(self.format, width, height)
        if min(width, height) < _SHORTEST_SIDE or width * height < _FEWEST_PIXELS:
            raise InvalidValueError(
                f"A {width} x {height} image is too small to hold a mark. Use a larger one: "
                "about 256 x 256 is enough for most pictures.",
                "image_too_small",
            )
        return None
