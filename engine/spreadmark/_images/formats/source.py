"""An image file whose header has been read, and whose pixels have not."""

import abc
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Layout, Samples
from spreadmark.errors import UnsupportedImageError

MAX_FRAMES = 32
"""How many frames of an animation, or pages of a file, are searched for a mark."""

SECONDS_PER_PART = 1e-5
"""Of one core, for a chunk, segment or box, which a request walks over several times."""


class Source(abc.ABC):
    """One frame of a file. Any exception but our own means that the file is damaged."""

    name: str
    size: tuple[int, int]
    """The width and height as stored."""
    weight = 1
    """For how many pixels each one counts, where it has far more channels than usual."""
    pixel_bits = 24
    """Of one pixel with all its channels, where the format has a choice that its header shows."""
    replays = True
    """Whether a frame is reached by decoding all those before it."""

    def __init__(self, data: bytes, frame: int, lenient: bool) -> None:
        self.data, self.frame, self.lenient = data, frame, lenient
        self.notices: set[Notice] = set()
        """What `samples` and `metadata` leave out or change."""
        self.spent_error = 0.0
        """What `samples` loses: see `Picture.spent_error`."""

    @abc.abstractmethod
    def samples(self) -> tuple[Samples, Layout]:
        """Decode the pixels, as they are stored."""

    def each_strip(self, use: Callable[[slice, Samples, Layout], None]) -> None:
        """Decode the pixels and hand them to `use` with their rows, on any thread, in any order."""
        use(slice(None), *self.samples())

    @abc.abstractmethod
    def metadata(self, colours: int) -> Metadata:
        """Return what a marked copy may keep, once `samples` has given so many colours."""

    def draft(self, shrink: float) -> tuple[Samples, Layout, int]:
        """Decode at least the brightness, and say how many times smaller, up to `shrink`."""
        return *self.samples(), 1

    def floats(self) -> NDArray[Any] | None:
        """Return the values of floating-point grey, or None for other samples."""
        return None

    def luma_steps(self) -> NDArray[np.float32] | None:
        """Return the steps to which the file's coding rounded each block of luma, if it says."""
        return None

    def decoded_pixels(self) -> int:
        """Count what the codec decodes for this frame, with all that a crop or its tiles hide."""
        return self.size[0] * self.size[1]

    def extra_seconds(self) -> float:
        """Estimate what decoding costs beyond its pixels, for a file of very many parts."""
        return 0.0

    def tag_blocks(self) -> Iterable[bytes]:
        """Yield, inflated, all that `metadata` will look through."""
        return ()

    def may_be_cut(self) -> bool:
        """Say, without decoding, whether the file lacks its end. Most codecs refuse such a file."""
        return False

    def lacks_frames(self) -> bool:
        """Say whether the file ends within its frames or pages."""
        return self.may_be_cut() and self.frame_count() > 1

    def orientation(self) -> int:
        return 1

    def displayed_size(self) -> tuple[int, int]:
        return self.size[::-1] if self.orientation() >= 5 else self.size

    def frame_count(self) -> int:
        """Count the frames, at least to one more than MAX_FRAMES."""
        return 1

    def require_still(self) -> None:
        """Refuse a file that cannot come back as one marked picture."""
        if self.frame_count() > 1:
            raise UnsupportedImageError(
                f"The file is an animation ({self.name.upper()}). Send one frame as a still image.",
                "animated_image",
            )
