"""The work of `curve` and `simulate`: a table of error rates, for people or as a file."""

from collections.abc import Sequence
from pathlib import Path

from spreadmark_service.cli._console import Record, in_words
from spreadmark_service.cli._destination import names_folder
from spreadmark_service.cli._inputs import STANDARD_STREAM
from spreadmark_service.cli._session import Session, usage_error
from spreadmark_service.operations.base import File, Result

_FORMATS = "json", "csv", "svg"


def settle_format(session: Session, *, as_json: bool) -> bool:
    """Fill in --format from the output's name. Return whether a file is wanted, or else a table."""
    output, format = session.output, (session.fields["format"] or "").strip().lower()
    if output and output != STANDARD_STREAM:
        if names_folder(output):
            raise usage_error("--output is a folder. Give the name of a file.")
        named = Path(output).suffix.lower().removeprefix(".")
        if named not in _FORMATS and (named or not format):
            raise usage_error("End the name of --output in .json, .csv or .svg.")
        if named and format and named != format:
            raise usage_error(f"--output ends in .{named}, which is not what --format says.")
        session.fields["format"] = format or named
        session.outputs.check(Path(output))
    elif as_json and format not in ("", "json"):
        raise usage_error("--json and --format both want standard output. Add --output.")
    return bool(output or format)


def deliver(session: Session, made: Result | File) -> None:
    """Write a result to the output as a route would send it, or else to standard output."""
    reply = made.reply()
    session.output = session.output or STANDARD_STREAM
    if (place := session.save(Path(session.output), reply.body)) != STANDARD_STREAM:
        session.console.result({"output": place, "media_type": reply.media_type}, place)


def columns(points: Sequence[Record], names: Sequence[str]) -> list[str]:
    """Return a heading and a line for each point, without the columns that no point fills."""
    filled = [name for name in names if any(point.get(name) is not None for point in points)]
    cells = [["-" if p.get(name) is None else in_words(p[name]) for name in filled] for p in points]
    widths = [max(map(len, column)) for column in zip(filled, *cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (filled, *cells)]
