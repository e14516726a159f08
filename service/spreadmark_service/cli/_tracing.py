"""The work of `trace`."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from spreadmark import SpreadmarkError
from spreadmark_service.cli._batch import run_batch
from spreadmark_service.cli._console import Record, some_of
from spreadmark_service.cli._inputs import STANDARD_STREAM
from spreadmark_service.cli._originals import OriginalOption
from spreadmark_service.cli._recipient_option import take_recipients
from spreadmark_service.cli._session import Session, keys_tried, running, usage_error
from spreadmark_service.cli._sources import InputFile, find_sources
from spreadmark_service.operations.base import Progress
from spreadmark_service.operations.lists import on_one_line, require_traceable
from spreadmark_service.operations.tracing import PhotoTraceRequest

_COLUMNS = (
    *("input", "found", "recipient", "score", "chance"),
    *("marked", "same_picture", "original", "error"),
    *("bound", "reason", "complete", "key_name"),
)
_ODDS = {9: "a billion", 6: "a million"}


def trace_photos(paths: Sequence[str], jobs: int | None, options: dict[str, Any]) -> None:
    as_csv, report = options.pop("as_csv"), options.pop("report")
    with running(options) as session:
        if as_csv and options["as_json"]:
            raise usage_error("Give one of --json and --csv.")
        console, listed = session.console, take_recipients(session)
        try:
            require_traceable(listed)
        except SpreadmarkError as error:
            raise usage_error(f"`recipients`: {error.detail}") from None
        sources = find_sources(paths)
        if report is not None and len(sources) != 1:
            raise usage_error("`report` is of one photo. Trace each on its own.")
        originals = OriginalOption(session, sources)
        if report is not None:
            session.outputs.protect(sources[0].path)
            originals.protect_all()
            _require_room_for(report, session)
        as_listed = {on_one_line(name): name for name in listed.recipients}
        session.fields |= {"recipients": listed.text, "include_report": report is not None}
        request = session.operation(PhotoTraceRequest, image=b"")
        for remark in listed.remarks:
            console.remark(remark)
        if listed.repeats:
            console.remark(f"Repeated names count once: {some_of(listed.repeats, 3, '; ')}.")
        if as_csv:
            console.print_as_csv(_COLUMNS, _rows)

        def work(source: InputFile, image: bytes, progress: Progress) -> Record:
            return originals.examine(request, source, image, progress)

        def finish(source: InputFile, trace: Record) -> None:
            del trace["aligned_image"]
            html = trace.pop("report_html")
            for match in trace["matches"]:
                match["recipient"] = as_listed.get(match["recipient"], match["recipient"])
            lines = _describe(trace, originals, keys_tried(request))
            if trace["reason"] == "not_listed":
                lines.append(
                    "if it was marked by another --column, trace with that, or the manifest"
                )
            if report is not None:
                session.outputs.write(Path(report), html.encode())
                trace["report"] = report
                lines.append(f"the report is in {report}")
            console.result(trace, *(f"{source.path}: {line}" for line in lines))

        run_batch(session, sources, work, finish, jobs=jobs, verb="traced", absent="with no name")


def _require_room_for(report: str, session: Session) -> None:
    if report in ("", STANDARD_STREAM):
        raise usage_error("`report` takes a file's name, such as report.html.")
    try:
        session.outputs.check(Path(report))
    except SpreadmarkError as error:
        raise usage_error(error.detail.replace("--output", "--report")) from None


def _describe(trace: Record, originals: OriginalOption, keys: str) -> list[str]:
    """Return the verdict, with a first line of our own that has the files and the scores."""
    notes = trace["verdict"][1:]
    if trace["same_picture"] is None:
        notes = [re.sub(r"\b(with|without) the original", r"\1 --original", n) for n in notes]
    if not trace["found"]:
        return [f"nobody: {_why_nobody(trace, originals, keys)}", *notes]
    key = f"key {trace['key_name']}; " if trace["key_name"] else ""
    lines = [
        f'"{match["recipient"]}" (score {match["score"]:.1f}; {key}{_in_odds(match["chance"])})'
        for match in trace["matches"]
    ]
    if len(lines) > 1:
        lines.append(f"it was put together from the copies of these {len(lines)} recipients")
    if trace["same_picture"]:
        lines.append(f"it shows {trace['original']}")
    return [*lines, *notes]


def _why_nobody(trace: Record, originals: OriginalOption, keys: str) -> str:
    key = f"the key {trace['key_name']}" if trace["key_name"] else keys
    mismatch = originals.mismatch(trace["original"]) if "original" in trace else ""
    return {
        "no_mark": f"no mark was found under {keys}",
        "not_listed": f"it has a mark under {key}, but for no one listed, or too faint",
        "other_picture": f"it {mismatch}",
        "moved_mark": f"it has a mark under {key}, but that was planted, or it {mismatch}",
        "original_is_marked": f"{trace.get('original')} carries a mark itself",
    }[trace["reason"]]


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
