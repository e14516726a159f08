"""CSV in which people's text stays text, even when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable

# A spreadsheet would run such a cell as a formula. After an apostrophe it does not. Text that has
# apostrophes there already gets one more, so that `from_cell` gives back exactly what went in.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[-=+@])")


def csv_line(values: Iterable[object]) -> str:
    """Return one row, without its line break. None is an empty cell."""
    text = io.StringIO()
    csv.writer(text).writerow(map(_to_cell, values))
    return text.getvalue().removesuffix("\r\n")


def from_cell(cell: str) -> str:
    """Return the text that `csv_line` wrote as this cell."""
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def _to_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
