"""What the operations on photos share: their files, and what those cost."""

from typing import Annotated

from pydantic import Field

from spreadmark import image_size
from spreadmark_service.operations.fields import Upload
from spreadmark_service.settings import Settings

Photo = Annotated[
    Upload, Field(description="A still image: JPEG, PNG, WebP, TIFF, GIF, BMP, AVIF or HEIC.")
]


def pixels_in(image: bytes, settings: Settings, *, lenient: bool = False) -> int:
    width, height = image_size(image, max_pixels=settings.max_pixels, lenient=lenient)
    return width * height
