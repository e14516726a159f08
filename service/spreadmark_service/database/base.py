"""What the store needs of a database, and the part of it that both kinds share."""

import abc
import contextlib
import itertools
import secrets
import threading
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import sqlalchemy as sa

from spreadmark_service.database import migrations, queue

Result = TypeVar("Result")
Row = sa.Row[Any]

CONNECTIONS = 8
"""How many stay open. Up to ten more are opened under load."""
_BULKY_BYTES = 4 * 2**20


class Database(abc.ABC):
    """Blocking calls, safe on any thread. The tables are created or migrated on first use."""

    now: ClassVar[str]
    """SQL for the Unix time by the database's clock, which all machines share."""
    largest_value: ClassVar[int]
    """The most bytes that can be stored in one piece, and read again."""
    query_seconds: ClassVar[float]
    """How long a small query may take before the database counts as down."""

    def __init__(self, url: sa.URL, **options: Any) -> None:
        # Parameters hold keys, so errors must not quote them.
        self.engine = sa.create_engine(url, hide_parameters=True, pool_size=CONNECTIONS, **options)
        self._without_transactions = self.engine
        self._opening = threading.Lock()
        self._looking = threading.Lock()
        self._lookout: sa.Connection | None = None
        self.is_open = False
        self.is_migrating = False

    def open(self) -> None:
        """Bring the tables up to date, unless that is done."""
        if self.is_open:
            return
        # Connecting first lets callers fail side by side while the database is down.
        with self.engine.connect() as connection:
            outdated = not migrations.is_current(connection)
        with self._opening:
            if self.is_open:
                return
            self.is_migrating = True
            try:
                with self._ready_to_migrate():
                    if outdated:  # or else we need no right to create tables
                        with self._begin() as connection:
                            self.exclude_others(connection)
                            migrations.migrate(connection)
                    queue.migrate(self.engine)
                self.is_open = True
            finally:
                self.is_migrating = False

    def read(self, sql: str, **values: object) -> list[Row]:
        """Run one query."""
        self.open()
        with self._without_transactions.connect() as connection:
            return rows(connection, sql, **values)

    def finds(self, sql: str) -> bool:
        """Return whether a query has a row, cheaply enough to ask several times a second.

        The pool and SQLAlchemy cost more than such a query, so it goes straight to the driver.
        """
        self.open()
        with self._looking:
            self._lookout = self._lookout or self._without_transactions.connect()
            driver: Any = self._lookout.connection.dbapi_connection
            try:
                return bool(driver.execute(sql).fetchall())
            except self.engine.dialect.loaded_dbapi.Error:
                self._lookout.invalidate()
                self._lookout.close()
                self._lookout = None
        return bool(self.read(sql))  # which reconnects, or raises as other calls do

    def write(self, sql: str, **values: object) -> list[Row]:
        """Run one statement that changes little, or only erases."""
        return self.change(lambda connection: rows(connection, sql, **values))

    def add_secret(self, name: str) -> None:
        """Give a name in `spreadmark_values` a random value, unless it has one by now."""
        sql = "INSERT INTO spreadmark_values VALUES (:name, :value) ON CONFLICT DO NOTHING"
        self.write(sql, name=name, value=secrets.token_urlsafe(32))

    def change(self, work: Callable[[sa.Connection], Result]) -> Result:
        """Do `work`, which changes little or only erases, in a transaction. It may be run again."""
        with self.transaction() as connection:
            return work(connection)

    def transaction(self) -> contextlib.AbstractContextManager[sa.Connection]:
        """Yield a connection for writing, and commit."""
        self.open()
        return self._begin()

    @abc.abstractmethod
    def exclude_others(self, connection: sa.Connection) -> None:
        """Let only one transaction at a time go on from here."""

    @abc.abstractmethod
    def has_room(self, size: int, *, later: int = 0) -> bool:
        """Return whether the disk seems to have room for `size` bytes, then `later` in pieces."""

    @abc.abstractmethod
    def disk_bytes(self) -> int | None:
        """Return the size of the whole disk, if it can be seen."""

    @abc.abstractmethod
    def is_known_writable(self) -> bool:
        """Return whether a trial write would tell nothing new. Raise what is known to be wrong."""

    @abc.abstractmethod
    def may_hold(self, size: int) -> bool:
        """Return False if a glance shows that there are fewer than `size` bytes in it."""

    @abc.abstractmethod
    def scrub(self) -> None:
        """Remove the copies of deleted rows that are in our reach. This never fails."""

    @abc.abstractmethod
    def shrink(self) -> None:
        """Give the space of deleted rows back to the disk. This never fails."""

    @abc.abstractmethod
    def _begin(self) -> contextlib.AbstractContextManager[sa.Connection]: ...

    @abc.abstractmethod
    def _ready_to_migrate(self) -> contextlib.AbstractContextManager[None]: ...


def rows(connection: sa.Connection, sql: str, **values: object) -> list[Row]:
    """Run one statement, and return its rows."""
    result = connection.execute(sa.text(sql), values)
    found = list(result) if result.returns_rows else []
    moved = itertools.chain(values.values(), *found)
    # Both drivers keep room for the largest value that a connection has carried, until it closes.
    if any(isinstance(value, bytes) and len(value) > _BULKY_BYTES for value in moved):
        connection.detach()
    return found
