"""The work of `trace`."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from spreadmark import photo
from spreadmark_service.cli._batch import run_batch
from spreadmark_service.cli._console import Record, some_of
from spreadmark_service.cli._originals import OriginalOption
from spreadmark_service.cli._recipient_option import take_recipients
from spreadmark_service.cli._session import running, usage_error
from spreadmark_service.cli._sources import Source, find_sources
from spreadmark_service.operations.base import Progress
from spreadmark_service.operations.tracing import PhotoTraceRequest

_COLUMNS = (
    *("input", "found", "recipient", "score", "chance"),
    *("marked", "same_picture", "original", "error"),
)
_ODDS = {9: "a billion", 6: "a million"}


def trace_photos(paths: Sequence[str], jobs: int | None, options: dict[str, Any]) -> None:
    as_csv = options.pop("as_csv")
    with running(options) as session:
        if as_csv and options["as_json"]:
            raise usage_error("Give one of --json and --csv.")
        console, listed = session.console, take_recipients(session)
        if len(listed.recipients) > photo.MAX_RECIPIENTS:
            raise usage_error(
                f"`recipients`: It has {len(listed.recipients):,} names, and a trace takes "
                f"{photo.MAX_RECIPIENTS:,}. Part the list."
            )
        sources = find_sources(paths)
        originals = OriginalOption(session, sources)
        # A spreadsheet's cell may hold a line break, which counts as a space in a name.
        as_listed = {" ".join(filter(None, name.splitlines())): name for name in listed.recipients}
        session.fields["recipients"] = "\n".join(as_listed)
        request = session.operation(PhotoTraceRequest, image=b"")
        for remark in listed.remarks:
            console.remark(remark)
        if listed.repeats:
            console.remark(f"Repeated names count once: {some_of(listed.repeats, 3, '; ')}.")
        if as_csv:
            console.print_as_csv(_COLUMNS, _rows)

        def work(source: Source, image: bytes, progress: Progress) -> Record:
            return originals.examine(request, source, image, progress)

        def finish(source: Source, trace: Record) -> None:
            del trace["aligned_image"]
            for match in trace["matches"]:
                match["recipient"] = as_listed.get(match["recipient"], match["recipient"])
            lines = _describe(trace, originals)
            is_unnamed = (
                trace["marked"] and not trace["found"] and trace["same_picture"] is not False
            )
            if is_unnamed and options["column"]:
                lines.append(
                    "if it was marked by another --column, trace with that, or the manifest"
                )
            console.result(trace, *(f"{source.path}: {line}" for line in lines))

        run_batch(session, sources, work, finish, jobs=jobs, verb="traced", absent="with no name")


def _describe(trace: Record, originals: OriginalOption) -> list[str]:
    if trace["same_picture"] is False:
        moved = ", though it carries a mark under this key" if trace["marked"] else ""
        return [f"nobody: it {originals.mismatch(trace['original'])}{moved}"]
    if not trace["found"]:
        if trace["marked"]:
            return ["nobody: it has a mark under this key, but for no one listed, or too faint"]
        advice = "" if trace["same_picture"] else ". With --original, far poorer copies are read"
        return [f"nobody: no mark was found under this key{advice}"]
    lines = [
        f'"{match["recipient"]}" (score {match["score"]:.1f}; {_in_odds(match["chance"])})'
        for match in trace["matches"]
    ]
    if len(lines) > 1:
        lines.append(f"it was put together from the copies of these {len(lines)} recipients")
    if trace["same_picture"]:
        return [*lines, f"it shows {trace['original']}"]
    return [*lines, "without --original, a mark moved here from another picture would pass too"]


def _in_odds(chance: float) -> str:
    digits = -math.log10(chance)
    odds = next((words for least, words in _ODDS.items() if digits >= least), _ODDS[6])
    return f"the chance of a false match is under 1 in {odds}"


def _rows(record: Record) -> Iterator[Record]:
    """Yield a row for each match, or one for a file with none."""
    error = record["error"]["detail"] if "error" in record else None
    if "skipped" not in record:
        for match in record.get("matches") or [{}]:
            yield record | match | {"error": error}
