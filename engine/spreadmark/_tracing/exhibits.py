"""The files and pictures that a report may show."""

from typing import NamedTuple


class ExaminedFile(NamedTuple):
    name: str | None
    data: bytes
    size: tuple[int, int]


class Pair(NamedTuple):
    """An original that a match was made against, as two JPEGs of one size."""

    original: ExaminedFile
    page: int
    lined_up: bytes
    """The leak, in the original's frame."""
    shown_part: bytes
    """Only what the leak shows of the original, and no more finely."""


class Exhibits(NamedTuple):
    leak: ExaminedFile
    pages: int
    preview: bytes
    """A JPEG of the leak's first page, drawn from its pixels, and so with no metadata."""
    originals: list[ExaminedFile]
    """Each unmarked original that the leak shows, with or without a match."""
    pairs: list[Pair]
