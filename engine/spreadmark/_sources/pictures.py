"""The pictures in an image file or a document, each with the page that shows it."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from spreadmark import _images
from spreadmark._documents.base import Document, Embedded
from spreadmark._documents.limits import Budget
from spreadmark._documents.opening import is_document, open_document
from spreadmark._images import Readable
from spreadmark._progress import Meter
from spreadmark.errors import SpreadmarkError, UnsupportedImageError

SHORTEST_SIDE = 16
MOST_SEARCHED = 500
"""Of a leaked document's pictures. Each gets the whole search that an image file gets."""
# A tile grows with a picture's area, and a thinner strip than this shows under a 25th of one.
_MOST_ASPECT = 16_000


class SourcePicture(NamedTuple):
    """One frame of an image file, or one picture of a document. It is not decoded yet."""

    file: Readable
    number: int = 0
    """Which of the file's pictures it is."""
    embedded: Embedded | None = None
    box: tuple[int, int, int, int] | None = None
    """If it is only a figure on that picture: where it lies, as displayed."""

    @property
    def page(self) -> int:
        """Where a person would look for it, counted from 1."""
        return self.embedded.page if self.embedded else self.number + 1

    @property
    def original_page(self) -> int | None:
        """The same if it is a document's, and the document says."""
        return self.page if self.embedded and self.embedded.is_page_known else None

    @property
    def frame(self) -> int:
        """Which frame of its `image` it is."""
        return 0 if self.embedded or self.box else self.number

    def image(self) -> Readable:
        """Return the image file that it is, or is a frame of."""
        if self.box:  # it has been decoded whole before, and so is within the limit
            whole = self._replace(box=None)
            page = _images.read_shown(whole.image(), max_pixels=sys.maxsize, frame=whole.frame)
            return _images.readable(page.displayed().crop(self.box))
        return self.embedded.read() if self.embedded else self.file


@dataclass
class Contents:
    """The pictures of a leak that are large enough to show a mark."""

    file: Readable
    max_pixels: int
    pictures: list[SourcePicture]
    page_count: int
    has_more: bool
    """Whether a limit, or damage, has left any out."""

    @property
    def has_pages(self) -> bool:
        return self.page_count > 1 or is_document(self.file)

    @property
    def is_cut_short(self) -> bool:
        return not is_document(self.file) and _images.is_cut_short(self.file, self.max_pixels)

    def each(self, report: Meter) -> Iterator[tuple[SourcePicture, Readable, Meter]]:
        """Yield each picture that can be read, with its image and a meter for its work."""
        for done, picture in enumerate(self.pictures, start=1):
            part = report.part(done / len(self.pictures))
            part(0.0)
            try:
                image = picture.image()
                if picture.embedded:
                    _images.check_image(image, max_pixels=self.max_pixels, lenient=True)
            except SpreadmarkError:
                self.has_more = True
            else:
                yield picture, image, part


def document_in(file: Readable, max_pixels: int) -> Document | None:
    """Open a file, if it is a document."""
    if isinstance(file, bytes) and is_document(file):
        return open_document(file, Budget(max_pixels))
    return None


def contents_of(file: Readable, max_pixels: int) -> Contents:
    """List the frames of an image file, or the pictures of a document."""
    if document := document_in(file, max_pixels):
        pictures = _pictures_of(file, document)
        has_more = len(pictures) > MOST_SEARCHED or not document.is_whole
        return Contents(file, max_pixels, pictures[:MOST_SEARCHED], document.page_count, has_more)
    pictures, count = [], _images.frame_count(file, max_pixels=max_pixels)
    for frame in range(count):
        short, long = sorted(_images.frame_size(file, max_pixels, frame))
        if short >= max(SHORTEST_SIDE, long / _MOST_ASPECT):
            pictures.append(SourcePicture(file, frame))
    return Contents(file, max_pixels, pictures, count, _images.has_unread_frames(file, max_pixels))


def originals_in(file: Readable, max_pixels: int) -> list[SourcePicture]:
    """List the pictures that marking a file would have marked."""
    if (document := document_in(file, max_pixels)) is None:
        _images.image_size(file, max_pixels=max_pixels, lenient=True)
        return [SourcePicture(file)]
    if not document.pictures:
        raise nothing_to_mark()
    return _pictures_of(file, document)


def nothing_to_mark() -> UnsupportedImageError:
    return UnsupportedImageError(
        "The document has no picture that can hold a mark. Text, vector art, one-bit scans and "
        "small icons are not marked, so a copy of it could not be traced.",
        "nothing_to_mark",
    )


def _pictures_of(file: Readable, document: Document) -> list[SourcePicture]:
    return [SourcePicture(file, number, one) for number, one in enumerate(document.pictures)]
