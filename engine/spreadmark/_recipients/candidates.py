"""The names that a trace tries, from a list in any of its forms."""

import itertools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from spreadmark._recipients.names import MAX_RECIPIENTS, listed, normal_name, trimmed
from spreadmark._recipients.people import addresses_in, each_person, person_of
from spreadmark._recipients.reading import RecipientList
from spreadmark._recipients.rows import MOST_ROWS, TELLING_COLUMNS
from spreadmark._recipients.table import BETWEEN_VALUES, SeveralColumnsError, Table
from spreadmark._recipients.text import cleaned, rows_of
from spreadmark._reprs import short_repr
from spreadmark.errors import InvalidValueError

_MOST_OTHERS = 3 * MAX_RECIPIENTS


@dataclass(frozen=True)
class Candidates:
    """A list that has been checked and parsed, and can be traced against any number of times."""

    entries: tuple[str, ...]
    """One for each person. A report has their hash."""
    names: tuple[str, ...]
    """Every spelling to try."""
    column: str | None = None
    """The column that was read, if the list has several."""
    cells: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Where every cell of a table is tried, each one's column."""
    header: int | None = None
    """The `header` with which `read_recipients` reads the list alike, if it needs one."""

    def __repr__(self) -> str:
        return short_repr(self, "cells", "header")


Recipients = Iterable[str] | str | RecipientList | Candidates


def candidates_of(recipients: Recipients) -> Candidates:
    """Check a list to trace against, and return whatever a copy may have been marked for.

    In text, those are the names that `read_recipients` finds. But a name too many costs a trace
    next to nothing, and a name too few loses the leaker. So each whole line is tried too, and where
    `read_recipients` would stop and ask, each cell and each address.

    >>> candidates_of(["Desk A", "", "Desk B", "Desk A"]).entries
    ('Desk A', 'Desk B')
    """
    if isinstance(recipients, Candidates):
        return recipients
    if isinstance(recipients, str):
        return _of_text(recipients)
    if isinstance(recipients, RecipientList):
        names = tuple(listed((*recipients.recipients, *recipients.twins)))
        column = recipients.column if len(recipients.columns) > 1 else None
        return Candidates(names, names, column, header=recipients.header)
    names = tuple(dict.fromkeys(listed(recipients)))
    return Candidates(_entries(names), names)


def _of_text(text: str) -> Candidates:
    lines = list(filter(None, cleaned(text).splitlines()))
    if len(lines) < 2:
        listed(text)  # it may be blank, or the name of a file
    column, header, cells, parts = None, None, dict[str, str](), list[str]()
    try:
        table, header = _table_of(cleaned(text))
        index = table.index_of("")
        firsts, twins = table.names(index)
        names = firsts + twins or lines
        column = table.label(index) if len(table.columns()) > 1 else None
    except SeveralColumnsError:
        names = [",".join(row.cells) for row in table.body]
        labels = {i: table.label(i) for i in range(TELLING_COLUMNS)}
        for row in table.body:
            values = [
                (i, x) for i, cell in enumerate(row.cells) for x in cell.split(BETWEEN_VALUES)
            ]
            kept = set(_one_spelling_each(cell for _, cell in values))
            for i, cell in values:
                if cell in kept:
                    cells.setdefault(cell, labels.get(i) or str(i + 1))
        parts = list(cells)
    except InvalidValueError:
        names = lines
        for line in lines:
            pieces = [trimmed(piece).strip('"') for piece in re.split(r"[\t,;|]", line)]
            parts += _one_spelling_each([*pieces, *addresses_in(line)])
    entries = _entries(listed(names))
    return Candidates(entries, _with_others(entries, parts, lines), column, cells, header)


def _table_of(text: str) -> tuple[Table, int | None]:
    rows = list(itertools.islice(rows_of(text, ""), MOST_ROWS + 1))
    try:
        table, header = Table(rows, "", None), None
    except InvalidValueError:  # the header is in doubt, so the first row may be a person
        table, header = Table(rows, "", 0), 0
    table.require_within_header()
    return table, header


def _entries(names: Iterable[str]) -> tuple[str, ...]:
    firsts, twins = each_person(names)
    return (*firsts, *twins)


def _one_spelling_each(cells: Iterable[str]) -> list[str]:
    """A row is one person, so its "Ada" and "ada" are not two people with one id."""
    return each_person(filter(trimmed, cells))[0]


def _with_others(entries: tuple[str, ...], parts: list[str], lines: list[str]) -> tuple[str, ...]:
    # A name that is a whole line keeps its blanks, since it is also tried as a message of text.
    as_listed = {trimmed(line): line for line in reversed(lines)}
    names = dict.fromkeys(as_listed.get(name, name) for name in (*entries, *parts))
    ids, people = set(map(normal_name, names)), set(map(person_of, names))
    # A title or a header is nobody, so it must not come to share an id with someone.
    names |= dict.fromkeys(
        line
        for line in lines
        if trimmed(line)
        and line not in names
        and (normal_name(line) not in ids or person_of(line) in people)
    )
    if len(names) - len(entries) > _MOST_OTHERS:
        raise InvalidValueError(
            "The list is a table with too many cells to try them all. Give one column of it.",
            "too_many_recipients",
        )
    return tuple(names)
