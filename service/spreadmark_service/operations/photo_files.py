"""What the operations on photos share: their files, and what those cost."""

from typing import Annotated, Any

from pydantic import Field

from spreadmark import check_image, coding_seconds, frame_count, image_size
from spreadmark.errors import blaming
from spreadmark_service.operations.base import KeySearch
from spreadmark_service.operations.fields import Upload
from spreadmark_service.settings import Settings

# Seconds of one core, without the codec's, when nothing is found. A search shrinks a large picture
# first, so its time stops growing at a small size.
_SEARCH_SECONDS = 0.6
_ALIGNING_SECONDS = 3.0
_FULL_SEARCH_PIXELS = 400_000
_SHRINKING_SECONDS_PER_PIXEL = 0.02e-6

Photo = Annotated[
    Upload, Field(description="A still image: JPEG, PNG, WebP, TIFF, GIF, BMP, AVIF or HEIC.")
]


def pixels_in(image: bytes, settings: Settings, *, lenient: bool = False) -> int:
    width, height = image_size(image, max_pixels=settings.max_pixels, lenient=lenient)
    return width * height


class Examination(KeySearch):
    """Work on a copy that was found somewhere, with or without its original."""

    image: Upload = Field(
        description="The copy: whatever a viewer would show, even an animation or a file cut short."
    )
    original: Upload | None = Field(
        None,
        description="The photo before it was marked. With it far poorer copies are read, and a "
        "mark that was moved to another picture is found out.",
    )

    def arguments(self, *without: str) -> dict[str, Any]:
        return super().arguments(*without) | {"key": self.keys}

    def estimate(self, settings: Settings) -> float:
        frames = frame_count(self.image, max_pixels=settings.max_pixels)
        seconds = frames * _seconds_on(self.image, _SEARCH_SECONDS, settings)
        if self.original is not None:
            with blaming("The original"):
                seconds += _seconds_on(self.original, _ALIGNING_SECONDS, settings)
        return seconds

    def check(self, settings: Settings) -> None:
        check_image(self.image, max_pixels=settings.max_pixels, lenient=True)
        if self.original is not None:
            with blaming("The original"):
                check_image(self.original, max_pixels=settings.max_pixels, lenient=True)


def _seconds_on(image: bytes, full_search: float, settings: Settings) -> float:
    pixels = pixels_in(image, settings, lenient=True)
    search = full_search * min(1, pixels / _FULL_SEARCH_PIXELS)
    decoding = coding_seconds(image, max_pixels=settings.max_pixels)
    return decoding + pixels * _SHRINKING_SECONDS_PER_PIXEL + search
