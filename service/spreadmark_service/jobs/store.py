"""The reads and writes of our tables. `parts` and `files` have those of a job in parts.

A job ends once: whichever of success, failure and cancellation is written first stands, and the
same transaction erases its inputs.
"""

import hashlib
import hmac
import json
import secrets
import time
from typing import NamedTuple, get_args

import sqlalchemy as sa

from spreadmark_service.database import UNAVAILABLE, Row, database_for, outages, queue, rows
from spreadmark_service.database.pages import page_of
from spreadmark_service.database.storage import Kept, Storage
from spreadmark_service.jobs import capacity, kinds
from spreadmark_service.jobs.files import FileStore
from spreadmark_service.jobs.models import LIVE, Job, Jobs, JobStatus
from spreadmark_service.jobs.parts import INPUT_FILES, PartStore
from spreadmark_service.operations.base import Plan, Reply
from spreadmark_service.problems import Problem, ServiceError
from spreadmark_service.settings import Settings

_JOBS = "SELECT * FROM spreadmark_jobs LEFT JOIN spreadmark_tallies ON job_id = id"
_ALL_FILES = (
    f"{INPUT_FILES} UNION ALL "
    "SELECT file FROM spreadmark_results WHERE job_id = :id AND length(body) = 0"
)
# How long a client waits for gigabytes of files to be erased. A worker's sweep does the rest.
_ERASING_SECONDS = 5


class Attempt(NamedTuple):
    kind: str
    number: int


