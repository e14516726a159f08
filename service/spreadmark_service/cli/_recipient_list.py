"""Read a list of recipients, as people save one from a spreadsheet or an editor.

A wrong reading would mark copies for people who do not exist, so what could be read in two ways
is refused, with the line and the way out.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from spreadmark import SpreadmarkError
from spreadmark.photo._format.recipients import normal_name, trimmed
from spreadmark_service.cli._console import some_of
from spreadmark_service.cli._csv import from_cell
from spreadmark_service.cli._delivery import Entry
from spreadmark_service.cli._encodings import decode_list

_SEPARATORS = "\t;,|"
# A title and a note or two may stand above the header.
_HEADER_WITHIN_ROWS = 6
_HEADING = re.compile(
    r"(recipient|((full|first|last|sur|display|user|contact|client|customer|recipient) ?)?name"
    r"|((work|contact|recipient) )?e ?mail( ?(address|adresse))?|empfänger|nom|courriel"
    r"|destinataire|nombre|nome|correo|destinatario|naam)s?"
)
# These are also what a column of roles holds, so one of them among other cells makes no header.
_HEADING_OR_VALUE = re.compile(
    r"(mail|address|person|people|contact|client|customer|company|agency|id)s?"
)
_PART_OF_A_NAME = re.compile("name|naam|nom|mail|apellido|recipient")
_COMMENT = re.compile(r"#(\s|$)|```")
_TOTAL = re.compile(r"(grand )?total|sum|summe|gesamt")
_TWO_ADDRESSES = re.compile(r"@[^@,;]*[,;][^@]*@")


class _Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


@dataclass
class RecipientList:
    """The names of a list, each once, and what its reader should know."""

    names: list[str] = field(default_factory=list)
    duplicates: list[str] = field(default_factory=list)
    """Each repeated name in words, with its lines."""
    remarks: list[str] = field(default_factory=list)


def read_recipients(
    data: bytes, *, column: str | None = None, encoding: str | None = None
) -> RecipientList:
    """Return the names in a file. `column` is a heading, or a number that counts from 1."""
    text, remark = decode_list(data, encoding)
    found = RecipientList(remarks=[remark] if remark else [])
    rows = _rows(text, column)
    comments = [row for row in rows if row.filled == 1 and _COMMENT.match(row.cells[0])]
    if len(rows) > 1 and rows[-1].filled > 1 and _TOTAL.fullmatch(_plain(rows[-1].cells[0])):
        comments.append(rows[-1])
    if comments:
        lines = dict.fromkeys(row.line for row in comments)
        rows = [row for row in rows if row.line not in lines]
        found.remarks.append(
            f"Comments and totals are left out: line {some_of([*map(str, lines)])}."
        )
    at = _header_index(rows, column)
    header, body = (None, rows) if at is None else (rows[at], rows[at + 1 :])
    if not body:
        raise _fault("It has no names.")
    index = _column_index(header, body, column)
    if header:
        body = [row for row in body if row.cells != header.cells]  # lists joined end to end
        _require_within_header(header, body)
    if at:
        found.remarks.append(f"What stands above the header on line {rows[at].line} is left out.")
    _collect(found, body, index)
    if header and tuple(header.cells) == Entry._fields:
        found.duplicates.clear()  # it has a row for each of a recipient's copies
    if not found.names:
        raise _fault("It has no names in that column.")
    count = len(found.names)
    start = f'under "{_cell(header, index)}"' if header else f'starting with "{found.names[0]}"'
    found.remarks.append(f"The list has {count:,} recipient{'s' * (count != 1)}, {start}.")
    return found


def _collect(found: RecipientList, body: Sequence[_Row], index: int) -> None:
    seen: dict[str, tuple[str, int]] = {}
    blank = []
    for row in body:
        name = from_cell(_cell(row, index))
        if not name:
            blank.append(str(row.line))
        elif _TWO_ADDRESSES.search(name):
            raise _fault(f"Line {row.line} has several addresses. Put each on a line of its own.")
        elif (first := seen.get(normal := normal_name(name))) is None:
            seen[normal] = name, row.line
            found.names.append(name)
        else:
            found.duplicates.append(
                f'"{name}" on line {row.line} repeats "{first[0]}" on line {first[1]}'
            )
    if blank:
        found.remarks.append(f"Rows with no name are left out: line {some_of(blank)}.")


def _rows(text: str, column: str | None) -> list[_Row]:
    """Return the rows that hold anything, parted at the separator that the file uses."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.I):  # a note to Excel
        return _parted(text[declared.end() :], declared[1])
    tables = {mark: _parted(text, mark, strict=False) for mark in _SEPARATORS if mark in text}
    separator = max(tables, key=lambda mark: _evidence(tables[mark], column), default=None)
    if separator is None:
        return _lines(text)
    has_header, rows_alike = _evidence(tables[separator], column)
    only_trailing = not any(any(row.cells[1:]) for row in tables[separator])
    if not (has_header or only_trailing):
        lines = _lines(text)
        if len(lines) == 1 and tables[separator][0].filled > 2 and not column:
            raise _fault("It is all on one line. Put each name on a line of its own.")
        # Commas in some names, or in all of them as in "Surname, Given name", make no columns.
        is_prose = separator == "," and not column and not re.search(r",(?! )", text)
        is_list = rows_alike * 2 <= len(tables[separator]) and not (column or "").isdecimal()
        if is_prose or is_list or _header_index(lines, column) is not None:
            return lines
    return _parted(text, separator)


