"""The pictures in a file, each with the page that shows it."""

from typing import NamedTuple

from spreadmark import _images
from spreadmark._images import Readable

SHORTEST_SIDE = 16
# A tile grows with a picture's area, and a thinner strip than this shows under a 25th of one.
_MOST_ASPECT = 16_000


class SourcePicture(NamedTuple):
    """One frame of an image file, which is not decoded yet."""

    file: Readable
    frame: int = 0
    page: int = 1
    """Where a person would look for it, counted from 1."""


class Contents(NamedTuple):
    pictures: list[SourcePicture]
    """Those that are large enough to show a mark."""
    has_more: bool
    """Whether a limit left any out."""


def contents_of(file: Readable, max_pixels: int) -> Contents:
    """List the frames or pages of an image file."""
    pictures = []
    for frame in range(_images.frame_count(file, max_pixels=max_pixels)):
        short, long = sorted(_images.frame_size(file, max_pixels, frame))
        if short >= max(SHORTEST_SIDE, long / _MOST_ASPECT):
            pictures.append(SourcePicture(file, frame, frame + 1))
    return Contents(pictures, _images.has_unread_frames(file, max_pixels))
