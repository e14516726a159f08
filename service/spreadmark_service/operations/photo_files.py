"""What the operations on photos share: their files in, what those cost, and their files out."""

from contextlib import AbstractContextManager
from typing import Annotated

from pydantic import Field

from spreadmark import _images, photo
from spreadmark_service.operations.base import KeyedOperation, Reply, file_reply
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
    width, height = _images.image_size(image, max_pixels=settings.max_pixels, lenient=lenient)
    return width * height


def photo_reply(file: "photo.MarkedPhoto | photo.EditedPhoto", name: str, **facts: object) -> Reply:
    name = f"{name}.{file.extension}"
    return file_reply(
        file.data, file.media_type, name, Width=file.width, Height=file.height, **facts
    )


class Examination(KeyedOperation):
    """Work on a copy that was found somewhere, with or without its original."""

    image: Upload = Field(
        description="The copy: whatever a viewer would show, even an animation or a file cut short."
    )
    original: Upload | None = Field(
        None,
        description="The photo before it was marked. With it far poorer copies are read, and a "
        "mark that was moved to another picture is found out.",
    )

    def estimate(self, settings: Settings) -> float:
        frames = _images.frame_count(self.image, max_pixels=settings.max_pixels)
        seconds = frames * _seconds_on(self.image, _SEARCH_SECONDS, settings)
        if self.original is not None:
            with _blaming_the_original():
                seconds += _seconds_on(self.original, _ALIGNING_SECONDS, settings)
        return seconds

    def check(self, settings: Settings) -> None:
        _images.check_image(self.image, max_pixels=settings.max_pixels, lenient=True)
        if self.original is not None:
            with _blaming_the_original():
                _images.check_image(self.original, max_pixels=settings.max_pixels, lenient=True)


def _seconds_on(image: bytes, full_search: float, settings: Settings) -> float:
    pixels = pixels_in(image, settings, lenient=True)
    search = full_search * min(1, pixels / _FULL_SEARCH_PIXELS)
    decoding = _images.coding_seconds(image, max_pixels=settings.max_pixels)
    return decoding + pixels * _SHRINKING_SECONDS_PER_PIXEL + search


def _blaming_the_original() -> AbstractContextManager[None]:
    from spreadmark.photo._tracing.pictures import blaming  # a plain read never loads tracing

    return blaming("The original")
