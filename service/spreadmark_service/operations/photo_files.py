"""What the operations on photos share: their files, and what those cost."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from spreadmark import frame_sizes, image_size, is_document
from spreadmark_service.operations.fields import Upload
from spreadmark_service.settings import Settings

Photo = Annotated[
    Upload, Field(description="A still image: JPEG, PNG, WebP, TIFF, GIF, BMP, AVIF or HEIC.")
]
PhotoOrDocument = Annotated[
    Upload,
    Field(
        description="A still image: JPEG, PNG, WebP, TIFF, GIF, BMP, AVIF or HEIC. Or a document, "
        "whose pictures are marked: PDF, .pptx, .docx, .xlsx, OpenDocument, EPUB or CBZ."
    ),
]


def sizes_in(
    file: bytes, settings: Settings, *, lenient: bool = False
) -> Sequence[tuple[int, int]]:
    """Return the size of an image, or of each picture in a document."""
    if is_document(file):
        return frame_sizes(file, max_pixels=settings.max_pixels)
    return [image_size(file, max_pixels=settings.max_pixels, lenient=lenient)]