class Store:
    """Blocking calls, safe on any thread. They raise `UNAVAILABLE` in an outage."""

    def __init__(self, settings: Settings) -> None:
        self.database = database_for(settings)
        self._capacity = capacity.Capacity(self.database, settings)
        self._settings = settings
        self._producer = queue.Producer(self.database.engine)
        self._now = self.database.now
        self._unexpired = f"(expires_at IS NULL OR expires_at > {self._now})"
        self.storage = Storage(settings, self.database)
        self.files = FileStore(self.database, self.storage)
        self.parts = PartStore(
            self.database, self.storage, self._capacity, self._producer, self._end
        )

    # For the API

    def submit(
        self,
        kind: str,
        inputs: dict[str, bytes],
        idempotency_key: str | None,
        *,
        owner: str | None = None,
        identity: dict[str, bytes] | None = None,
        plan: Plan | None = None,
    ) -> Job:
        """Store and queue a job, or return the one that the owner's idempotency key already made.

        That must have had the same `identity`, which by default is the inputs.
        """
        marker = fingerprint = None
        if idempotency_key:
            # No header holds a NUL, so no key can pass for that of another owner.
            scoped = idempotency_key if owner is None else f"{owner}\0{idempotency_key}"
            marker = hashlib.sha256(scoped.encode()).hexdigest()
            fingerprint = _fingerprint(idempotency_key, kind, identity or inputs)
            if earlier := self._earlier(marker, fingerprint):
                return earlier
        try:
            return self._insert(inputs, plan, kind, owner, marker, fingerprint)
        except (*UNAVAILABLE, ServiceError) as error:
            # Another process may have stored the same submission meanwhile.
            is_refusal = isinstance(error, sa.exc.IntegrityError | ServiceError)
            if marker and is_refusal and (earlier := self._earlier(marker, fingerprint)):
                return earlier
            if outages.is_full(error):
                raise capacity.disk_full() from error
            raise

    def job(self, job_id: str, owner: str | None) -> Job | None:
        found = self.database.read(f"{_JOBS} WHERE id = :id AND {self._unexpired}", id=job_id)
        return next((_job(row) for row in found if row.owner == owner), None)

    def page(self, owner: str | None, of_kinds: list[str], limit: int, cursor: str | None) -> Jobs:
        """Return some of an owner's jobs, the newest first."""
        names = {f"kind_{number}": kind for number, kind in enumerate(["", *of_kinds])}
        sql = (
            f"{_JOBS} WHERE owner {'IS NULL' if owner is None else '= :owner'} "
            f"AND kind IN (:{', :'.join(names)}) AND {self._unexpired}"
        )
        found, next_cursor = page_of(self.database, sql, limit, cursor, owner=owner, **names)
        return Jobs(jobs=[*map(_job, found)], next_cursor=next_cursor)

    def is_kept(self, job_id: str) -> bool:
        sql = f"SELECT 1 FROM spreadmark_jobs WHERE id = :id AND {self._unexpired}"
        return bool(self.database.read(sql, id=job_id))

    def result_size(self, job_id: str) -> int:
        sql = f"SELECT {capacity.RESULT_SIZE} FROM spreadmark_results WHERE job_id = :id"
        return sum(size for (size,) in self.database.read(sql, id=job_id))

    def result(self, job_id: str) -> Reply | None:
        sql = "SELECT media_type, headers, file, body AS data FROM spreadmark_results"
        for row, body in self.storage.read(f"{sql} WHERE job_id = :id", id=job_id):
            return Reply(body, row.media_type, json.loads(row.headers))
        return None

    def cancel(self, job_id: str) -> None:
        if self.parts.stop(job_id, "cancelled"):
            self.files.discard(job_id, deadline=time.monotonic() + _ERASING_SECONDS)
        self._give_back()

    def erase(self, job_id: str) -> None:
        self.storage.require_reachable()
        self.database.write("UPDATE spreadmark_jobs SET expires_at = 0 WHERE id = :id", id=job_id)
        if self.files.discard(job_id, deadline=time.monotonic() + _ERASING_SECONDS):
            self._delete(job_id)
        self._give_back()

    def counts(self) -> dict[str, int]:
        """Return how many jobs have each status."""
        sql = "SELECT status, count(*) AS jobs FROM spreadmark_jobs GROUP BY status"
        found = {row.status: row.jobs for row in self.database.read(sql)}
        return dict.fromkeys(get_args(JobStatus), 0) | found

    def stored_bytes(self) -> int:
        return int(self.database.read(capacity.STORED_BYTES)[0][0])

    def live_workers(self) -> set[str]:
        sql = f"SELECT id FROM spreadmark_workers WHERE alive_until > {self._now}"
        return {row.id for row in self.database.read(sql)}

    def require_writable(self, *, by_trial: bool) -> None:
        """Raise `UNAVAILABLE` unless a small job could be stored."""
        self._capacity.require_disk(0)
        if not self.database.is_known_writable() or by_trial:
            self.database.change(self._write_nothing)

    # For workers

    def has_queued_jobs(self) -> bool:
        return self.database.finds(
            "SELECT 1 FROM spreadmark_jobs WHERE status = 'queued' UNION ALL "
            "SELECT 1 FROM spreadmark_parts WHERE status = 'queued' LIMIT 1"
        )

    def has_live_jobs(self) -> bool:
        return self.database.finds(f"SELECT 1 FROM spreadmark_jobs WHERE {LIVE} LIMIT 1")

    def start(self, job_id: str, worker_id: str) -> Attempt | None:
        """Count an attempt at a job. Return None if the job has ended."""
        started = self.database.write(
            "UPDATE spreadmark_jobs SET status = 'running', progress = 0, attempts = attempts + 1, "
            f"worker = :worker, started_at = {self._now} "
            f"WHERE id = :id AND {LIVE} RETURNING kind, attempts",
            id=job_id,
            worker=worker_id,
        )
        return next((Attempt(row.kind, row.attempts) for row in started), None)

    def inputs(self, job_id: str, only: list[str] | None = None) -> dict[str, bytes]:
        """Return a job's inputs, or `only` these. One that has ended has none."""
        names = {f"name_{number}": name for number, name in enumerate(only or ())}
        sql = "SELECT name, file, data FROM spreadmark_inputs WHERE job_id = :id"
        sql += f" AND name IN (:{', :'.join(names)})" if names else ""
        try:
            return {row.name: data for row, data in self.storage.read(sql, id=job_id, **names)}
        except outages.MissingFileError as error:
            # The store may yet be put right, but a lost file must not hold a worker for good.
            sql = (
                f"SELECT 1 FROM spreadmark_jobs WHERE id = :id AND started_at < {self._now} - :most"
            )
            if self.database.read(sql, id=job_id, most=self._settings.job_timeout_seconds):
                raise outages.refusal(error, "Submit the job again.") from error
            raise

    def report(self, job_id: str, progress: float) -> bool:
        """Record progress. Return whether the job is still wanted."""
        sql = f"UPDATE spreadmark_jobs SET progress = :done WHERE id = :id AND {LIVE} RETURNING id"
        return bool(self.database.write(sql, id=job_id, done=progress))

    def succeed(self, job_id: str, result: Reply) -> None:
        """Store a job's result, or raise a `ServiceError` if the limits do not allow it.

        A full disk is an outage like any other: this raises `UNAVAILABLE`, to be called again.
        """
        size = len(result.body)
        is_large = size > capacity.SMALL_BYTES

        def insert(connection: sa.Connection, files: list[Kept]) -> bool:
            if is_large:
                self._capacity.require_room_for_result(connection, size)
            if is_first := self._end(connection, job_id, "succeeded"):
                rows(
                    connection,
                    "INSERT INTO spreadmark_results "
                    "VALUES (:id, :media_type, :headers, :data, :file, :size)",
                    id=job_id,
                    media_type=result.media_type,
                    headers=json.dumps(result.headers),
                    size=size,
                    **files[0]._asdict(),
                )
            return is_first

        try:
            if is_large:  # outside `change`, which would give up the reserve for it
                self._capacity.require_disk(size)
            with self.storage.releasing(INPUT_FILES, id=job_id):
                self.storage.keep([result.body], insert, is_small=True)
        except UNAVAILABLE:
            if self.database.read(
                f"SELECT 1 FROM spreadmark_jobs WHERE id = :id AND {LIVE}", id=job_id
            ):
                raise
        self.database.scrub()

    def fail(self, job_id: str, error: Problem) -> None:
        self.parts.stop(job_id, "failed", error)
        self.database.scrub()

    def heartbeat(self, worker_id: str) -> None:
        self.database.write(
            f"INSERT INTO spreadmark_workers VALUES (:id, {self._now} + :seconds) "
            "ON CONFLICT (id) DO UPDATE SET alive_until = excluded.alive_until",
            id=worker_id,
            seconds=self._settings.worker_timeout_seconds,
        )

    def retire(self, worker_id: str, *, crashed: bool) -> None:
        """Show a worker as gone and its job as queued. Only a crash costs the job an attempt."""
        refund = 0 if crashed else 1

        def hand_back(connection: sa.Connection) -> None:
            rows(
                connection,
                "UPDATE spreadmark_jobs SET status = 'queued', progress = 0, "
                "attempts = attempts - :refund WHERE status = 'running' AND worker = :id",
                id=worker_id,
                refund=refund,
            )
            self.parts.hand_back(connection, worker_id, refund)
            rows(connection, "DELETE FROM spreadmark_workers WHERE id = :id", id=worker_id)

        self.database.change(hand_back)

    def live_tickets(self) -> set[str]:
        jobs = self.database.read(f"SELECT id FROM spreadmark_jobs WHERE {LIVE}")
        return {row.id for row in jobs} | self.parts.live_tickets()

    def sweep(self) -> None:
        """Erase expired jobs and the files of abandoned ones, and give back the space."""
        sql = (
            f"SELECT id, 1 AS expired FROM spreadmark_jobs WHERE expires_at <= {self._now} "
            "UNION ALL SELECT id, 0 FROM spreadmark_tallies JOIN spreadmark_jobs ON job_id = id "
            "WHERE stored_bytes > 0 AND status IN ('failed', 'cancelled') LIMIT 100"
        )
        # One by one, since an erasure needs room for itself.
        while unwanted := self.database.read(sql):
            for row in unwanted:
                self.files.discard(row.id)
                if row.expired:
                    self._delete(row.id)
            self.database.scrub()
        self.database.shrink()

    def forget_workers(self) -> None:
        """Erase the heartbeats of workers long dead."""
        self.database.write(
            f"DELETE FROM spreadmark_workers WHERE alive_until < {self._now} - 3600"
        )

    def _earlier(self, marker: str, fingerprint: str | None) -> Job | None:
        found = self.database.read(
            f"{_JOBS} WHERE idempotency_hash = :marker AND {self._unexpired}", marker=marker
        )
        if found and found[0].fingerprint != fingerprint:
            detail = "This Idempotency-Key was used for a different request. Use a new one."
            raise ServiceError(422, "idempotency_key_reused", detail)
        return next(map(_job, found), None)

    def _insert(
        self,
        inputs: dict[str, bytes],
        plan: Plan | None,
        kind: str,
        owner: str | None,
        marker: str | None,
        fingerprint: str | None,
    ) -> Job:
        job_id, size = secrets.token_hex(16), sum(map(len, inputs.values()))
        uploads = {name: data for name, data in inputs.items() if kinds.is_upload(name)}

        def insert(connection: sa.Connection, files: list[Kept]) -> Job:
            if plan:
                self._capacity.require_room_for_plan(connection, size, plan)
            self._capacity.require_room_for_job(connection, size)
            if marker:
                rows(
                    connection,
                    "UPDATE spreadmark_jobs SET idempotency_hash = NULL "
                    f"WHERE idempotency_hash = :marker AND NOT {self._unexpired}",
                    marker=marker,
                )
            rows(
                connection,
                "INSERT INTO spreadmark_jobs "
                "(id, kind, status, owner, idempotency_hash, fingerprint, created_at) "
                f"VALUES (:id, :kind, 'queued', :owner, :marker, :fingerprint, {self._now})",
                id=job_id,
                kind=kind,
                owner=owner,
                marker=marker,
                fingerprint=fingerprint,
            )
            stored = dict(zip(uploads, files, strict=True))
            for name, data in inputs.items():
                sql = "INSERT INTO spreadmark_inputs VALUES (:id, :name, :data, :file, :size)"
                kept = stored.get(name, Kept(None, data))
                rows(connection, sql, id=job_id, name=name, size=len(data), **kept._asdict())
            if plan:
                self.parts.open(connection, job_id, plan)
            else:
                self._producer.enqueue(connection, job_id)
            (row,) = rows(connection, f"{_JOBS} WHERE id = :id", id=job_id)
            # Only now, so that no process makes the others wait while it sends a large file.
            self.database.exclude_others(connection)
            self._capacity.require_within_limits(connection)
            return _job(row)

        return self.storage.keep(uploads.values(), insert)

    def _delete(self, job_id: str) -> None:
        with self.storage.releasing(_ALL_FILES, id=job_id):
            self.database.write("DELETE FROM spreadmark_jobs WHERE id = :id", id=job_id)

    def _end(
        self,
        connection: sa.Connection,
        job_id: str,
        status: JobStatus,
        error: Problem | None = None,
    ) -> bool:
        """End a job and erase its inputs. Return False if it had ended already."""
        ended = rows(
            connection,
            "UPDATE spreadmark_jobs SET status = :status, error = :error, "
            f"progress = {1 if status == 'succeeded' else 'progress'}, "
            f"finished_at = {self._now}, expires_at = {self._now} + :retention "
            f"WHERE id = :id AND {LIVE} RETURNING id",
            id=job_id,
            status=status,
            error=error and error.model_dump_json(),
            retention=self._settings.job_retention_seconds,
        )
        rows(connection, "DELETE FROM spreadmark_inputs WHERE job_id = :id", id=job_id)
        if ended:
            self.parts.close(connection, job_id)
        return bool(ended)

    def _write_nothing(self, connection: sa.Connection) -> None:
        # The first needs the right that a submission does. The others reach the disk.
        rows(connection, "INSERT INTO spreadmark_jobs SELECT * FROM spreadmark_jobs WHERE 1 = 0")
        trial = secrets.token_hex(8)
        rows(connection, "INSERT INTO spreadmark_workers VALUES (:id, 0)", id=trial)
        rows(connection, "DELETE FROM spreadmark_workers WHERE id = :id", id=trial)

    def _give_back(self) -> None:
        self.database.scrub()
        self.database.shrink()


def _job(row: Row) -> Job:
    job = {**row._asdict(), "error": row.error and json.loads(row.error)}
    if row.total:
        job["copies"] = {**job, "bytes": row.stored_bytes, **json.loads(row.account)}
        job["progress"] = (row.made + row.failed) / row.total
    return Job.model_validate(job)


def _fingerprint(idempotency_key: str, kind: str, inputs: dict[str, bytes]) -> str:
    # It outlives the inputs. Keyed by a value that is not stored, it is no help in guessing a key.
    digest = hmac.new(idempotency_key.encode(), kind.encode(), "sha256")
    for name, data in inputs.items():
        digest.update(f"\0{name}\0{len(data)}\0".encode())
        digest.update(data)
    return digest.hexdigest()
