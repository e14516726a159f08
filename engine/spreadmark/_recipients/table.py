"""Sort a list's rows into its header, its names and what is left out."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from spreadmark._recipients import headers
from spreadmark._recipients.names import normal_name
from spreadmark._recipients.people import each_person, several_in
from spreadmark._recipients.rows import (
    MOST_ROWS,
    TELLING_COLUMNS,
    Row,
    column_letters,
    fault,
    is_comment,
    quoted,
    some_of,
)
from spreadmark.errors import InvalidValueError
from spreadmark.saving import from_cell

Reason = Literal["title", "header", "comment", "total", "no_name", "repeat", "hidden"]

_MANIFEST_HEADER = ["recipient", "input", "output", "sha256"]
_TOTAL = re.compile(r"(grand )?total|sum|summe|gesamt")
_LONGEST_LINE_SHOWN = 200
# As spreadsheets write an error, in any language. The reader of workbooks writes #N/A for all.
_ERROR = re.compile(r"#(\w/\w|NV|[¡¿]?[^\sa-z!?1-9]{3,}[!?])|Err:\d{3}")
BETWEEN_VALUES = " ::: "
"""Google Contacts writes it between one person's addresses."""


class LeftOut(NamedTuple):
    """A line of a list that is not blank, and gave no new name."""

    line: int
    text: str
    reason: Reason


class SeveralColumnsError(InvalidValueError):
    """A list has several columns that could name its people. `columns` is as in `RecipientList`."""

    default_code = "several_columns"
    columns: dict[str, str]


class Table:
    """A list's rows. `names` fills `repeats` and `namesakes`, and adds to `left_out`."""

    def __init__(self, all_rows: Iterable[Row], column: str, header: int | None) -> None:
        rows = list(itertools.islice(all_rows, MOST_ROWS + 1))
        if len(rows) > MOST_ROWS:
            raise InvalidValueError("It has too many rows. Part the list.", "too_many_recipients")
        self.left_out: list[LeftOut] = []
        self.repeats: list[str] = []
        self.namesakes: dict[str, str] = {}
        rows = self._without(rows, lambda row: row.is_hidden, "hidden")
        rows = self._without(rows, lambda row: is_comment(row) and row.line != header, "comment")
        if len(rows) > 1 and _is_total(rows[-1]):
            self._leave(rows.pop(), "total")
        at = _header_index(rows, column, header)
        start = at or 0
        for row in rows[:start]:
            self._leave(row, "title")
        self.header = None if at is None else rows[at]
        # The header comes again where lists were joined end to end.
        headings = self.header and self.header.cells
        self.body = self._without(rows[start:], lambda row: row.cells == headings, "header")
        if not self.body:
            raise InvalidValueError("It has no names.", "no_recipients")
        used = sorted({i for row in self.body for i, cell in enumerate(row.cells) if cell})
        headed = [i for i in used if self.header and self.header.cell(i)]
        self._used = (headed or used)[:TELLING_COLUMNS]

    def label(self, index: int) -> str:
        """Return what to give as `column` for this one."""
        heading = self.header.cell(index) if self.header else ""
        is_clear = self.header and heading and headers.places(self.header, heading) == [index]
        return heading if is_clear else str(index + 1)

    def columns(self) -> dict[str, str]:
        """Return the label of each column in use, with its first value."""
        return {
            self.label(i): next(filter(None, (row.cell(i) for row in self.body)))
            for i in self._used
        }

    def index_of(self, column: str) -> int:
        """Return the column that is asked for, or with "" the only one that could name people."""
        top, used = self.header or self.body[0], self._used
        choices = some_of([f"{i + 1} ({quoted(top.cell(i))})" for i in used], 12)
        if column.isdecimal():
            index = int(column[:9]) - 1
            if not any(row.cell(index) for row in self.body):
                raise fault(f"It has no column {column[:9]}. Its columns are {choices}.")
            return index
        evident = None if column else headers.evident_column(self.header, self.body[0], used)
        if evident is not None:
            return evident
        places = headers.places(self.header, column or "recipient") if self.header else []
        if len(places) == 1:
            return places[0]
        if places:
            problem = f"It has {len(places)} columns headed {quoted(column or 'recipient')}"
        else:
            problem = f"It has no column {quoted(column)}" if column else "It has several columns"
        by = "number" if places else "heading or number"
        detail = f"{problem}. Choose one with `column`, by its {by}: {choices}."
        if column:
            raise fault(detail)
        error = SeveralColumnsError(detail)
        error.columns = self.columns()
        raise error

    def names(self, index: int) -> tuple[list[str], list[str]]:
        """Return the names in a column, each once, and their twins."""
        seen: dict[str, tuple[str, Row]] = {}
        again = list[str]()
        # A manifest has a row for each of a recipient's copies.
        is_manifest = self.header and self.header.cells[: len(_MANIFEST_HEADER)] == _MANIFEST_HEADER
        for row in self.body:
            if not (name := _name_in(row, index)):
                self._leave(row, "no_name")
                continue
            first, first_row = seen.setdefault(normal_name(name), (name, row))
            if first_row is not row:
                self._leave(row, "repeat")
                again += (first, name)
                if not is_manifest:
                    earlier = f"{quoted(first)} on line {first_row.line}"
                    words = f"{quoted(name)} on line {row.line} repeats {earlier}"
                    self.repeats.append(words)
                    if _other_cells(row, index) != _other_cells(first_row, index):
                        self.namesakes.setdefault(name, words)
        return [name for name, _ in seen.values()], each_person(again)[1]

    def require_within_header(self) -> None:
        """In text, a cell beyond the header shows that a separator within a cell has no quotes."""
        for row in self.body:
            if self.header and any(row.cells[len(self.header.cells) :]):
                raise fault(
                    f"Line {row.line} has more cells than the header. If a name holds the "
                    "separator, put it in double quotes."
                )

    def _without(
        self, rows: Sequence[Row], is_unwanted: Callable[[Row], bool], reason: Reason
    ) -> list[Row]:
        kept = []
        for row in rows:
            if is_unwanted(row):
                self._leave(row, reason)
            else:
                kept.append(row)
        return kept

    def _leave(self, row: Row, reason: Reason) -> None:
        self.left_out.append(LeftOut(row.line, row.text[:_LONGEST_LINE_SHOWN], reason))


