"""From a list's file to its names, with an account of every line that gave none."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from spreadmark._recipients.rows import quoted, some_of
from spreadmark._recipients.table import BETWEEN_VALUES, LeftOut, Reason, Table
from spreadmark._recipients.text import cleaned, decoded, rows_of
from spreadmark._reprs import short_repr
from spreadmark.errors import InvalidValueError
from spreadmark.saving import csv_line

ListFile = bytes | str | os.PathLike[str] | IO[bytes] | IO[str]

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_REMARKS: dict[Reason, str] = {
    "hidden": "Hidden rows, {:,} in all, are left out",
    "title": "A title is left out",
    "comment": "Comments are left out",
    "total": "A total is left out",
    "no_name": "Rows with no name are left out",
}


@dataclass(frozen=True)
class RecipientList:
    """The names in a list, and how it was understood."""

    recipients: tuple[str, ...]
    """Each name once, as it was first spelt."""
    column: str
    """The one of `columns` that holds them."""
    columns: dict[str, str]
    """What `column` could be, a heading or else a number, each with the first value under it."""
    left_out: tuple[LeftOut, ...]
    """The `line`, `text` and `reason` of every line but the blank ones that gave no new name."""
    repeats: tuple[str, ...]
    """Each name that is listed again, in words and with its lines."""
    remarks: tuple[str, ...]
    """What whoever gave the list should be told, in sentences."""
    twins: tuple[str, ...] = ()
    """The repeats that differ by case from their first spelling, e-mail addresses aside. Each may
    be another person with the same mark, so a trace gives both as leads."""
    namesakes: dict[str, str] = field(default_factory=dict)
    """Each name that is on rows whose other cells differ, with those lines in words."""
    header: int | None = None
    """The `header` that was given, if any."""

    def __repr__(self) -> str:
        return short_repr(self, "columns", "repeats", "remarks", "twins", "namesakes", "header")

    def to_mark(self, *, with_twins: bool = False) -> tuple[str, ...]:
        """Return `recipients`, or refuse a list in which two rows would get the same mark.

        `with_twins` adds the `twins`, for a caller that gives each of them a mark of their own.
        """
        twins = self.twins if with_twins else ()
        if len(self.repeats) > len(twins):  # each twin counts as one repeat
            advice = (
                "choose a `column` in which they differ"
                if self.namesakes
                else "list each recipient once"
            )
            raise InvalidValueError(
                f"{some_of([*self.namesakes.values()] or self.repeats)}. Their copies could not be "
                f"told apart, so {advice}.",
                "duplicate_recipient",
            )
        return (*self.recipients, *twins)

    @property
    def text(self) -> str:
        """A list that reads as exactly these names. It is one a line, unless that would mislead.

        A namesake stays in it twice, so that marking still refuses it.
        """
        spellings = (*self.recipients, *self.twins)
        names = [" ".join(filter(None, name.splitlines())) for name in spellings]
        with contextlib.suppress(InvalidValueError):
            again = read_recipients("\n".join(names).encode(), encoding="utf-8")
            if [*again.recipients, *again.twins] == names and not self.namesakes:
                return "\n".join(names)
        names += self.namesakes
        # With a number beside it, no name can pass for a comment, a total or the header.
        return "\n".join(map(csv_line, [("no.", "recipient"), *enumerate(names, 1)]))


def read_recipients(
    list: ListFile,
    *,
    column: str | int | None = None,
    header: int | None = None,
    encoding: str | None = None,
) -> RecipientList:
    r"""Read a list of recipients, however it was saved.

    Mark and trace with the same `column`, since a copy is tied to the name as it is spelt there.

    Args:
        list: A file's bytes, a path or an open file: text with a name on each line, a table with
            commas, semicolons, tabs or bars, or an .xlsx, .ods or .xls workbook.
        column: The heading of the column with the names, or its number from 1. It is needed only
            if several could be meant, and `SeveralColumnsError` then lists them.
        header: The number of the header's line, or 0 if there is none. It is needed only if the
            error `header_in_doubt` asks for it.
        encoding: The code page, such as "cp1251", of text that is not Unicode or Windows-1252.

    >>> read_recipients(b"name,email\nAgency A,agency-a@example.com", column="email").recipients
    ('agency-a@example.com',)
    """
    data, wanted = _bytes_of(list), "" if column is None else str(column).strip()
    if data.startswith(_WORKBOOK_STARTS):
        from spreadmark._recipients.workbooks import workbook_rows  # few lists need its library

        rows, remarks = workbook_rows(data, wanted)
        table = Table(rows, wanted, header)
    else:
        text, remarks = decoded(data, encoding)
        table = Table(rows_of(cleaned(text), wanted), wanted, header)
        table.require_within_header()
    index = table.index_of(wanted)
    names, twins = table.names(index)
    if not names:
        raise InvalidValueError("It has no names in that column.", "no_recipients")
    return RecipientList(
        recipients=tuple(names),
        column=table.label(index),
        columns=table.columns(),
        left_out=tuple(sorted(table.left_out)),
        repeats=tuple(table.repeats),
        remarks=(*remarks, *_remarks(table, index, names)),
        twins=tuple(twins),
        namesakes=table.namesakes,
        header=header,
    )


def _remarks(table: Table, index: int, names: Sequence[str]) -> Iterator[str]:
    for reason, words in _REMARKS.items():
        if lines := [one.line for one in table.left_out if one.reason == reason]:
            if reason == "title" and table.header:
                words = f"What stands above the header on line {table.header.line} is left out"
            yield f"{words.format(len(lines))}: line {some_of(lines)}."
    if lines := [row.line for row in table.body if BETWEEN_VALUES in row.cell(index)]:
        yield f"Of several values in one cell, the first is taken: line {some_of(lines)}."
    start = "under" if table.header else "starting with"
    first = quoted(table.header.cell(index) if table.header else names[0])
    yield f"The list has {len(names):,} recipient{'s' * (len(names) != 1)}, {start} {first}."


def _bytes_of(file: ListFile) -> bytes:
    if isinstance(file, bytes | bytearray | memoryview):
        return bytes(file)
    if isinstance(file, str | os.PathLike):
        try:
            return Path(file).read_bytes()
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or "It is not a path"
            raise InvalidValueError(
                f"list {quoted(os.fsdecode(file))} cannot be read. {cause}. "
                "To read text, give it as bytes.",
                "unreadable_file",
            ) from error
    if not hasattr(file, "read"):
        raise InvalidValueError(
            f"list must be a file's bytes, a path or an open file, not {type(file).__name__}."
        )
    content = file.read()
    return content.encode("utf-8-sig", "surrogatepass") if isinstance(content, str) else content
