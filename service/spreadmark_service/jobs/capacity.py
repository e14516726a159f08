"""How much jobs may store, and the refusals past that."""

import sqlalchemy as sa

from spreadmark_service.database import Database, outages, rows
from spreadmark_service.operations.base import Plan
from spreadmark_service.problems import ServiceError, try_later
from spreadmark_service.settings import Settings

# Both databases know the length of a value without reading it. To reach a later column, SQLite
# would have to read it.
RESULT_SIZE = "coalesce(nullif(length(body), 0), file_size)"
_INPUT_SIZE = "coalesce(nullif(length(data), 0), file_size)"
_INPUT_BYTES = f"(SELECT coalesce(sum({_INPUT_SIZE}), 0) FROM spreadmark_inputs)"
_RESULT_BYTES = (
    f"(SELECT coalesce(sum({RESULT_SIZE}), 0) FROM spreadmark_results) + "
    "(SELECT coalesce(sum(stored_bytes), 0) FROM spreadmark_tallies)"
)
STORED_BYTES = f"SELECT {_INPUT_BYTES} + {_RESULT_BYTES}"
# What is set aside for files that are still to be made.
_PROMISED_BYTES = (
    "SELECT coalesce(sum(expected_bytes - stored_bytes), 0) FROM spreadmark_tallies "
    "WHERE expected_bytes > stored_bytes"
)

SMALL_BYTES = 64 * 1024
"""A result up to this size, as a reading is, costs little more than the record of a failure."""


class Capacity:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._most_queued = settings.max_queued_jobs
        self._most_bytes = settings.max_stored_bytes
        self._has_store = settings.storage_url is not None

    def require_room_for_job(self, connection: sa.Connection, size: int) -> None:
        """Refuse a job of `size` bytes, before it is written."""
        if size > (most := min(self._largest_job(), self._database.largest_value)):
            raise _too_large(
                f"This job is {size:,} bytes, and no job may be over {most:,}. Send smaller "
                "files or fewer, or use a direct route."
            )
        self.require_within_limits(connection, more_jobs=1, more_bytes=size)
        if not self._has_room(size):
            raise disk_full()

    def require_room_for_plan(self, connection: sa.Connection, size: int, plan: Plan) -> None:
        """Refuse a job whose inputs, of `size` bytes, and files would not all fit."""
        promised = _sum(connection, _PROMISED_BYTES)
        free = max(0, self._most_bytes - promised - _sum(connection, STORED_BYTES))
        needed = size + plan.expected_bytes
        figures = (
            f"This job needs about {needed:,} bytes: {size:,} for what was sent, and "
            f"{plan.expected_bytes:,} for {plan.summary}."
        )
        if needed > (most := self._largest_job()):
            raise _too_large(f"{figures} All jobs together may take {most:,}. Send {plan.advice}.")
        way_out = f"Delete the jobs whose results you have fetched, or send {plan.advice}."
        if needed > free:
            limit = f"Of the {self._most_bytes:,} that jobs may take, {free:,} are free"
            raise _storage_full(f"{figures} {limit}. {way_out}")
        later = promised + plan.expected_bytes
        if not self._has_store and not self._database.has_room(size, later=later):
            raise _storage_full(f"{figures} The job database's disk has not that much. {way_out}")

    def require_within_limits(
        self, connection: sa.Connection, *, more_jobs: int = 0, more_bytes: int = 0
    ) -> None:
        ((queued,),) = rows(
            connection, "SELECT count(*) FROM spreadmark_jobs WHERE status = 'queued'"
        )
        if queued + more_jobs > self._most_queued:
            detail = f"The queue is full, with {self._most_queued} jobs waiting. Try again later."
            raise try_later(429, "queue_full", detail, seconds=10)
        more_bytes += _sum(connection, _PROMISED_BYTES)
        if self._holds_over(connection, STORED_BYTES, self._most_bytes - more_bytes):
            raise _storage_full(
                f"Jobs and their results may take {self._most_bytes:,} bytes, and this one does "
                "not fit. Delete the jobs whose results you have fetched, or try again later."
            )

    def require_room_for_result(self, connection: sa.Connection, size: int) -> None:
        """Refuse a result that the limits do not allow.

        A job was accepted on the size of its inputs, so a result that is larger may pass the
        limit. Only once results alone have done so is work thrown away.
        """
        is_over = self._holds_over(connection, f"SELECT {_RESULT_BYTES}", self._most_bytes)
        if is_over or size > self._database.largest_value:
            detail = (
                f"There was no room to store the job's result of {size:,} bytes. Delete the jobs "
                "whose results you have fetched and submit it again, or use a direct route."
            )
            raise ServiceError(507, "storage_full", detail)

    def require_room_for_file(self, connection: sa.Connection, job_id: str, size: int) -> None:
        """Refuse a file only if it could never be stored, whatever became of other jobs."""
        sql = "SELECT 1 FROM spreadmark_tallies WHERE job_id = :id AND stored_bytes > :most"
        is_over = rows(connection, sql, id=job_id, most=self._most_bytes)
        if is_over or size > self._database.largest_value:
            detail = (
                "The copies came out larger than a job may store. Send fewer photos or "
                "recipients in each job, or lower `max_side`."
            )
            raise ServiceError(507, "storage_full", detail)

    def require_disk(self, size: int) -> None:
        """Raise `NoRoomError`, which a worker waits out, unless the disk has room for a write."""
        if not self._has_room(size):
            raise outages.NoRoomError

    def _has_room(self, size: int) -> bool:
        return self._database.has_room(0 if self._has_store else size)

    def _largest_job(self) -> int:
        disk = None if self._has_store else self._database.disk_bytes()
        return min(self._most_bytes, disk or self._most_bytes)

    def _holds_over(self, connection: sa.Connection, sum_sql: str, size: int) -> bool:
        may_hold = self._has_store or self._database.may_hold(size)
        return may_hold and _sum(connection, sum_sql) > size


def _sum(connection: sa.Connection, sql: str) -> int:
    return int(rows(connection, sql)[0][0])


def disk_full() -> ServiceError:
    return _storage_full(
        "The job database's disk has no room for this job. Delete the jobs whose results you have "
        "fetched, or try again later."
    )


def _too_large(detail: str) -> ServiceError:
    return ServiceError(422, "job_too_large", detail)


def _storage_full(detail: str) -> ServiceError:
    return try_later(429, "storage_full", detail, seconds=30)
