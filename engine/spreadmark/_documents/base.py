"""What every kind of document offers: its pictures, and a copy with others in their place."""

import abc
from collections.abc import Mapping
from typing import NamedTuple

from spreadmark._images import Notice, Readable
from spreadmark._images.picture import Size
from spreadmark.errors import UnsupportedImageError

_SHORTEST_SIDE, _FEWEST_PIXELS = 48, 128 * 128


class Kind(NamedTuple):
    extension: str
    """Also the name of the format."""
    media_type: str


class Use(NamedTuple):
    """One place where a document shows a picture."""

    page: int
    """The page, slide or sheet, counted from 1."""
    part: tuple[float, float, float, float] = (0.0, 0.0, 1.0, 1.0)
    """What is not cropped away: left, top, right and bottom, as shares of the stored picture."""
    inches: tuple[float, float] | None = None
    """The width and height of the whole picture on the page, if the document says."""


class Embedded(abc.ABC):
    """A picture of a document, however often it is used there. It is not decoded yet."""

    size: Size
    page: int
    """The first that shows it, or else the nearest that can be named."""
    is_page_known: bool = True
    """False if `page` is a guess, as in a text that does not record where its pages end."""
    uses: list[Use]
    """Empty if no page shows it."""
    may_be_jpeg: bool = False
    """Whether its own coding cannot be written, and a JPEG would do in its place."""

    @abc.abstractmethod
    def read(self) -> Readable:
        """Return it as an image file, or as pixels. Any thread may call it."""


class Document(abc.ABC):
    """An opened document, which threads may share."""

    kind: Kind
    page_count: int
    pictures: list[Embedded]
    """Those that are large enough for a mark, by page. Those of enclosed documents are included."""
    is_whole: bool = True
    """False if it holds a picture that cannot be read."""

    @abc.abstractmethod
    def require_markable(self) -> None:
        """Raise if a copy would break a signature, or would keep a photo or a video unmarked."""

    @abc.abstractmethod
    def written(self, marked: Mapping[Embedded, bytes], notices: set[Notice]) -> bytes:
        """Return the document with these image files in their pictures' places, and no hidden copy.

        A file may be smaller than its picture, or of another format. A picture that has none stays.
        The same files give the same bytes. What is dropped or changed is added to `notices`.
        """


def is_large_enough(size: Size) -> bool:
    """Say whether a picture is worth marking, and not an icon, a bullet or a rule."""
    return min(size) >= _SHORTEST_SIDE and size[0] * size[1] >= _FEWEST_PIXELS


def damaged(what: str, cause: object) -> UnsupportedImageError:
    return UnsupportedImageError(
        f"The {what} is truncated or damaged ({cause}). Export it again, and send the whole file.",
        "damaged_document",
    )


def unmarkable(page: int, what: str, advice: str) -> UnsupportedImageError:
    """Return the refusal of a document that holds `what`, such as "a video"."""
    return UnsupportedImageError(
        f"Page {page} holds {what}, which cannot be marked and would go out as it is. {advice}",
        "unmarkable_content",
    )