def _header_index(rows: Sequence[Row], column: str, header: int | None) -> int | None:
    if header == 0:
        return None
    if header is None:
        at = headers.header_index(rows, column)
        if at is not None or headers.starts_with_people(rows):
            return at
    elif found := [at for at, row in enumerate(rows) if row.line == header]:
        return found[0]
    lines = "; ".join(f"line {row.line} is {quoted(row.text)}" for row in rows[:3])
    problem = f"Line {header} is no header" if header else "It is not clear where the names begin"
    raise InvalidValueError(
        f"{problem}: {lines}. Give `header`: the number of the last line above the names, or 0 if "
        "there is none.",
        "header_in_doubt",
    )


def _name_in(row: Row, index: int) -> str:
    name = from_cell(row.cell(index)).partition(BETWEEN_VALUES)[0]
    if _ERROR.fullmatch(name):
        raise fault(
            f"Cell {column_letters(index)}{row.line} has an error, or a formula with no value. "
            "Open the list in a spreadsheet, see that the cell shows a name, and save it again."
        )
    if several := several_in(name):
        kind = several.partition(" ")[2]
        raise fault(f"Line {row.line} has several {kind}. Put each on a line of its own.")
    return name


def _other_cells(row: Row, index: int) -> dict[int, str]:
    return {i: normal_name(cell) for i, cell in enumerate(row.cells) if cell and i != index}


def _is_total(row: Row) -> bool:
    is_no_person = row.filled > 1 and "@" not in "".join(row.cells)
    return is_no_person and bool(_TOTAL.fullmatch(headers.plain(row.cells[0])))
