"""Write a marked file, and read it back."""

import math
from dataclasses import dataclass

from spreadmark import _images
from spreadmark._compute import Progress, together
from spreadmark._framing import Message
from spreadmark._images import Notice, Readable
from spreadmark._imaging.pyramid import Page
from spreadmark._marks.marking.blend import Blend
from spreadmark._marks.marking.canvas import Canvas
from spreadmark._marks.marking.distortion import error_in_file, squared_error
from spreadmark._marks.reading.search import find_frame


@dataclass(frozen=True)
class Draft:
    """A marked file, and what reading it back showed."""

    data: bytes
    asked: float
    """The mean squared error that the mark was to add."""
    error: float
    """That of the file, its compression included."""
    margin_db: float
    """Minus infinity if it could not be read."""
    notices: frozenset[Notice] = frozenset()

    @property
    def is_readable(self) -> bool:
        return self.margin_db >= 0


class Drafter:
    """Makes drafts of one message on a canvas. A JPEG is squeezed if it reaches `most_bytes`."""

    def __init__(
        self, canvas: Canvas, message: Message, most_bytes: float, progress: Progress
    ) -> None:
        self.canvas, self.most_bytes = canvas, most_bytes
        self._message, self._progress = message, progress
        self._blend: Blend | None = None
        self._done = 0.0

    def draft(self, error: float) -> Draft:
        """Make the file in which the mark adds this mean squared error."""
        self._advance()
        medium = self.canvas.medium
        blend, gain = together(
            lambda: self._blend or self.canvas.blend(self._message),
            lambda: self.canvas.gain_for(error),
        )
        self._blend = blend
        self._advance()
        data = medium.write(blend, gain)
        if len(data) >= self.most_bytes:
            data = medium.write(blend, gain, thrifty=True)
        self._advance()

        def measure() -> float:
            if medium.is_lossy:
                return error_in_file(medium.original, data)
            return squared_error(medium.original, medium.shown(blend, gain))

        return Draft(data, error, *together(measure, lambda: self._margin_of(data)))

    def _margin_of(self, data: bytes) -> float:
        picture = self.canvas.medium.picture
        files: list[Readable] = [data]
        if picture.has_alpha and picture.to_8_bits().samples[..., -1].min() < 255:
            # A viewer shows it on white, where a mark under faint ink may be gone.
            marked = _images.read_picture(data, max_pixels=picture.samples.size)
            files.append(_images.readable(marked.displayed()))
        frames = (find_frame(Page(one, picture.samples.size), self.canvas.pattern) for one in files)
        return min(
            frame.margin_db if frame and frame.message == self._message else -math.inf
            for frame in frames
        )

    def _advance(self) -> None:
        self._done += (1 - self._done) / 4
        self._progress(self._done)
