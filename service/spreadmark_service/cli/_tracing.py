"""The work of `trace`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from spreadmark import SpreadmarkError, photo
from spreadmark_service.cli._batch import run_batch
from spreadmark_service.cli._console import Record, sending, some_of
from spreadmark_service.cli._inputs import STANDARD_STREAM
from spreadmark_service.cli._originals import OriginalOption
from spreadmark_service.cli._recipient_option import take_recipients
from spreadmark_service.cli._session import Session, running, usage_error
from spreadmark_service.cli._sources import InputFile, find_sources
from spreadmark_service.operations.base import Progress
from spreadmark_service.operations.tracing import PhotoTraceRequest

_COLUMNS = (
    *("input", "found", "recipient", "score", "chance"),
    *("marked", "same_picture", "original", "error"),
    *("bound", "reason", "complete", "key_name"),
    *("lead", "doubt", "page", "box", "cut_short", "original_page"),
)


def trace_photos(paths: Sequence[str], jobs: int | None, options: dict[str, Any]) -> None:
    as_csv, report = options.pop("as_csv"), options.pop("report")
    with running(options) as session, session.attempt(None):
        if as_csv and options["as_json"]:
            raise usage_error("Give one of --json and --csv.")
        console, has_list = session.console, options["recipients"] is not None
        request, guard = (_in_list(session), nullcontext) if has_list else _in_register(session)
        request = request.model_copy(update={"include_report": report is not None})
        sources = find_sources(paths)
        if report is not None and len(sources) != 1:
            raise usage_error("`report` is of one photo. Trace each on its own.")
        originals = OriginalOption(session, sources)
        if report is not None:
            session.outputs.protect(sources[0].path)
            originals.protect_all()
            _require_room_for(report, session)
        if as_csv:
            console.print_as_csv(_COLUMNS if has_list else (*_COLUMNS, "asset", "sent"), _rows)

        def work(source: InputFile, image: bytes, progress: Progress) -> Record:
            with guard():
                return originals.examine(request, source, image, progress)

        def finish(source: InputFile, trace: Record) -> None:
            del trace["aligned_image"]
            html = trace.pop("report_html")
            lines = _describe(trace)
            if report is not None:
                session.outputs.write(Path(report), html.encode())
                trace["report"] = report
                lines.append(f"the report is in {report}")
            console.result(trace, *(f"{source.path}: {line}" for line in lines))

        run_batch(session, sources, work, finish, jobs=jobs, verb="traced", absent="with no match")


def _in_list(session: Session) -> PhotoTraceRequest:
    console, listed = session.console, take_recipients(session)
    try:
        candidates = photo.candidates_of(listed)
    except SpreadmarkError as error:
        raise usage_error(f"`recipients`: {error.detail}") from None
    given = {"recipients": "(parsed already)", "original": [], "archive": False}
    request = session.operation(PhotoTraceRequest, image=b"", **given).among(candidates)
    for remark in listed.remarks:
        console.remark(remark)
    if listed.repeats:
        console.remark(f"Repeated names count once: {some_of(listed.repeats, 3, '; ')}.")
    if listed.twins:
        twins = some_of(listed.twins, 3)
        console.remark(f"Names that differ only by case can only be leads: {twins}.")
    return request


def _in_register(
    session: Session,
) -> tuple[PhotoTraceRequest, Callable[[], AbstractContextManager[None]]]:
    """Return the request, and what to run it within."""
    from spreadmark_service.cli._register_access import existing_register, in_plain_words  # slow

    for name, value in session.fields.items():
        if value is not None and value is not False and value != ():
            raise usage_error(
                f"`{'key_file' if name == 'key' else name}` needs the list, as `recipients`. "
                "To search the register, give only the leak."
            )
    try:
        existing_register(session)
    except SpreadmarkError as error:
        if error.code == "no_register":
            raise usage_error(f"{error.detail} To trace by a list, give `recipients`.") from None
        raise
    return PhotoTraceRequest.model_validate({"image": b""}), in_plain_words


def _require_room_for(report: str, session: Session) -> None:
    if report in ("", STANDARD_STREAM):
        raise usage_error("`report` takes a file's name, such as report.html.")
    try:
        session.outputs.check(Path(report))
    except SpreadmarkError as error:
        raise usage_error(error.detail.replace("--output", "--report")) from None


def _describe(trace: Record) -> list[str]:
    """Return the verdict, with each person's best score, pages and copies under its headline."""
    headline, *notes = trace["verdict"]
    key = f"key {trace['key_name']}; " if trace["key_name"] else ""
    lines = [headline]
    for kind, named in (("match", trace["matches"]), ("lead", trace["leads"])):
        for recipient in dict.fromkeys(one["recipient"] for one in named):
            finds = [one for one in named if one["recipient"] == recipient]
            one, pages = finds[0], sorted({one["page"] for one in finds})
            lines.append(
                f'{kind} "{one["recipient"]}" (score {one["score"]:.1f}; {key}'
                f"the chance of such a score by accident is {one['odds']})"
            )
            if len(finds) > 1:
                where = f", on page{'s' * (len(pages) > 1)} {some_of([*map(str, pages)])}"
                lines.append(f"  in {len(finds):,} pictures{where * (pages != [1])}")
            copies = {copy["id"]: copy for one in finds for copy in one["copies"]}
            lines += (f"  {sending(copy)}" for copy in copies.values())
    return [*lines, *notes]


def _rows(record: Record) -> Iterator[Record]:
    """Yield a row for each match and lead, or one for a file with none."""
    if "skipped" in record:
        return
    file = record | {"error": record["error"]["detail"] if "error" in record else None}
    named = [*record.get("matches", ()), *record.get("leads", ())]
    for one in named:
        row = file | one | {"box": " ".join(map(str, one["box"]))}
        row["sent"] = " ".join(copy["created_at"] for copy in one["copies"])
        if any(other["original_name"] for other in named):
            row["original"] = one["original_name"]
        # Whoever reads only `recipient` must never take a lead for a match.
        yield row if one["bound"] else row | {"recipient": None, "lead": one["recipient"]}
    if not named:
        yield file