def _evidence(rows: Sequence[_Row], column: str | None) -> tuple[bool, int]:
    """Return whether a table has a header of several cells, and how many rows are as wide."""
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    at = _header_index(rows, column)
    return at is not None and len(rows[at].cells) > 1, max(widths.values(), default=0)


def _parted(text: str, separator: str, *, strict: bool = True) -> list[_Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append(_Row(line, [trimmed(cell) for cell in cells]))
            line = reader.line_num + 1
    except csv.Error:  # a cell of over 128 KB
        if strict:
            raise _open_quote(line) from None
    if strict:
        _require_closed_quotes(text, separator)
    return [row for row in rows if row.filled]


def _require_closed_quotes(text: str, separator: str) -> None:
    # The csv module would let such a cell swallow the names that follow it.
    ends = re.escape(separator) + r"\r\n"
    for quoted in re.finditer(rf'(?<![^{ends}]) *"(?:[^"]|"")*+(?P<end>"[ \t]*)?', text):
        is_closed = quoted["end"] and text[quoted.end() : quoted.end() + 1] in f"{separator}\r\n"
        if not is_closed and re.search(r"[\r\n]", quoted[0]):
            raise _open_quote(len(re.findall(r"\r\n?|\n", text[: quoted.start()])) + 1)


def _lines(text: str) -> list[_Row]:
    """Return each line as a cell. A line that is quoted whole was quoted by a spreadsheet."""

    def cells() -> Iterator[_Row]:
        line = 1
        for found in re.finditer(r'(?: *"((?:[^"]|"")*+)"[ \t]*|([^\r\n]*))(?:\r\n?|\n|\Z)', text):
            cell = found[2] if found[1] is None else found[1].replace('""', '"')
            yield _Row(line, [trimmed(cell)])
            line += len(re.findall(r"\r\n?|\n", found[0]))

    return [row for row in cells() if row.filled]


def _header_index(rows: Sequence[_Row], column: str | None) -> int | None:
    """Return which row is the header: one with the heading asked for, or else a usual heading."""
    top = rows[:_HEADER_WITHIN_ROWS]
    named = [i for i, row in enumerate(top) if column and _places(row, column)]
    usual = [i for i, row in enumerate(top) if _is_header(row)]
    # Below a row that is as wide, "Agency" or "Client" is a value. A narrower one is a title.
    below_titles = [i for i in usual if all(row.filled < top[i].filled for row in top[:i])]
    if named or below_titles:
        return named[0] if named else below_titles[-1]
    # In one column, only a blank line tells a title from a name.
    return next((i for i in usual if i and top[i].line > top[i - 1].line + 1 and i < 3), None)


def _is_header(row: _Row) -> bool:
    cells = [_plain(cell) for cell in row.cells]
    likely = sum(bool(_HEADING_OR_VALUE.fullmatch(cell)) for cell in cells)
    return any(map(_HEADING.fullmatch, cells)) or likely >= min(2, row.filled)


def _plain(heading: str) -> str:
    return re.sub(r"[\s_-]+", " ", normal_name(heading)).strip(" :#*")


def _places(row: _Row, heading: str) -> list[int]:
    exact = [i for i, cell in enumerate(row.cells) if cell == trimmed(heading)]
    alike = [i for i, cell in enumerate(row.cells) if cell and _plain(cell) == _plain(heading)]
    return [] if heading.isdecimal() else exact or alike


def _column_index(header: _Row | None, body: Sequence[_Row], column: str | None) -> int:
    used = sorted({i for row in body for i, cell in enumerate(row.cells) if cell})
    if header:
        used = [i for i in used if _cell(header, i)] or used
    choices = some_of([f'{i + 1} ("{_cell(header or body[0], i)}")' for i in used], 12)
    if column and column.isdecimal():
        if not any(_cell(row, int(column) - 1) for row in body):
            raise _fault(f"It has no column {column}. Its columns are {choices}.")
        return int(column) - 1
    if not column and len(used) == 1:
        return used[0]
    places = _places(header, column or "recipient") if header else []
    if header and not column and not places:
        # A column of names beside one of notes leaves no doubt. Beside addresses, it does.
        rivals = [i for i in used if _may_name_people(_cell(header, i), _cell(body[0], i))]
        if len(rivals) == 1 and _HEADING.fullmatch(_plain(_cell(header, rivals[0]))):
            return rivals[0]
    if len(places) == 1:
        return places[0]
    if places:
        problem = f'It has {len(places)} columns headed "{column or "recipient"}"'
    else:
        problem = f'It has no column "{column}"' if column else "It has several columns"
    by = "number" if places else "heading or number"
    raise _fault(f"{problem}. Choose one with `column`, by its {by}: {choices}.")


def _may_name_people(heading: str, value: str) -> bool:
    word = _plain(heading)
    usual = _HEADING.fullmatch(word) or _HEADING_OR_VALUE.fullmatch(word)
    return bool(usual or _PART_OF_A_NAME.search(word)) or "@" in value


def _require_within_header(header: _Row, body: Sequence[_Row]) -> None:
    for row in body:
        if any(row.cells[len(header.cells) :]):
            raise _fault(
                f"Line {row.line} has more cells than the header. If a name holds the separator, "
                "put it in double quotes."
            )


def _cell(row: _Row, index: int) -> str:
    return row.cells[index] if 0 <= index < len(row.cells) else ""


def _open_quote(line: int) -> SpreadmarkError:
    return _fault(f"A double quote on line {line} is never closed.")


def _fault(detail: str) -> SpreadmarkError:
    return SpreadmarkError(detail, "unreadable_file")
