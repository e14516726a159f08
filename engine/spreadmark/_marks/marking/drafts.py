"""Write a marked file, and read it back."""

import math
from dataclasses import dataclass

import numpy as np

from spreadmark import _images
from spreadmark._compute import Progress, together
from spreadmark._framing import Message
from spreadmark._images import Notice, Picture, Readable
from spreadmark._images.formats.jpeg import draft_factor
from spreadmark._imaging.luma import reduced_luma
from spreadmark._imaging.pyramid import Page, Pyramid
from spreadmark._marks.marking.blend import Blend
from spreadmark._marks.marking.canvas import Canvas
from spreadmark._marks.marking.distortion import error_in_file, squared_error
from spreadmark._marks.reading.search import find_frame
from spreadmark._marks.reading.views import first_view

# A reader has libjpeg shrink a JPEG, which rounds and clips a little otherwise than we do here.
# So a file with less margin than this is also read in exactly that way.
_AMPLE_MARGIN_DB = 6.0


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
        if medium.picture.metadata.format == "jpeg":
            page = Page(data, medium.picture.samples.size)
            if (factor := draft_factor(first_view(page).shrink)) > 1:
                return Draft(data, error, *self._decoded_once(data, factor))

        def measure() -> float:
            if medium.is_lossy:
                return error_in_file(medium.original, data)
            return squared_error(medium.original, medium.shown(blend, gain))

        return Draft(data, error, *together(measure, lambda: self._margin_of(data)))

    def _decoded_once(self, data: bytes, factor: int) -> tuple[float, float]:
        """Return a JPEG's error and margin. It is searched `factor` times smaller, as usual."""
        original = self.canvas.medium.original
        width, height = original.size
        luma = np.empty((height // factor, width // factor, 1), np.uint8)

        def reduce(rows: slice, strip: Picture) -> None:
            plane = reduced_luma(strip, factor)
            luma[(rows.start or 0) // factor :, :, 0][: len(plane)] = np.rint(plane)

        error = error_in_file(original, data, reduce)
        small = Picture(luma, "L", original.orientation)
        margin = self._margin_in(Pyramid(lambda _: (small, factor), original.size))
        return error, margin if margin >= _AMPLE_MARGIN_DB else self._margin_of(data)

    def _margin_of(self, data: bytes) -> float:
        picture = self.canvas.medium.picture
        files: list[Readable] = [data]
        if picture.has_alpha and picture.to_8_bits().samples[..., -1].min() < 255:
            # A viewer shows it on white, where a mark under faint ink may be gone.
            marked = _images.read_picture(data, max_pixels=picture.samples.size)
            files.append(_images.readable(marked.displayed()))
        return min(self._margin_in(Page(one, picture.samples.size)) for one in files)

    def _margin_in(self, page: Pyramid) -> float:
        frame = find_frame(page, self.canvas.pattern)
        return frame.margin_db if frame and frame.message == self._message else -math.inf

    def _advance(self) -> None:
        self._done += (1 - self._done) / 4
        self._progress(self._done)
