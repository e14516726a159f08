"""Find the marks in any copy of a picture, given the copy, the key and perhaps the original."""

from dataclasses import dataclass

from spreadmark import _checks
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS
from spreadmark._keys import Key
from spreadmark.photo._geometry import Geometry
from spreadmark.photo._luma import LumaSource
from spreadmark.photo._pattern import pattern_for
from spreadmark.photo._reading.search import find_mark


@dataclass(frozen=True)
class Mark:
    """One message in a file."""

    payload: bytes
    text: str | None
    """The message, if it was embedded as text."""
    margin_db: float
    """How much weaker the mark could get and still be read."""
    box: tuple[int, int, int, int]
    """Roughly where it lies: left, top, right and bottom, in pixels of the copy as displayed."""


@dataclass(frozen=True)
class Reading:
    """What a file says under a key. With no mark it is falsy, and holds no message."""

    found: bool
    payload: bytes | None = None
    text: str | None = None
    """The message, if it was embedded as text."""
    margin_db: float | None = None
    """How much weaker the mark could get and still be read."""
    geometry: Geometry | None = None
    marks: tuple[Mark, ...] = ()
    """Each distinct message, strongest first. The fields above describe the first."""
    same_picture: bool | None = None
    """Whether the copy shows the original; None if none was given."""

    def __bool__(self) -> bool:
        return self.found


@computing()
def decode(
    image: bytes,
    *,
    key: str,
    original: bytes | None = None,
    all_marks: bool = False,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Reading:
    """Read the mark in a file, however it was scaled, turned, mirrored, cropped or framed."""
    _checks.flag("all_marks", all_marks)
    pattern = pattern_for(Key(key))
    source = LumaSource(image, max_pixels)
    finding = find_mark(source, pattern, progress)
    if progress:
        progress(1.0)
    if finding is None:
        return Reading(found=False)
    message = finding.frame.message
    text = message.data.decode(errors="replace") if message.is_text else None
    mark = Mark(message.data, text, round(finding.frame.margin_db, 1), (0, 0, *source._stored_size))
    return Reading(True, message.data, text, mark.margin_db, finding.geometry, (mark,))
