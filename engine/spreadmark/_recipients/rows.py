"""A list's rows, whichever kind of file they came from, and the words for what is wrong in them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from spreadmark.errors import InvalidValueError

MOST_ROWS = 1_000_000
"""Well above the most recipients, since a manifest has a row for each copy."""

TELLING_ROWS = 200
TELLING_COLUMNS = 100
"""Only so many are judged and offered. `column` reaches the others."""


_COMMENT = re.compile(r"#(\s|$)|```")


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_hidden: bool = False

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def text(self) -> str:
        return ", ".join(filter(None, self.cells))

    def cell(self, index: int) -> str:
        return self.cells[index] if 0 <= index < len(self.cells) else ""


def is_comment(row: Row) -> bool:
    """Say whether a row is a remark, or a rule such as Markdown draws under a header."""
    if _COMMENT.match(row.cells[0]):
        return row.filled == 1
    return "---" in row.cell(0) + row.cell(1) and not "".join(row.cells).strip("-:")


def column_letters(index: int) -> str:
    """Return what a spreadsheet calls a column: A for 0, and AA for 26."""
    return (column_letters(index // 26 - 1) if index > 25 else "") + chr(ord("A") + index % 26)


def fault(detail: str) -> InvalidValueError:
    return InvalidValueError(detail, "unreadable_list")


def some_of(items: Sequence[object], most: int = 10) -> str:
    """Return the first items of a list, and how many more there are."""
    more = f", and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def quoted(text: str, most: int = 80) -> str:
    return f'"{text}"' if len(text) <= most else f'"{text[:most]}…"'
