"""Write a marked file, and read it back."""

import math
from dataclasses import dataclass, replace

from spreadmark._compute import Progress, together
from spreadmark._framing import Message
from spreadmark._images import Notice
from spreadmark._imaging.pyramid import Page
from spreadmark._marks.marking.blend import Blend
from spreadmark._marks.marking.canvas import Canvas
from spreadmark._marks.marking.distortion import error_in_file, squared_error
from spreadmark._marks.reading.search import find_frame
from spreadmark.errors import InvalidValueError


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
        frame = find_frame(Page(data, self.canvas.medium.picture.samples.size), self.canvas.pattern)
        if frame is None:
            return -math.inf
        messages = frame.message, frame.underlying(self.canvas.pattern.key) or self._message
        # An earlier copy for the same recipient, which has no layer, says the same.
        if any(
            replace(one, has_layer=self._message.has_layer) != self._message for one in messages
        ):
            raise InvalidValueError(
                "The image already carries another payload under this key, and a copy might show "
                "either. Mark the original, or use another key.",
                "already_marked",
            )
        return frame.margin_db

    def _advance(self) -> None:
        self._done += (1 - self._done) / 4
        self._progress(self._done)
