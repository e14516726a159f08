"""The ways in which a database fails us, and what to tell people of each."""

import logging
import sqlite3
import time
from collections.abc import Callable
from typing import TypeVar

import sqlalchemy as sa

from spreadmark_service.database.migrations import NewerDatabaseError
from spreadmark_service.database.queue import NotMigratedError
from spreadmark_service.problems import ServiceError, try_later

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")


class NoRoomError(Exception):
    """The disk is too full for a write, which was not tried."""


class OldSqliteError(Exception):
    """Python's SQLite lacks what we use. The message is for clients."""


class StorageError(Exception):
    """The file store fails us. The message is for clients."""


class MissingFileError(StorageError):
    """The store answers, and lacks a file that a row names."""


UNAVAILABLE = (
    StorageError,
    sa.exc.DBAPIError,
    sa.exc.TimeoutError,
    sqlite3.Error,
    NoRoomError,
    NotMigratedError,
    OldSqliteError,
)
"""What is raised while the database is down, locked, full, read-only, forbidden or damaged."""

_FULL = "has no room left on its disk"
_LOCKED = "is locked by another process"
_READ_ONLY = "is read-only"
_DAMAGED = "is damaged: restore its file, or move it away, and restart the service"
# By SQLite's result code, or PostgreSQL's SQLSTATE.
_CAUSES: dict[int | str, str] = {
    sqlite3.SQLITE_BUSY: _LOCKED,
    sqlite3.SQLITE_CANTOPEN: "cannot be opened: check the permissions of its file and folder",
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_ERROR: "lacks some of our tables or columns",
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_IOERR: "cannot be written or read: its disk may be full or failing",
    sqlite3.SQLITE_NOTADB: _DAMAGED,
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    "25006": _READ_ONLY,
    "3F000": "gives our role no schema with permission to CREATE tables",
    "42501": "denies our role a permission: it needs CREATE at first, then to use our tables",
    "42P01": "has lost our tables: restart the service to create them again",
    "25P03": "gave up waiting for this process",
    "53100": _FULL,
    "55P03": _LOCKED,
    "57P01": "is shutting down",
    "XX001": "is damaged",
    "XX002": "is damaged",
}
# A failure to connect has no SQLSTATE.
_REFUSALS = {
    "authentication failed": "refuses our user name or password",
    "no password supplied": "needs a password",
    "does not exist": "does not exist, or our role does not",
    "too many": "has too many connections",
}


def code_of(error: BaseException) -> int | str | None:
    """Return SQLite's primary result code, or PostgreSQL's SQLSTATE."""
    original = getattr(error, "orig", error)
    if code := getattr(original, "sqlite_errorcode", None):
        return int(code) & 0xFF
    return getattr(original, "sqlstate", None)


def is_full(error: BaseException) -> bool:
    """Return whether a write may have failed for want of room."""
    # Under a quota, SQLite knows only that the write failed.
    codes = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, "53100")
    return isinstance(error, NoRoomError) or code_of(error) in codes


def cause(error: BaseException) -> str:
    """Return a sentence for clients. It is one of ours, as the error's own may name a host."""
    if isinstance(error, NoRoomError):
        return f"The job database {_FULL}."
    if isinstance(error, NewerDatabaseError | OldSqliteError | StorageError):
        return str(error)
    if isinstance(error, NotMigratedError):
        return "The job database is being migrated by another process."
    if code := code_of(error):
        return f"The job database {_CAUSES.get(code, f'failed with error {code}')}."
    refusals = (words for sign, words in _REFUSALS.items() if sign in describe(error))
    return f"The job database {next(refusals, 'does not answer')}."


def refusal(error: BaseException, advice: str = "Try again later.") -> ServiceError:
    """Log an outage, and return what a client is told of it."""
    _log.warning("%s (%s)", cause(error), describe(error))
    code = "storage_unavailable" if isinstance(error, StorageError) else "database_unavailable"
    return try_later(503, code, f"{cause(error)} {advice}", seconds=5)


def describe(error: BaseException) -> str:
    """Return the first line of a database error, for the log."""
    if isinstance(error, StorageError) and error.__cause__:
        error = error.__cause__
    return str(error).partition("\n")[0] or type(error).__name__


def patiently(call: Callable[[], _Result]) -> _Result:
    """Return the result of a call, trying again for as long as the database is unavailable."""
    told = None
    while True:
        try:
            return call()
        except (sa.exc.IntegrityError, sa.exc.DataError):  # the call's own fault
            raise
        except UNAVAILABLE as error:
            if told != cause(error):
                told = cause(error)
                what = "file store" if isinstance(error, StorageError) else "job database"
                _log.warning("Waiting for the %s: %s (%s)", what, told, describe(error))
        time.sleep(0.5)
