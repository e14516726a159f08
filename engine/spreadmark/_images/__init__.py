"""Image files in and out, known by their content and judged as they are displayed."""

from spreadmark._images.opening import MAX_PIXELS, image_size, load_image, open_image
from spreadmark._images.picture import Picture
from spreadmark._images.reading import read_picture, read_plane

__all__ = [
    "MAX_PIXELS",
    "Picture",
    "image_size",
    "load_image",
    "open_image",
    "read_picture",
    "read_plane",
]
