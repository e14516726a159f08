"""Image files in and out, known by their content and judged as they are displayed."""

from spreadmark._images.cost import coding_seconds
from spreadmark._images.inputs import ImageInput, file_bytes
from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.opening import (
    MAX_FRAMES,
    MAX_PIXELS,
    frame_count,
    frame_size,
    image_size,
    load_image,
    open_image,
)
from spreadmark._images.picture import Picture, Samples, as_stored, upright
from spreadmark._images.reading import check_image, read_draft, read_picture, read_plane, read_shown
from spreadmark._images.results import ImageFile
from spreadmark._images.writing import (
    FORMATS,
    check_size,
    converted,
    is_lossy,
    nearest_format,
    quantiser_step,
    write_picture,
)

__all__ = [
    "FORMATS",
    "MAX_FRAMES",
    "MAX_PIXELS",
    "ImageFile",
    "ImageInput",
    "Metadata",
    "Notice",
    "Picture",
    "Samples",
    "as_stored",
    "check_image",
    "check_size",
    "coding_seconds",
    "converted",
    "file_bytes",
    "frame_count",
    "frame_size",
    "image_size",
    "is_lossy",
    "load_image",
    "nearest_format",
    "open_image",
    "quantiser_step",
    "read_draft",
    "read_picture",
    "read_plane",
    "read_shown",
    "upright",
    "write_picture",
]
