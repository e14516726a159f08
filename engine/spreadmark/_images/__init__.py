"""Image files in and out, known by their content and judged as they are displayed."""

from spreadmark._images.metadata import Metadata
from spreadmark._images.opening import MAX_PIXELS, image_size, load_image, open_image
from spreadmark._images.picture import Picture, Samples, as_stored, upright
from spreadmark._images.reading import check_image, read_draft, read_picture, read_plane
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
    "MAX_PIXELS",
    "Metadata",
    "Picture",
    "Samples",
    "as_stored",
    "check_image",
    "check_size",
    "converted",
    "image_size",
    "is_lossy",
    "load_image",
    "nearest_format",
    "open_image",
    "quantiser_step",
    "read_draft",
    "read_picture",
    "read_plane",
    "upright",
    "write_picture",
]
