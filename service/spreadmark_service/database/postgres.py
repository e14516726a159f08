"""PostgreSQL, reached directly or through a pooler that shares sessions between transactions."""

import contextlib
import time
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from spreadmark_service.database import outages
from spreadmark_service.database.base import Database, Row

_ADVISORY_LOCK = int.from_bytes(b"sprdmark")
_MIGRATION_LOCK = _ADVISORY_LOCK + 1
# Without these, a host that has vanished blocks a connection for many minutes.
_TIMEOUTS = {
    "connect_timeout": "3",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "30000",
}
# A frozen process keeps its connection and so its locks. The server ends its transaction after
# this long, and sooner if it holds the lock that every submission needs. Others outwait that.
_IDLE_SECONDS = 10
_IDLE_SECONDS_WITH_LOCK = 3
_LOCK_WAIT_SECONDS = 4
_MIGRATION_SECONDS = 90
# Small writes fit into pages that are there already. This one needs 2 MB of new ones.
_TRIAL_OF_ROOM = (
    "CREATE TEMPORARY TABLE spreadmark_room ON COMMIT DROP AS "
    "SELECT repeat('x', 1000) FROM generate_series(1, 2000)"
)


class Postgres(Database):
    now = "CAST(extract(epoch FROM clock_timestamp()) AS DOUBLE PRECISION)"
    # A value is read as two characters a byte, of which a reply holds 1 GiB.
    largest_value = 500 * 2**20
    query_seconds = 4

    def __init__(self, address: str) -> None:
        url = sa.make_url(address)
        url = url.set(drivername="postgresql+psycopg", query={**_TIMEOUTS, **url.query})
        super().__init__(url, pool_pre_ping=True)
        self._without_transactions = self.engine.execution_options(isolation_level="AUTOCOMMIT")
        self._was_full = False
        sa.event.listen(self.engine, "handle_error", self._note_failure)
        sa.event.listen(self.engine, "begin", _limit_idling)
        # For every pool in the process, since DBOS migrates its tables through one of its own.
        if not sa.event.contains(sa.Pool, "connect", _prepare_nothing):
            sa.event.listen(sa.Pool, "connect", _prepare_nothing)

    def write(self, sql: str, **values: object) -> list[Row]:
        # A statement that commits by itself holds no lock while it waits for us.
        return self.read(sql, **values)

    def exclude_others(self, connection: sa.Connection) -> None:
        connection.exec_driver_sql(
            f"SET LOCAL idle_in_transaction_session_timeout = '{_IDLE_SECONDS_WITH_LOCK}s'; "
            f"SET LOCAL lock_timeout = '{_LOCK_WAIT_SECONDS}s'; "
            f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})"
        )

    def has_room(self, size: int, *, later: int = 0) -> bool:
        return True

    def disk_bytes(self) -> None:
        return None

    def is_known_writable(self) -> bool:
        if self._was_full:
            # A role that may not make temporary tables learns only from its next real write.
            with contextlib.suppress(sa.exc.ProgrammingError):
                self.change(lambda connection: connection.exec_driver_sql(_TRIAL_OF_ROOM))
            self._was_full = False
        return False  # a failover or a revoked right can change that at any time

    def may_hold(self, size: int) -> bool:
        return True

    def scrub(self) -> None:
        """The server's own vacuum does what can be done."""

    def shrink(self) -> None:
        """The server's own vacuum does what can be done."""

    @contextlib.contextmanager
    def _ready_to_migrate(self) -> Iterator[None]:
        # DBOS's own lock belongs to a session, and so excludes nobody behind a pooler.
        while True:
            with self.engine.begin() as connection:
                run = connection.exec_driver_sql
                run(f"SET LOCAL idle_in_transaction_session_timeout = '{_MIGRATION_SECONDS}s'")
                if run(f"SELECT pg_try_advisory_xact_lock({_MIGRATION_LOCK})").scalar():
                    yield
                    return
            # To wait in a transaction would hold up the holder's indexes, and drain a pooler.
            time.sleep(0.1)

    def _note_failure(self, context: sa.engine.ExceptionContext) -> None:
        self._was_full |= outages.is_full(context.original_exception)

    def _begin(self) -> contextlib.AbstractContextManager[sa.Connection]:
        return self.engine.begin()


def _limit_idling(connection: sa.Connection) -> None:
    # For each transaction, DBOS's too: behind a pooler, a session's settings go to strangers.
    if connection.get_execution_options().get("isolation_level") != "AUTOCOMMIT":
        connection.exec_driver_sql(
            f"SET LOCAL idle_in_transaction_session_timeout = '{_IDLE_SECONDS}s'; "
            f"SET LOCAL lock_timeout = '{_IDLE_SECONDS + _LOCK_WAIT_SECONDS}s'"
        )


def _prepare_nothing(connection: Any, _: object) -> None:
    # psycopg prepares a statement at its fifth use, on a session that a pooler then takes away.
    if hasattr(connection, "prepare_threshold"):
        connection.prepare_threshold = None
