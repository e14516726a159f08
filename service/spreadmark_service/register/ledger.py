"""Who was sent what.

A person's copies of an asset are marked for one random alias, and never for their name. So names
that differ only by case have different marks, and once the alias is erased a copy names nobody.
"""

import codecs
import secrets
from collections.abc import Iterator
from typing import NamedTuple

import sqlalchemy as sa

from spreadmark import photo
from spreadmark.saving import csv_line
from spreadmark_service.database import Database, rows
from spreadmark_service.database.pages import Page, every_row, page_of
from spreadmark_service.problems import ServiceError
from spreadmark_service.register.assets import no_such_asset
from spreadmark_service.register.keys import Key
from spreadmark_service.register.models import Options, SentCopy

_COPIES = (
    "SELECT *, (SELECT name FROM spreadmark_assets AS a WHERE a.id = asset) AS asset_name "
    "FROM spreadmark_ledger WHERE"
)
_ROWS_AT_ONCE = 2000


class Alias(NamedTuple):
    alias: str
    key_id: str
    """Of the key that it was last marked under."""


class Order(NamedTuple):
    """A copy that is asked for."""

    asset: str
    recipient: str
    options: Options = Options()
    reference: str | None = None
    key_name: str | None = None
    token: str | None = None
    id: str | None = None
    """For work that may be run again, and must not be recorded twice: 32 hexadecimal digits."""


class Ledger:
    def __init__(self, database: Database) -> None:
        self._database = database

    def alias(self, asset: str, recipient: str) -> Alias | None:
        sql = (
            "SELECT alias, key_id FROM spreadmark_aliases WHERE asset = :asset AND person = :person"
        )
        found = self._database.read(sql, asset=asset, person=photo.person_of(recipient))
        return next(map(Alias._make, found), None)

    def add_alias(self, asset: str, recipient: str, key: Key) -> None:
        """Give a person an alias, to be marked under `key`, unless they have one by now."""
        try:
            self._database.write(
                "INSERT INTO spreadmark_aliases VALUES "
                "(:alias, :asset, :person, :recipient, :key_id) ON CONFLICT DO NOTHING",
                alias=secrets.token_hex(16),
                asset=asset,
                person=photo.person_of(recipient),
                recipient=recipient,
                key_id=key.id,
            )
        except sa.exc.IntegrityError:
            raise no_such_asset() from None

    def record(self, order: Order, alias: str, key: Key, sha256: str) -> str:
        """Commit a copy's row, and return its id."""
        values = order._asdict() | order.options._asdict()
        values |= {"id": order.id or secrets.token_hex(16), "alias": alias, "sha256": sha256}
        values |= {"key_id": key.id, "key_name": key.name}
        values["mark"] = photo.recipient_id(alias, key.secret).hex()
        del values["options"]
        statements = (
            f"INSERT INTO spreadmark_ledger (created_at, {', '.join(values)}) "
            f"VALUES ({self._database.now}, :{', :'.join(values)}) ON CONFLICT DO NOTHING",
            "INSERT INTO spreadmark_keys VALUES (:key_id) ON CONFLICT DO NOTHING",
            "UPDATE spreadmark_aliases SET key_id = :key_id "
            "WHERE alias = :alias AND key_id <> :key_id",
        )
        try:
            with self._database.transaction() as connection:
                for sql in statements:
                    rows(connection, sql, **values)
        except sa.exc.IntegrityError:
            detail = "The asset or the recipient was erased while this copy was being made."
            raise ServiceError(409, "erased_meanwhile", detail) from None
        return str(values["id"])

    def page(
        self, asset: str | None, recipient: str | None, limit: int, cursor: str | None
    ) -> Page:
        """List the copies of one asset, or of one person, or both, or all."""
        sql = f"{_COPIES} 1 = 1"
        if recipient is not None:
            sql += " AND alias IN (SELECT alias FROM spreadmark_aliases WHERE person = :person"
            sql += ")" if asset is None else " AND asset = :asset)"
        elif asset is not None:
            sql += " AND asset = :asset"
        person = recipient and photo.person_of(recipient)
        return page_of(self._database, sql, limit, cursor, asset=asset, person=person)

    def each(self, asset: str | None, recipient: str | None) -> Iterator[SentCopy]:
        """Yield all that `page` lists, the newest first."""
        found = every_row(lambda cursor: self.page(asset, recipient, _ROWS_AT_ONCE, cursor))
        yield from map(SentCopy.model_validate, found)

    def csv(self, asset: str | None, recipient: str | None) -> Iterator[bytes]:
        """Yield the same as a file for spreadsheets, in pieces."""
        lines = [codecs.BOM_UTF8.decode() + csv_line(SentCopy.model_fields)]
        for copy in self.each(asset, recipient):
            if len(lines) == _ROWS_AT_ONCE:
                yield "\r\n".join([*lines, ""]).encode()
                lines = []
            lines.append(csv_line(copy.model_dump(mode="json").values()))
        yield "\r\n".join([*lines, ""]).encode()

    def erase(self, recipient: str) -> bool:
        """Erase a person's aliases, and with them their rows. Return whether there were any."""
        sql = "DELETE FROM spreadmark_aliases WHERE person = :person RETURNING 1"
        return bool(self._database.write(sql, person=photo.person_of(recipient)))
