"""One module for each file format, loaded when a file of that format first comes."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass

from spreadmark._images.formats.source import Source
from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Picture, Rows, Size


@dataclass(frozen=True)
class FileFormat:
    """What a format that is written is called, and what it can hold."""

    media_type: str
    extension: str
    longest_side: int = 2**31 - 1
    default_quality: int | None = None
    holds_alpha: bool = True
    holds_16_bits: bool = False
    holds_cmyk: bool = False
    holds_grey: bool = True


FORMATS = {
    "png": FileFormat("image/png", "png", holds_16_bits=True),
    "jpeg": FileFormat("image/jpeg", "jpg", 65500, 95, holds_alpha=False, holds_cmyk=True),
    "webp": FileFormat("image/webp", "webp", 16383, 92, holds_grey=False),
    "tiff": FileFormat("image/tiff", "tif", holds_16_bits=True, holds_cmyk=True),
    "bmp": FileFormat("image/bmp", "bmp", holds_alpha=False),
    "avif": FileFormat("image/avif", "avif", 32768, 90),
    # HEIC has alpha, but its encoder would not leave it exact.
    "heif": FileFormat("image/heic", "heic", 32768, 75, holds_alpha=False),
    # Written only within a PDF.
    "jpeg2000": FileFormat("image/jp2", "jp2", default_quality=90, holds_cmyk=True),
}


@dataclass(frozen=True)
class Codec:
    """What each module here offers, as its `CODEC`."""

    open: Callable[[bytes, int, bool], Source]
    write: Callable[[Picture, int | None], bytes]
    adopt: Callable[[Metadata, set[Notice]], Metadata] = lambda metadata, notices: metadata
    """Fits another format's metadata to this one. Only formats that can be asked for need it."""
    tune: Callable[[Picture], Picture] = lambda picture: picture
    """Reduces the gain map, and settles the compression where the file does not say it."""
    write_rows: Callable[[Picture, int | None, Rows], bytes] | None = None
    """Writes a picture with other samples, which it asks for a strip at a time."""
    resize: Callable[[Metadata, Size, set[Notice]], Metadata] = lambda metadata, *_: metadata
    """Fits `native` to a new size, and to the EXIF and XMP that already tell of it."""


def codec_for(name: str) -> Codec:
    module = "plain" if name in ("bmp", "gif", "ppm") else name
    codec: Codec = importlib.import_module(f"{__name__}.{module}").CODEC
    return codec
