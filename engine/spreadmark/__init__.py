"""Hide a keyed message in an image and read it back without the original.

`spreadmark.photo` marks photographs. `spreadmark.binary` and `spreadmark.theory` are the research
model of Kawamura, Hayashi, Uezu and Okada (2019), and its replica theory.
"""

from importlib.metadata import version as _version

from spreadmark._images import check_image, image_size
from spreadmark.errors import (
    InvalidValueError,
    SpreadmarkError,
    TooLargeError,
    UnsupportedImageError,
)

__all__ = [
    "InvalidValueError",
    "SpreadmarkError",
    "TooLargeError",
    "UnsupportedImageError",
    "check_image",
    "image_size",
]
__version__ = _version("spreadmark")
