"""From a leaked picture and a list or a ledger to the names of those whose copies are in it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from spreadmark import _checks, _images
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS, ImageInput, Readable
from spreadmark._keys import Keys, keys_of
from spreadmark._marks.format.tile import pattern_for
from spreadmark._marks.reading.sightings import FrameReader
from spreadmark._originals.catalogue import ArchiveInput, Catalogue, OriginalInput
from spreadmark._originals.collection import Searcher
from spreadmark._originals.given import path_of
from spreadmark._progress import Meter
from spreadmark._recipients.candidates import Candidates, Recipients, candidates_of
from spreadmark._registration.aligned import AlignedCopy
from spreadmark._report.document import report_of
from spreadmark._sources.pictures import Contents, SourcePicture, contents_of, document_in
from spreadmark._tracing.attribution import attributed, by_likelihood
from spreadmark._tracing.exhibits import exhibits_of
from spreadmark._tracing.ledger import Ledger, LedgerSearch
from spreadmark._tracing.pipeline import examine, examine_each
from spreadmark._tracing.result import Trace
from spreadmark._tracing.scores import Scorer
from spreadmark._tracing.verdict import Examined, Named, Shown, named_in, verdict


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
    if not document_in(file := _images.readable(image), max_pixels):
        _images.image_size(file, max_pixels=max_pixels, lenient=True)
    Catalogue(original, archive, max_pixels).check()


@computing()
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

    A match is a name that the picture's own layer confirms, and the chance that anyone innocent on
    the list is one is below one in a million, whatever the leaker did. Any other name whose mark is
    there is only a lead. The docs derive that bound, and say what a match does not prove.

    Args:
        image: The leak: a file's bytes, a path, an open file, a PIL image or an array. It may be a
            document, and so may an original.
        recipients: Up to 100,000 names, as a list or as text with one a line. Blank ones are
            skipped. Each is tried as a `recipient`, and as a message of text.
        key: The secret that the copies were marked with, or a mapping of names to the secrets
            that they may have been.
        original: The picture that was marked, in any form that `image` takes. With it a much
            fainter mark is traced, and a crop can be a match. It may be several, and each picture
            in the leak is then traced against its own: a list, a mapping of names to pictures, an
            `Originals` or an `Archive`. They never make the answer worse.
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
    file, candidates = _images.readable(image), candidates_of(recipients)
    contents, catalogue = contents_of(file, max_pixels), Catalogue(original, archive, max_pixels)
    catalogue.check()
    originals = catalogue.stored(report.part(0.3))
    reader = FrameReader([pattern_for(one) for one in keys])
    scorers = {one: Scorer(candidates.names, one, report, len(keys)) for one in keys}

    searcher = Searcher(originals, reader.patterns, max_pixels)

    def examined(picture: SourcePicture, image: Readable, part: Meter) -> list[Examined]:
        leak, search = searcher.search(picture, image, part)
        return [examine(leak, picture, search, scorers, reader, part.part(1.0))]

    examinations = list(examine_each(contents, examined, report))
    complete = all(
        one.is_settled or (one.is_complete and catalogue.is_whole) for one in examinations
    )
    complete &= reader.is_complete and all(one.is_complete for one in scorers.values())

    choose = by_likelihood(examinations)
    examinations = [attributed(one, contents, choose) for one in examinations]
    named = named_in(examinations)
    result, first = verdict(examinations, named, has_originals=bool(catalogue))
    answer = _Answer(replace(result, complete=complete), first, named, examinations)
    return answer.finished(image, contents, include_report and candidates, report)


@computing()
def trace_sent(
    image: ImageInput,
    ledger: Ledger,
    *,
    include_report: bool = False,
    report_master: bool = True,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Trace:
    """Trace a leak with nothing but a record of what was sent, such as the service's register.

    The answer and its bound are those of `trace`, and each match and lead has its `asset`.

    Args:
        image: The leak, in any form that `trace` takes.
        ledger: Gives the keys, and each asset's sketch, file, markings and recipients.
        include_report: Also make `report_html`.
        report_master: Whether the report shows the part of the asset that leaked, unmarked.
        max_pixels: Refuse a larger picture.
        progress: Told the fraction done now and then. It may raise to stop the work.
    """
    contents, report = contents_of(_images.readable(image), max_pixels), Meter(progress)
    search = LedgerSearch(ledger, contents, report)
    examinations = list(examine_each(contents, search.examine, report))
    named = list(search.with_names(named_in(examinations)))
    result, first = verdict(examinations, named, has_originals=True)
    names = tuple({name: 0 for one in search.assets.values() for name in one.recipients.values()})
    answer = _Answer(
        replace(result, complete=search.is_complete, by_ledger=True), first, named, examinations
    )
    candidates = include_report and Candidates(names, names)
    return answer.finished(image, contents, candidates, report, report_master)


class _Answer(NamedTuple):
    result: Trace
    first: Shown | None
    named: Sequence[Named]
    examinations: Sequence[Examined]

    def finished(
        self,
        image: ImageInput,
        contents: Contents,
        reported: Candidates | Literal[False],
        report: Meter,
        shows_originals: bool = True,
    ) -> Trace:
        """Add what was left unsearched, the aligned copy, and a report on the `reported` list."""
        cut_short = contents.is_cut_short
        complete = self.result.complete and not (contents.has_more or cut_short)
        result = replace(self.result, complete=complete, cut_short=cut_short)
        if first := self.first:
            aligned = AlignedCopy(first.picture, contents.max_pixels, first.warp, first.size)
            result = replace(result, aligned=aligned)
        if reported:
            shown = [one for examination in self.examinations for one in examination.shown]
            matched = [one.shown for one in self.named if one.match.bound and one.shown]
            exhibits = exhibits_of(path_of(image), contents, shown, matched * shows_originals)
            result = replace(result, report_html=report_of(result, exhibits, reported))
        report(1.0)
        return result
