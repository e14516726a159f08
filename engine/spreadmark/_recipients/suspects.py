"""The names that a trace tries, for a list that may come as text."""

import re
from collections.abc import Iterable

from spreadmark._recipients.names import MAX_RECIPIENTS, listed, trimmed
from spreadmark._recipients.people import addresses_in
from spreadmark._recipients.separators import rows_of
from spreadmark._recipients.table import SeveralColumnsError, Table
from spreadmark.errors import InvalidValueError

_MOST_OTHERS = 3 * MAX_RECIPIENTS


def entries(recipients: Iterable[str] | str) -> list[str]:
    """Check a list to trace against, and return an entry for each person on it."""
    return _readings(recipients)[0]


def suspects(recipients: Iterable[str] | str) -> list[str]:
    """Check a list to trace against, and return whatever a copy may have been marked for.

    In text, those are the names that `read_recipients` finds. But a name too many costs a trace
    next to nothing, and a name too few loses the leaker. So each whole line is tried too, and where
    `read_recipients` would stop and ask, each cell and each address.
    """
    names, others = _readings(recipients)
    as_listed = {trimmed(other): other for other in reversed(others)}
    names = [as_listed.get(name, name) for name in names]
    # A name that is a whole line keeps its blanks, since it is also tried as a message of text.
    as_listed = {trimmed(other): other for other in reversed(others)}
    known = set(names := [as_listed.get(name, name) for name in names])
    others = [other for other in dict.fromkeys(others) if trimmed(other) and other not in known]
    if len(others) > _MOST_OTHERS:
        raise InvalidValueError(
            "The list is a table with too many cells to try them all. Give one column of it.",
            "too_many_recipients",
        )
    return names + others


def _readings(recipients: Iterable[str] | str) -> tuple[list[str], list[str]]:
    """Return the checked entries, and the other ways to read a text."""
    if not isinstance(recipients, str):
        return listed(recipients), []
    lines = recipients.splitlines()
    if len(lines) < 2:
        listed(recipients)  # it may be blank, or the name of a file
    try:
        table = Table(rows_of(recipients.lstrip("\ufeff"), ""), "")
        names, parts = table.names(table.index_of(""))[0] or lines, []
    except SeveralColumnsError:
        names = [",".join(row.cells) for row in table.body]
        parts = [cell for row in table.body for cell in row.cells]
    except InvalidValueError:
        names = listed(lines)
        parts = [trimmed(part).strip('"') for part in re.split(r"[\r\n\t,;|]", recipients)]
        parts += addresses_in(recipients)
    return listed(names), lines + parts
