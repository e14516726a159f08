"""A file within a document, such as an attachment or a part of a package, and what it holds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from spreadmark._documents.base import Document, Embedded, Use
from spreadmark._documents.limits import Budget
from spreadmark._images import Notice
from spreadmark.errors import SpreadmarkError


@dataclass(frozen=True)
class Enclosure:
    pictures: list[Embedded] = field(default_factory=list)
    refusal: SpreadmarkError | None = None
    """Why the document around it cannot be marked."""
    document: Document | None = None

    def written(self, marked: Mapping[Embedded, bytes], notices: set[Notice]) -> bytes | None:
        """Return the file with its pictures replaced, or None if it stays as it is."""
        raise NotImplementedError


def enclosure_of(
    read: Callable[[], bytes], name: str, page: int, uses: list[Use], budget: Budget
) -> Enclosure:
    """Say what a file holds: a picture, a document's pictures, what cannot be marked, or nothing.

    `read` is called again whenever the file is needed, on any thread.
    """
    raise NotImplementedError
