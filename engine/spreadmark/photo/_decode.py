"""Find the marks in any copy of a picture, given the copy, the key and perhaps the original."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from spreadmark import _checks
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS, ImageInput, readable
from spreadmark._keys import Keys, keys_of
from spreadmark._marks.format.tile import pattern_for
from spreadmark._marks.geometry import Geometry
from spreadmark._marks.reading.findings import find_marks
from spreadmark._marks.reading.sightings import Finding, FrameReader
from spreadmark._progress import Meter
from spreadmark._sources.pictures import contents_of

if TYPE_CHECKING:
    from spreadmark._originals.catalogue import ArchiveInput, OriginalInput

_AS_WELL_DB = 3.0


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
    page: int = field(default=1, repr=False)
    """The page or frame that shows it, counted from 1."""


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
    key_name: str | None = None
    """The name of the first mark's key, if the keys were given by name."""
    complete: bool = True
    """False if a budget ended the search, so that the file may hold more marks."""
    original_name: str | None = field(default=None, compare=False)
    """The original that the copy shows: a file's name, a mapping's key, or the path within the
    archive. None if it shows none, or one that has no name."""
    cut_short: bool = field(default=False, repr=False)
    """Whether the file ends early, so that only a part of its picture was searched."""

    def __bool__(self) -> bool:
        return self.found


@computing()
def decode(
    image: ImageInput,
    *,
    key: Keys,
    original: "OriginalInput | None" = None,
    archive: "ArchiveInput | None" = None,
    all_marks: bool = False,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Reading:
    """Read the mark in a copy, however it was scaled, turned, cropped, framed or photographed.

    Whatever a viewer would show is read: a file that is cut short, up to 32 frames or pages, and
    up to 500 pictures of a document.

    Args:
        image: A file's bytes, a path, an open file, a PIL image or an array.
        key: The secret that the picture was marked with, or a mapping of names to the secrets
            that it may have been.
        original: The unmarked picture, in any of those forms. With it a much fainter mark reads,
            and `same_picture` says whether the copy shows it. It may be several, as in `trace`.
        archive: A folder in which to seek the original, as in `trace`.
        all_marks: Keep searching after the first find, as for a collage.
        max_pixels: Refuse a larger picture.
        progress: Told the fraction done now and then. It may raise to stop the work.

    >>> if reading := decode("leak.jpg", key="secret"):
    ...     print(reading.text)
    © 2026
    >>> decode("leak.jpg", key="secret", original=["first.jpg", "second.jpg"]).original_name
    'second.jpg'
    """
    keys, report = keys_of(key), Meter(progress)
    all_marks = _checks.flag("all_marks", all_marks)
    contents = contents_of(readable(image), max_pixels)
    reader = FrameReader([pattern_for(one) for one in keys])
    findings: list[Finding] = []
    nothing = Reading(found=False, cut_short=contents.is_cut_short)
    if original is not None or archive is not None:
        # Reading without an original should not pay for loading this.
        from spreadmark._tracing.messages import read_informed

        findings, shown = read_informed(contents, original, archive, reader, report.part(0.7))
        name = next(iter(shown), None)
        nothing = replace(nothing, same_picture=bool(shown), original_name=name)
    if all_marks or not findings:
        findings += find_marks(contents, reader, report, all_marks=all_marks)
    report(1.0)
    if not findings:
        return replace(nothing, complete=reader.is_complete)

    findings.sort(key=lambda finding: -finding.frame.margin_db)
    marks: dict[tuple[bytes, str | None], Mark] = {}
    for mark in map(_mark_of, findings):
        best = marks.setdefault((mark.payload, mark.text), mark)
        # A view of a part of a picture can read as well as one of all of it.
        if mark.margin_db > best.margin_db - _AS_WELL_DB and _area(mark) > _area(best):
            marks[mark.payload, mark.text] = replace(best, box=mark.box, page=mark.page)
    first, *others = marks.values()
    return replace(
        nothing,
        found=True,
        payload=first.payload,
        text=first.text,
        margin_db=first.margin_db,
        geometry=findings[0].geometry,
        marks=(first, *others),
        key_name=findings[0].key.name,
        complete=reader.is_complete,
    )


def _area(mark: Mark) -> int:
    left, top, right, bottom = mark.box
    return (right - left) * (bottom - top)


def _mark_of(finding: Finding) -> Mark:
    message, corners = finding.frame.message, finding.corners.round().astype(int)
    (left, top), (right, bottom) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
    text = message.data.decode(errors="replace") if message.is_text else None
    margin_db = round(finding.frame.margin_db, 1)
    return Mark(message.data, text, margin_db, (left, top, right, bottom), finding.page)
