"""From a leaked picture and a list of recipients to the names of those whose copies are in it."""

from collections.abc import Sequence
from dataclasses import replace

from spreadmark import _checks, _images
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS, ImageInput, Readable
from spreadmark._images.formats import pillow
from spreadmark._keys import Key, Keys, keys_of
from spreadmark._marks.format.tile import pattern_for
from spreadmark._marks.reading.sightings import FrameReader
from spreadmark._originals.choice import ArchiveInput, Examined, OriginalInput, Shelf
from spreadmark._originals.given import path_of
from spreadmark._progress import Meter
from spreadmark._recipients.candidates import Recipients, candidates_of
from spreadmark._registration.aligned import AlignedCopy
from spreadmark._registration.pictures import read_original
from spreadmark._tracing.blind import blind_verdicts, likely_periods
from spreadmark._tracing.examination import verdicts
from spreadmark._tracing.exhibits import ExaminedFile, Exhibits
from spreadmark._tracing.hearing import Hearing
from spreadmark._tracing.lineup import Lineup, Suspect, matches_of
from spreadmark._tracing.result import Trace
from spreadmark._tracing.verdict import Verdict


def check_trace(
    image: ImageInput,
    recipients: Recipients,
    *,
    key: Keys,
    original: OriginalInput | None = None,
    archive: ArchiveInput | None = None,
    max_pixels: int = MAX_PIXELS,
) -> None:
    """Raise the errors of `trace` that show in its arguments and the files' headers."""
    keys_of(key)
    candidates_of(recipients)
    _images.image_size(_images.readable(image), max_pixels=max_pixels, lenient=True)
    if original is not None or archive is not None:
        Shelf(original, archive, max_pixels).check()


def trace(
    image: ImageInput,
    recipients: Recipients,
    *,
    key: Keys,
    original: OriginalInput | None = None,
    archive: ArchiveInput | None = None,
    include_report: bool = False,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Trace:
    """Name the recipients whose copies a leaked picture was made from.

    Someone is named only if the chance that anyone innocent on the list scores as high is below one
    in a million. The docs derive that bound, and say what a match does not prove.

    Args:
        image: The leak: a file's bytes, a path, an open file, a PIL image or an array.
        recipients: Up to 100,000 names, as a list or as text with one a line. Blank ones are
            skipped. Each is tried as a `recipient`, and as a message of text.
        key: The secret that the copies were marked with, or a mapping of names to the secrets
            that they may have been.
        original: The picture that was marked, in any form that `image` takes. With it a much
            fainter mark is traced, and the layer that is bound to it exposes a planted one.
            It may be several, among which the one that the copy shows is found: a list, a mapping
            of names to pictures, an `Originals` or an `Archive`. If it shows none, nobody is named.
        archive: A folder or an `Archive` in which to seek the original, after any in `original`.
            For several, a mapping: a folder's key then starts `original_name`.
        include_report: Also make `report_html`: the verdict in words, the leak lined up beside the
            original, the hashes of what was examined, and how to repeat the trace.
        max_pixels: Refuse a larger picture.
        progress: Told the fraction done now and then. It may raise to stop the work.

    >>> names = ["agency-a@example.com", "agency-b@example.com"]
    >>> for match in trace("leak.jpg", names, key="secret", original="photo.jpg").matches:
    ...     print(match.recipient)
    agency-b@example.com
    >>> result = trace("leak.jpg", names, key="secret", archive="shoot", include_report=True)
    >>> result.original_name
    'first.jpg'
    >>> _ = Path("report.html").write_text(result.report_html, "utf-8")
    """
    keys, report = keys_of(key), Meter(progress)
    include_report = _checks.flag("include_report", include_report)
    report(0.0)
    file = _images.readable(image)
    candidates = candidates_of(recipients)
    names = list(candidates.names)

    def against(reference: Readable | None, report: Meter) -> Trace:
        return _traced(file, reference, names, keys, max_pixels, report)

    if original is None and archive is None:
        examined = Examined(against(None, report), None)
    else:
        examined = Shelf(original, archive, max_pixels).examined(file, against, report)
    complete = examined.answer.complete and not examined.shows_more
    result = replace(examined.answer, complete=complete, original_name=examined.original_name)
    if not include_report:
        return result
    from spreadmark._report.document import report_of  # it imports `Trace`

    shown = _images.read_shown(file, max_pixels=max_pixels).displayed().convert("RGB")
    leak = ExaminedFile(path_of(image), _images.file_bytes(file), shown.size)
    shown.thumbnail((1024, 1024))
    shown.info.clear()
    originals = [
        ExaminedFile(one.name, _images.file_bytes(one.data), _images.image_size(one.data))
        for one in filter(None, [examined.original])
    ]
    pages = _images.frame_count(file, max_pixels=max_pixels)
    exhibits = Exhibits(leak, pages, pillow.saved(shown, "jpeg"), originals, [])
    html = report_of(result, exhibits, candidates)
    return replace(result, report_html=html)


@computing()
def _traced(
    file: Readable,
    original: Readable | None,
    names: list[str],
    keys: Sequence[Key],
    max_pixels: int,
    report: Meter,
) -> Trace:
    reader = FrameReader([pattern_for(one) for one in keys])
    lineups = {one: Lineup(names, one, report, len(keys)) for one in keys}

    def recognise(hearing: Hearing) -> list[Suspect]:
        index, period = hearing.placement.period_index, hearing.placement.period
        periods = likely_periods(period) if index is None else [index]
        return lineups[hearing.pattern.key].score(hearing.tile.evidence, periods, hearing.layer)

    judged: list[tuple[Verdict, Key, AlignedCopy | None]] = []
    if original is None:
        judged += [
            (*one, None) for one in blind_verdicts(file, lineups, reader, max_pixels, report)
        ]
    else:
        reference = read_original(original, max_pixels)
        for verdict, copy, its_key in verdicts(
            file, reference, reader, recognise, max_pixels, report
        ):
            aligned = AlignedCopy(copy, verdict.warp, reference.size) if verdict.warp else None
            judged.append((verdict, its_key, aligned))
    report(1.0)

    nothing = Verdict("no_mark" if original is None else "other_picture"), keys[0], None
    verdict, its_key, aligned = max(judged, key=lambda one: one[0].telling, default=nothing)
    named = matches_of(suspect for one, _, _ in judged for suspect in one.suspects)
    matches = tuple(one for one in named if one.bound)
    reason = "other_picture" if verdict.reason == "moved_mark" else verdict.reason
    return Trace(
        found=bool(matches),
        same_picture=None if original is None else verdict.same_picture,
        matches=matches,
        leads=tuple(replace(one, doubt="layer_not_found") for one in named if not one.bound),
        marked=any(one.marked for one, _, _ in judged),
        aligned=aligned,
        reason="unconfirmed" if named and not matches else reason,
        key_name=its_key.name if verdict.marked else None,
        complete=reader.is_complete and all(one.is_complete for one in lineups.values()),
    )
