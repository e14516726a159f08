"""The connection to the job database, and all that differs between SQLite and PostgreSQL."""

import contextlib
import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import sqlalchemy as sa

from spreadmark_service.jobs import migrations, queue
from spreadmark_service.settings import Settings

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")

UNAVAILABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)
"""What is raised while the database is down, locked or full."""

CONNECTIONS = 8
_ADVISORY_LOCK = int.from_bytes(b"sprdmark")
# Without these, a host that has vanished blocks a connection for many minutes.
_POSTGRES_TIMEOUTS = {
    "connect_timeout": "3",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "30000",
}


class Database:
    """Connects, and creates or migrates the tables, on first use."""

    def __init__(self, settings: Settings) -> None:
        self._is_sqlite = settings.sqlite_file is not None
        # Parameters hold keys, so errors must not quote them.
        self.engine = sa.create_engine(
            _url(settings), hide_parameters=True, pool_pre_ping=True, pool_size=CONNECTIONS
        )
        if self._is_sqlite:
            sa.event.listen(self.engine, "connect", _configure_sqlite)
        self.now = (
            "((julianday('now') - 2440587.5) * 86400)"
            if self._is_sqlite
            else "CAST(extract(epoch FROM clock_timestamp()) AS DOUBLE PRECISION)"
        )
        """SQL for the Unix time by the database's clock, which all machines share."""
        self._migrated = False
        self._migrating = threading.Lock()

    @contextlib.contextmanager
    def transaction(self, *, exclusive: bool = False) -> Iterator[sa.Connection]:
        """Yield a connection, and commit. Exclusive transactions run one at a time."""
        if not self._migrated:
            self._migrate()
        with self.engine.begin() as connection:
            if exclusive:
                self._lock(connection)
            yield connection

    def scrub(self) -> None:
        """Empty SQLite's write-ahead log, which still holds copies of deleted rows."""
        if self._is_sqlite:
            with self.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")

    def _lock(self, connection: sa.Connection) -> None:
        connection.exec_driver_sql(
            "BEGIN IMMEDIATE"
            if self._is_sqlite
            else f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})"
        )

    def _migrate(self) -> None:
        # Connecting first lets callers fail side by side while the database is down.
        with self.engine.connect() as connection, self._migrating:
            if self._migrated:
                return
            with connection.begin():
                if self._is_sqlite:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                self._lock(connection)
                migrations.migrate(connection)
            queue.migrate(self.engine)
            self._migrated = True


def _url(settings: Settings) -> sa.URL:
    if settings.sqlite_file or not settings.database_url:
        return sa.URL.create("sqlite", database=str(settings.sqlite_file))
    url = sa.make_url(settings.database_url.get_secret_value())
    return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_TIMEOUTS, **url.query})


def _configure_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    # A writer takes its lock at the start, and so waits its turn instead of failing halfway.
    connection.isolation_level = "IMMEDIATE"
    for pragma in ("busy_timeout = 4000", "foreign_keys = ON", "secure_delete = ON"):
        connection.execute(f"PRAGMA {pragma}")


def describe(error: Exception) -> str:
    """Return the first line of a database error, for the log."""
    return str(error).partition("\n")[0] or type(error).__name__


def patiently(call: Callable[[], _Result]) -> _Result:
    """Return the result of a call, trying again for as long as the database is unavailable."""
    warned = False
    while True:
        try:
            return call()
        except UNAVAILABLE as error:
            if not warned:
                _log.warning("Waiting for the job database: %s", describe(error))
            warned = True
            time.sleep(0.5)
