"""Part a list's text into rows and cells, at the separator that it uses, if it uses any."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from spreadmark._recipients.headers import header_index, is_one_name_s_heading, places
from spreadmark._recipients.names import trimmed
from spreadmark._recipients.people import addressees_in, addresses_in
from spreadmark._recipients.rows import MOST_ROWS, Row, fault, is_comment
from spreadmark.errors import InvalidValueError

_SEPARATORS = "\t;,|"
# So many rows show which separator a file uses.
_TELLING_ROWS = 2000
_MOST_LETTERS = 64 << 20
_LINE_END = re.compile(r"\r\n?|\n")
_LINE = re.compile(r'(?: *+"((?:[^"]|"")*+)"[ \t]*+|([^\r\n]*+))(?:\r\n?|\n|\Z)')
_ENTITY = re.compile(r"&#?\w++;")
_TIGHT_COMMA = re.compile(r",(?=[^\s,])")


def rows_of(text: str, column: str | None) -> list[Row]:
    """Return the rows that hold anything."""
    if max(text.count("\n"), text.count("\r") // 2) > MOST_ROWS or len(text) > _MOST_LETTERS:
        raise InvalidValueError("It is too long. Part the list.", "too_many_recipients")
    if declared := re.match(r'"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])', text, re.I):  # a note to Excel
        rows = _table(text[declared.end() :], declared[1])
        _require_within_header(rows, column)
        return rows
    is_one_line = not _LINE_END.search(text.strip())
    if is_one_line and column in (None, "", "1") and (addresses := addressees_in(text.strip())):
        return [Row(1, [address]) for address in addresses]
    starts = {mark: _start(_parted(text, mark)) for mark in _SEPARATORS if mark in text}
    evidence = {mark: _evidence(rows, column) for mark, rows in starts.items()}
    # In "Müller, José;4" and in "Anna;4,50" the comma belongs to a cell, so it loses a tie.
    separator = max(evidence, key=evidence.__getitem__, default=None)
    if separator is None or not _is_table(text, separator, starts[separator], column):
        return _without_padding(list(_lines(text)), column)
    rows = _table(text, separator)
    _require_within_header(rows, column)
    if separator == ",":
        _require_whole_names(text, rows)
    return rows


def _start(rows: Iterator[Row]) -> list[Row]:
    start: list[Row] = []
    try:
        start.extend(itertools.islice(itertools.filterfalse(is_comment, rows), _TELLING_ROWS))
    except InvalidValueError:
        return start  # under another separator the quote may be no fault
    return start


def _evidence(rows: Sequence[Row], column: str | None) -> tuple[bool, int]:
    """Return whether a table has a header of several headings, and how many rows are as wide."""
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    at = header_index(rows, column)
    return at is not None and rows[at].filled > 1, max(widths.values(), default=0)


def _is_table(text: str, separator: str, rows: Sequence[Row], column: str | None) -> bool:
    """Say whether a sign parts cells. It may as well be a part of names, as in "Müller, José"."""
    has_header, rows_alike = _evidence(rows, column)
    number = int(column[:9]) if column and column.isdecimal() else 0
    is_prose = separator == "," and not _TIGHT_COMMA.search(text)
    at = header_index(rows, column)
    if column and separator in column and not (at is not None and places(rows[at], column)):
        return False  # the heading that is asked for is a whole line
    if at is not None and has_header:
        return bool(column) or not (is_prose and is_one_name_s_heading(rows[at]))
    if not any(any(row.cells[1:]) for row in rows):
        # Those are a spreadsheet's empty columns, unless each semicolon ends an entity.
        return bool(rows) and separator in _ENTITY.sub("", text)
    is_typed = not (column or _LINE_END.search(text) or "@" in text)
    if is_typed and at is None and rows[0].filled <= 2:
        return False  # one name, such as "Acme; London": a saved table has a line's end
    if at is not None:
        # One heading stands over one column, unless a spreadsheet has left room for more.
        return len(rows[at].cells) > 1 and not is_prose
    if len(rows) == 1 and not column:
        if len(addresses_in(" ".join(rows[0].cells))) > 1:
            return False
        if rows[0].filled > 2 and not any(map(addresses_in, rows[0].cells)):
            raise fault("It is all on one line. Put each name on a line of its own.")
    if is_prose and number < 2:
        full = [row for row in rows if row.filled > 1]
        starts_with_address = all(addresses_in(row.cells[0]) == row.cells[:1] for row in full)
        holds_data = all(re.search(r"[@\d]", "".join(row.cells[1:])) for row in full)
        return 2 * len(full) > len(rows) and (starts_with_address or (holds_data and number == 1))
    return number > 0 or 2 * rows_alike > len(rows)


def _table(text: str, separator: str) -> list[Row]:
    rows = list(_parted(text, separator))
    # The csv module lets a cell whose quote is not closed swallow the names that follow it.
    ends = re.escape(separator) + r"\r\n"
    for found in re.finditer(rf'(?<![^{ends}]) *+"(?:[^"]|"")*+(?P<end>"[ \t]*)?', text):
        is_closed = found["end"] and text[found.end() : found.end() + 1] in f"{separator}\r\n"
        if not is_closed and _LINE_END.search(found[0]):
            raise _open_quote(len(_LINE_END.findall(text, 0, found.start())) + 1)
    return rows


def _parted(text: str, separator: str) -> Iterator[Row]:
    file = io.StringIO(text, newline="")
    reader = csv.reader(file, delimiter=separator, skipinitialspace=separator != " ")
    line = 1
    try:
        for cells in reader:
            if (row := Row(line, list(map(trimmed, cells)))).filled:
                yield row
            line = reader.line_num + 1
    except csv.Error:  # a cell of over 128 KB
        raise _open_quote(line) from None


def _lines(text: str) -> Iterator[Row]:
    """Yield each line as a cell. A line that is quoted whole was quoted by a spreadsheet."""
    line = 1
    for found in _LINE.finditer(text):
        cell = found[2] if found[1] is None else found[1].replace('""', '"')
        if cell := trimmed(cell):
            yield Row(line, [cell])
        line += 1 if found[1] is None else len(_LINE_END.findall(found[0]))


def _without_padding(lines: list[Row], column: str | None) -> list[Row]:
    """Take a spreadsheet's empty columns off the lines, if the header shows that it left any."""
    if not any(line.cells[0].endswith(",") for line in lines[:_TELLING_ROWS]):
        return lines
    bare = [Row(line, [cell]) for line, (text,) in lines if (cell := text.rstrip(", "))]
    at = header_index(bare, column)
    return bare if at is not None and bare[at] not in lines else lines


def _require_within_header(rows: Sequence[Row], column: str | None) -> None:
    rows = [row for row in rows if not is_comment(row)]
    if (at := header_index(rows, column)) is None:
        return
    for row in rows[at:]:
        if any(row.cells[len(rows[at].cells) :]):
            raise fault(
                f"Line {row.line} has more cells than the header. If a name holds the separator, "
                "put it in double quotes."
            )


def _require_whole_names(text: str, rows: Sequence[Row]) -> None:
    """Refuse a "Müller, José" without quotes among rows whose separators have no space."""
    lines = _LINE_END.split(text)
    full = [row for row in rows if row.filled > 1 and '"' not in lines[row.line - 1]]
    loose = [row for row in full if not _TIGHT_COMMA.search(lines[row.line - 1])]
    if 2 * len(loose) <= len(full) and not (loose and loose[0] is full[0]):
        for row in loose:
            if row.filled == 2 and not re.search(r"[@\d]", "".join(row.cells)):
                raise fault(
                    f"Line {row.line} may be one name with a comma, or two cells. Put the name in "
                    "double quotes, or take out the space after the comma."
                )


def _open_quote(line: int) -> InvalidValueError:
    return fault(f"A double quote on line {line} is never closed.")
