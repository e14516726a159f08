"""A long list of rows, a page at a time, the newest first."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from spreadmark_service.database.base import Database, Row
from spreadmark_service.problems import ServiceError


class Page(NamedTuple):
    rows: list[Row]
    next_cursor: str | None


def page_of(database: Database, sql: str, limit: int, cursor: str | None, **values: object) -> Page:
    """`sql` ends in a WHERE clause, over one table that has `created_at` and `id`."""
    if cursor is not None:
        if not (parts := re.fullmatch(r"(\d{1,12}\.\d{1,20})-([0-9a-f]{32})", cursor, re.ASCII)):
            detail = "`cursor`: give the `next_cursor` of the page before, as it came."
            raise ServiceError(422, "invalid_value", detail)
        sql += " AND (created_at, id) < (:before, :last)"
        values |= {"before": float(parts[1]), "last": parts[2]}
    found = database.read(f"{sql} ORDER BY created_at DESC, id DESC LIMIT {limit + 1}", **values)
    last = found[limit - 1] if len(found) > limit else None
    return Page(found[:limit], last and f"{last.created_at!r}-{last.id}")


def every_row(page_after: Callable[[str | None], Page]) -> Iterator[Row]:
    """Yield the rows of one page after another, each read only when it is reached."""
    cursor = None
    while True:
        found, cursor = page_after(cursor)
        yield from found
        if cursor is None:
            return
