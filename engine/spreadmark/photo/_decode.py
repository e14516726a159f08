"""Find a mark in any copy of a picture, given only the copy and the key."""

from dataclasses import dataclass

from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS
from spreadmark._keys import Key
from spreadmark.photo._geometry import Geometry
from spreadmark.photo._luma import LumaSource
from spreadmark.photo._pattern import pattern_for
from spreadmark.photo._reading.search import find_mark


@dataclass(frozen=True)
class Reading:
    """What a file says under a key. With no mark, `found` is false and the rest is None."""

    found: bool
    payload: bytes | None = None
    text: str | None = None
    """The payload, if it was embedded as text."""
    margin_db: float | None = None
    """How much weaker the mark could get and still be read."""
    geometry: Geometry | None = None


@computing()
def decode(
    image: bytes, *, key: str, max_pixels: int = MAX_PIXELS, progress: Progress | None = None
) -> Reading:
    """Read the mark in a file, however it was scaled, turned, mirrored, cropped or framed."""
    pattern = pattern_for(Key(key))
    finding = find_mark(LumaSource(image, max_pixels), pattern, progress)
    if progress:
        progress(1.0)
    if finding is None:
        return Reading(found=False)
    message = finding.frame.message
    text = message.data.decode(errors="replace") if message.is_text else None
    return Reading(True, message.data, text, round(finding.frame.margin_db, 1), finding.geometry)
