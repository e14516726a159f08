"""Learn whether an image file or a document can be worked with, and what that would cost."""

import math

from spreadmark import _images
from spreadmark._documents.base import Document
from spreadmark._images import MAX_PIXELS, ImageInput, Pixels, Readable, cost
from spreadmark._images.recognising import is_video
from spreadmark._sources.pictures import MOST_SEARCHED, document_in, nothing_to_mark
from spreadmark.errors import UnsupportedImageError

_OPENING_SECONDS_PER_PAGE = 0.003
# Coded more densely than this, in bytes a pixel, a document's pictures are taken to be JPEGs.
_JPEG_RATE = 0.6


def document_to_mark(file: Readable, max_pixels: int) -> Document | None:
    """Open a file if it is a document, and refuse one that cannot be marked, or a video."""
    if isinstance(file, bytes) and is_video(file):
        raise UnsupportedImageError(
            "The file is a video, which Spreadmark does not mark, so a leak of it could not be "
            "traced. Leave it out, or mark stills from it and send those."
        )
    if document := document_in(file, max_pixels):
        document.require_markable()
        if not document.pictures:
            raise nothing_to_mark()
    return document


def check_source(
    data: ImageInput | Pixels, *, max_pixels: int = MAX_PIXELS, lenient: bool = False
) -> None:
    """Do as `check_image` does, for an image file or a document. The arguments are the same.

    >>> check_source("photo.jpg")
    """
    file = _images.readable(data, "data")
    if not (document_in if lenient else document_to_mark)(file, max_pixels):
        _images.check_image(file, max_pixels=max_pixels, lenient=lenient)


def frame_sizes(
    data: ImageInput | Pixels, *, max_pixels: int = MAX_PIXELS
) -> list[tuple[int, int]]:
    """Return the width and height, as stored, of each frame or picture that is searched for a mark.

    Only headers are read. A file's later pages can be far larger than its first.

    >>> frame_sizes("photo.jpg")
    [(768, 512)]
    """
    file = _images.readable(data, "data")
    if document := document_in(file, max_pixels):
        return [one.size for one in document.pictures[:MOST_SEARCHED]]
    return _images.frame_sizes(file, max_pixels=max_pixels)


def coding_seconds(
    data: ImageInput,
    *,
    reads: float = 1,
    writes: float = 0,
    format: str | None = None,
    max_pixels: int = MAX_PIXELS,
    all_frames: bool = False,
) -> float:
    """Return the CPU seconds to decode a file `reads` times, and to write it `writes` times.

    No pixel is decoded. The figure is an estimate for one core, and counts the metadata too.

    Args:
        data: A file's bytes, a path, an open binary file, a PIL image or a NumPy array.
        reads: How many times it is decoded.
        writes: How many times it is written, and then decoded again to check it.
        format: The format that an image file is written in. By default it is its own.
        max_pixels: The most pixels to accept.
        all_frames: A read takes every frame that a search would, and not only the first. All of a
            document's pictures are counted in any case.

    >>> coding_seconds("photo.jpg", writes=1) < 1
    True
    """
    file = _images.readable(data, "data")
    if not isinstance(file, bytes) or not (document := document_in(file, max_pixels)):
        return cost.file_seconds(file, reads, writes, format, max_pixels, all_frames=all_frames)
    pixels = sum(math.prod(one.size) for one in document.pictures)
    decoding, encoding = cost.SECONDS["jpeg" if len(file) < _JPEG_RATE * pixels else "png"]
    coding = pixels / 1e6 * (reads * decoding + writes * (encoding + decoding))
    return coding + document.page_count * _OPENING_SECONDS_PER_PAGE
