"""Where a stored file's bytes lie: in its own row, or in the store that STORAGE_URL names.

A file is written before the row that names it, and deleted after. So a crash can leave a stray
file, which is swept, but never a row without its file.

A file is named `part/time-random`. The part belongs to one database, and the time is by its clock.
"""

import contextlib
import functools
import hashlib
import re
import secrets
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import sqlalchemy as sa

from spreadmark_service.database.base import Database, Result, Row, rows
from spreadmark_service.database.outages import MissingFileError, StorageError
from spreadmark_service.database.places import Bucket, Folder
from spreadmark_service.settings import Settings

# A file gets its row in the first half of this time, or never.
_GRACE_SECONDS = 3600
_NAME = re.compile("[0-9a-f]{32}/[0-9]+-[0-9a-f]{32}")
# The length is asked first, or SQLite would read through a row's bytes to reach its `file`.
_NAMED_FILES = " UNION ALL ".join(
    f"SELECT file FROM spreadmark_{table} WHERE length({column}) = 0"
    for table, column in {
        "assets": "data",
        "inputs": "data",
        "results": "body",
        "copies": "data",
    }.items()
)


class Kept(NamedTuple):
    """The two columns of a row that holds a file."""

    file: str | None
    data: bytes
    """Empty if there is a `file`."""


class Storage:
    """Blocking calls, safe on any thread. They raise `StorageError` while the store is down."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._url, self._sqlite_file = settings.storage_url, settings.sqlite_file
        self._database = database
        self._took_a_write = False

    def keep(
        self,
        files: Iterable[bytes],
        insert: Callable[[sa.Connection, list[Kept]], Result],
        *,
        is_small: bool = False,
    ) -> Result:
        """Store files, and `insert` their rows in a transaction. A false result means it did not.

        `is_small` makes the transaction a `Database.change`.
        """
        kept: list[Kept] = []
        # A commit that seems to fail may still have happened.
        may_have_rows = False

        def work(connection: sa.Connection) -> Result:
            nonlocal may_have_rows
            if result := insert(connection, kept):
                times = [_time_of(file) for file, _ in kept if file]
                if times and self._now(connection) - min(times) > _GRACE_SECONDS / 2:
                    raise StorageError("The file store took too long over a file.")
                may_have_rows = True
            return result

        try:
            for data in files:
                kept.append(self._put(data))
            if is_small:
                return self._database.change(work)
            with self._database.transaction() as connection:
                return work(connection)
        finally:
            if not may_have_rows:
                self.delete(file for file, _ in kept)

    def get(self, kept: Kept) -> bytes:
        if kept.file is None:
            return kept.data
        with self._answering():
            try:
                return self._place.get(kept.file)
            except FileNotFoundError:
                detail = "The file store lacks a file. Check SPREADMARK_STORAGE_URL, or restore it."
                raise MissingFileError(detail) from None

    def read(self, sql: str, **values: object) -> list[tuple[Row, bytes]]:
        """Return the rows of a query that selects `file` and `data`, each with its bytes."""

        def read() -> list[tuple[Row, bytes]]:
            found = self._database.read(sql, **values)
            return [(row, self.get(Kept(row.file, row.data))) for row in found]

        try:
            return read()
        except MissingFileError:  # its row may have been erased meanwhile
            return read()

    def delete(self, files: Iterable[str | None]) -> None:
        """Delete files whose rows are gone. This never fails, since a sweep gets the rest."""
        if names := list(filter(None, files)):
            with contextlib.suppress(StorageError), self._answering():
                self._place.delete(names)

    @contextlib.contextmanager
    def releasing(self, sql: str, **values: object) -> Iterator[None]:
        """Delete the files that a query names before the block, and no longer names after it."""

        def named() -> set[str]:
            return {file for (file,) in self._database.read(sql, **values) if file}

        before = named() if self._url else set()
        yield
        if before:
            self.delete(before - named())

    def sweep(self) -> None:
        """Delete the files in this database's part that have no row, and can no longer get one."""
        if self._url is None:
            return
        # In a transaction, to outwait any that a frozen process holds in SQLite.
        latest = self._database.change(self._now) - _GRACE_SECONDS
        part, _ = self._part_and_time()
        with self._answering():
            old = {
                n for n in self._place.names(part) if _NAME.fullmatch(n) and _time_of(n) < latest
            }
        if old:
            self.delete(old.difference(file for (file,) in self._database.read(_NAMED_FILES)))

    def require_reachable(self) -> None:
        if self._url is not None:
            with self._answering():
                self._require_mounted()
                self._place.probe()

    def require_writable(self) -> None:
        """Raise unless a file could be stored. One is tried at first, and after any failure."""
        if self._took_a_write:
            self.require_reachable()
        else:
            self.delete([self._put(b"trial").file])

    def _put(self, data: bytes) -> Kept:
        if self._url is None or not data:
            return Kept(None, data)
        part, now = self._part_and_time()
        with self._answering():
            self._require_mounted()
            self._place.put(file := f"{part}/{now:.0f}-{secrets.token_hex(16)}", data)
        self._took_a_write = True
        return Kept(file, b"")

    def _require_mounted(self) -> None:
        """A folder that is bare, though rows name files, is likely a disk that is not mounted."""
        sql = f"SELECT 1 FROM ({_NAMED_FILES}) AS named WHERE file IS NOT NULL LIMIT 1"
        if isinstance(self._place, Folder) and self._place.is_bare() and self._database.read(sql):
            raise StorageError("The file store's folder is missing or empty. Mount or restore it.")

    def _part_and_time(self) -> tuple[str, float]:
        """A copy of a database has its random name too, so the part depends on where it lies."""
        database, url = self._database, self._database.engine.url
        table = "0" if self._sqlite_file else "tableoid"
        sql = f"SELECT value, {table}, {database.now} FROM spreadmark_values WHERE name = 'storage'"
        while not (found := database.read(sql)):
            database.add_secret("storage")
        name, table, now = list(found[0])
        if file := self._sqlite_file:
            with self._answering():
                where = f"{file.resolve()} {file.stat().st_ino}"
        else:
            where = f"{url.host} {url.port} {url.database} {table}"
        return hashlib.sha256(f"{name} {where!a}".encode()).hexdigest()[:32], now

    def _now(self, connection: sa.Connection) -> float:
        return float(rows(connection, f"SELECT {self._database.now}")[0][0])

    @property
    def _place(self) -> Folder | Bucket:
        if self._url is None:
            raise StorageError("Some files are in a store, and SPREADMARK_STORAGE_URL is unset.")
        return _place_at(self._url)

    @contextlib.contextmanager
    def _answering(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._took_a_write = False
            raise StorageError("The file store does not answer, is full, or refuses us.") from error


@functools.cache
def _place_at(url: str) -> Folder | Bucket:
    return Folder(url) if url.startswith("file:") else Bucket(url)


def _time_of(file: str) -> int:
    return int(file.partition("/")[2].partition("-")[0])
