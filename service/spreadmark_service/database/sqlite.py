"""SQLite: one writer at a time, on a disk that we may fill and must give back."""

import contextlib
import logging
import sqlite3
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from spreadmark_service.database import outages
from spreadmark_service.database.base import Database, Result
from spreadmark_service.database.disk import Disk
from spreadmark_service.database.outages import UNAVAILABLE

_log = logging.getLogger(__name__)

_OLDEST_VERSION = (3, 35)  # the first with RETURNING
_PAGE_BYTES = 4096
# The log is copied into the file, and cut back, at this many pages. It must fit the reserve.
_LOG_PAGES = 256
# A lock whose holder writes nothing for this long is an outage, and no longer a queue.
_STUCK_SECONDS = 3.5
_BUSY_TIMEOUT = "busy_timeout = 4000"
_PRAGMAS = (
    _BUSY_TIMEOUT,
    "foreign_keys = ON",
    "secure_delete = ON",
    "temp_store = MEMORY",
    f"wal_autocheckpoint = {_LOG_PAGES}",
    f"journal_size_limit = {_LOG_PAGES * _PAGE_BYTES}",
)
# A file that cannot shrink is rebuilt, in memory, once it holds less than this.
_REBUILD_BYTES = 32 * 2**20


class Sqlite(Database):
    now = "((julianday('now') - 2440587.5) * 86400)"
    largest_value = 950 * 2**20
    # A lock fails by itself, sooner. Whatever else is slow is a busy disk, and worth the wait.
    query_seconds = 30

    def __init__(self, file: Path) -> None:
        super().__init__(sa.URL.create("sqlite", database=str(file)))
        sa.event.listen(self.engine, "connect", _configure)
        sa.event.listen(self.engine, "handle_error", self._note_damage)
        self._disk = Disk(file)
        self._last_write_worked = False
        self._damage: BaseException | None = None

    def open(self) -> None:
        if not self.is_open:
            if sqlite3.sqlite_version_info < _OLDEST_VERSION:
                raise outages.OldSqliteError(
                    f"Jobs need SQLite {'.'.join(map(str, _OLDEST_VERSION))} or later, and this "
                    f"Python has {sqlite3.sqlite_version}. Run the service on a Python with a "
                    "newer SQLite, or set SPREADMARK_DATABASE_URL to a PostgreSQL database."
                )
            self._rescued(super().open)
            self._disk.has_room(0)

    def change(self, work: Callable[[sa.Connection], Result]) -> Result:
        attempts = iter(("ON", "FAST", "FAST"))

        def attempt() -> Result:
            with self.transaction() as connection:
                # To overwrite a deleted file takes as much room in the log as the file did. If
                # that has failed, `shrink` overwrites it or cuts it off instead.
                connection.exec_driver_sql(f"PRAGMA secure_delete = {next(attempts)}").close()
                try:
                    return work(connection)
                finally:
                    connection.exec_driver_sql("PRAGMA secure_delete = ON").close()

        return self._rescued(attempt)

    def exclude_others(self, connection: sa.Connection) -> None:
        """Every transaction here does."""

    def has_room(self, size: int, *, later: int = 0) -> bool:
        # A log that the file cannot take in is the only sign of a quota.
        if self._disk.log_bytes() > 2 * _LOG_PAGES * _PAGE_BYTES and not self._empty_log("PASSIVE"):
            return False
        # Data is written to the log, which has some room already, and then again to the file.
        return self._disk.has_room(size + max(later, size - self._disk.log_bytes()))

    def disk_bytes(self) -> int | None:
        return self._disk.total_bytes()

    def is_known_writable(self) -> bool:
        if self._damage:  # other pages may well work, but it will not heal
            raise self._damage.with_traceback(None)
        # A trial would queue behind large writes, and make a busy service look unready.
        return self._last_write_worked

    def may_hold(self, size: int) -> bool:
        return self._disk.file_bytes() + self._disk.log_bytes() >= size

    def scrub(self) -> None:
        self._empty_log()

    def shrink(self) -> None:
        try:
            with self.engine.connect() as connection:
                free_pages = _pragma(connection, "freelist_count")
                if not _pragma(connection, "auto_vacuum"):
                    self._rebuild(connection, _pragma(connection, "page_count") - free_pages)
                elif free_pages:
                    self._cut(connection, free_pages)
        except UNAVAILABLE as error:
            _log.debug("The job database was not shrunk: %s", outages.describe(error))
            self._empty_log()

    def _cut(self, connection: sa.Connection, free_pages: int) -> None:
        # In steps that fit the reserve, and between which other writers get their turn.
        driver: Any = connection.connection.dbapi_connection
        for _ in range(0, free_pages, _LOG_PAGES):
            # Only as a script does this run to its end.
            self._rescued(lambda: driver.executescript(f"PRAGMA incremental_vacuum({_LOG_PAGES})"))
        self._empty_log()

    def _rebuild(self, connection: sa.Connection, used_pages: int) -> None:
        """Make a file that was created without `auto_vacuum` into one that can shrink."""
        if used_pages * _PAGE_BYTES < _REBUILD_BYTES:
            connection.exec_driver_sql("PRAGMA auto_vacuum = INCREMENTAL")
            connection.exec_driver_sql("VACUUM")
            self._empty_log()

    @contextlib.contextmanager
    def _begin(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.begin() as connection:
                self._in_turn(connection, "BEGIN IMMEDIATE")
                yield connection
        except UNAVAILABLE as error:
            self._last_write_worked = False
            if outages.is_full(error):  # what was written of it may be what fills the disk
                self._empty_log()
            raise
        self._last_write_worked = True

    @contextlib.contextmanager
    def _ready_to_migrate(self) -> Iterator[None]:
        with self.engine.connect() as connection:
            if not _pragma(connection, "page_count"):
                self._in_turn(connection, "PRAGMA auto_vacuum = INCREMENTAL")
            self._in_turn(connection, "PRAGMA journal_mode = WAL")
        with self._begin():  # DBOS would wait for a stuck lock much longer than a client does
            pass
        yield
        self._last_write_worked = False  # for it may have written nothing

    def _in_turn(self, connection: sa.Connection, sql: str) -> None:
        """Run a statement that needs the lock, waiting for as long as its holders make headway."""
        seen, since = self._disk.activity(), time.monotonic()
        connection.exec_driver_sql("PRAGMA busy_timeout = 50").close()
        try:
            while True:
                try:
                    return connection.exec_driver_sql(sql).close()
                except sa.exc.OperationalError as error:
                    if (activity := self._disk.activity()) != seen:
                        seen, since = activity, time.monotonic()
                    is_stuck = time.monotonic() - since > _STUCK_SECONDS
                    if is_stuck or outages.code_of(error) != sqlite3.SQLITE_BUSY:
                        raise
                time.sleep(0.002)
        finally:
            connection.exec_driver_sql(f"PRAGMA {_BUSY_TIMEOUT}").close()

    def _rescued(self, call: Callable[[], Result]) -> Result:
        """Return the result of a call that gets a second try on a full disk, then the reserve."""
        for _ in range(2):
            try:
                return call()
            except UNAVAILABLE as error:
                if not outages.is_full(error):
                    raise
            self._empty_log()
        _log.warning("The job database's disk is full, so its reserve is being used")
        self._disk.give_up_reserve()
        return call()

    def _empty_log(self, mode: str = "TRUNCATE") -> bool:
        """Copy the write-ahead log into the file. Return False if the file could not take it."""
        try:
            with self.engine.connect() as connection:
                _pragma(connection, f"wal_checkpoint({mode})")
        except UNAVAILABLE as error:
            return not outages.is_full(error)
        return True

    def _note_damage(self, context: sa.engine.ExceptionContext) -> None:
        code = outages.code_of(context.original_exception)
        if self.is_open and code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            self._damage = context.original_exception


def _configure(connection: sqlite3.Connection, _: Any) -> None:
    # A writer takes its lock at the start, and so waits its turn instead of failing halfway.
    connection.isolation_level = "IMMEDIATE"
    for pragma in _PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")


def _pragma(connection: sa.Connection, name: str) -> int:
    return int(connection.exec_driver_sql(f"PRAGMA {name}").scalar_one())
