"""From a leaked picture and a list of recipients to the names of those whose copies are in it."""

from collections.abc import Iterable
from dataclasses import dataclass

from spreadmark import _images
from spreadmark._compute import Progress, computing
from spreadmark._framing import Message
from spreadmark._images import MAX_PIXELS, ImageInput
from spreadmark._keys import Key
from spreadmark._lists.suspects import suspects
from spreadmark._progress import Meter
from spreadmark.errors import blaming
from spreadmark.photo._aligning.aligned import AlignedCopy
from spreadmark.photo._aligning.pictures import read_original
from spreadmark.photo._format.tile import pattern_for
from spreadmark.photo._reading.demodulate import frame_in
from spreadmark.photo._reading.sightings import FrameReader
from spreadmark.photo._tracing.blind import likely_periods, trace_blindly
from spreadmark.photo._tracing.examination import Hearing, examine
from spreadmark.photo._tracing.lineup import Lineup, Match


@dataclass(frozen=True)
class Trace:
    """Whose copies a picture was made from. It is falsy if nobody is named."""

    found: bool
    """Whether anyone is named."""
    same_picture: bool | None = None
    """Whether the copy shows the original, with any mark in its place; None if none was given."""
    matches: tuple[Match, ...] = ()
    """Everyone who took part, strongest first. Empty if `same_picture` is false."""
    marked: bool = False
    """Whether a mark under this key was seen, even if it names nobody on the list."""
    aligned: AlignedCopy | None = None
    """The copy laid over the original, if it could be."""

    def __bool__(self) -> bool:
        return self.found


def check_trace(
    image: ImageInput,
    recipients: Iterable[str] | str,
    *,
    key: str,
    original: ImageInput | None = None,
    max_pixels: int = MAX_PIXELS,
) -> None:
    """Raise the errors of `trace` that show in its arguments and the files' headers."""
    Key(key)
    suspects(recipients)
    _images.image_size(_images.readable(image), max_pixels=max_pixels, lenient=True)
    if original is not None:
        data = _images.readable(original, "original")
        with blaming("The original"):
            _images.image_size(data, max_pixels=max_pixels, lenient=True)


@computing()
def trace(
    image: ImageInput,
    recipients: Iterable[str] | str,
    *,
    key: str,
    original: ImageInput | None = None,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Trace:
    """Name the recipients whose copies a leaked picture was made from.

    Someone is named only if the chance that anyone innocent on the list scores as high is below one
    in a million. docs/tracing.md derives that bound, and says what a match does not prove.

    Args:
        image: The leak: a file's bytes, a path, an open file, a PIL image or an array.
        recipients: Up to 100,000 names, as a list or as text with one a line. Blank ones are
            skipped. Each is tried as a `recipient`, and as a message of text.
        key: The secret that the copies were marked with.
        original: The picture that was marked, in any form that `image` takes. With it a much
            fainter mark is traced, and one that was moved to another picture names nobody.
        max_pixels: Refuse a larger picture.
        progress: Told the fraction done now and then. It may raise to stop the work.

    >>> names = ["agency-a@example.com", "agency-b@example.com"]
    >>> for match in trace("leak.jpg", names, key="secret", original="photo.jpg").matches:
    ...     print(match.recipient)
    agency-b@example.com
    """
    pattern, report = pattern_for(Key(key)), Meter(progress)
    report(0.0)
    data = _images.readable(image)
    lineup, reader = Lineup(suspects(recipients), pattern.key, report), FrameReader([pattern])
    if original is None:
        named, marked = trace_blindly(data, lineup, reader, max_pixels, report)
        report(1.0)
        return Trace(bool(named), None, lineup.matches(named), marked)

    def recognise(hearing: Hearing) -> list[Message]:
        evidence, index = hearing.fold.evidence, hearing.placement.period_index
        if index is None and (frame := frame_in(evidence, pattern.key)):
            index = frame.message.period_index
        periods = likely_periods(hearing.placement.period) if index is None else [index]
        return lineup.score(evidence, periods)

    reference = read_original(_images.readable(original, "original"), max_pixels)
    if (examination := examine(data, reference, reader, max_pixels, report)) is None:
        return Trace(found=False, same_picture=False)
    verdict = examination.verdict(pattern, recognise)
    aligned = AlignedCopy(examination.copy, verdict.warp, reference.size) if verdict.warp else None
    report(1.0)
    matches = lineup.matches(verdict.messages)
    return Trace(bool(matches), verdict.same_picture, matches, verdict.marked, aligned)
