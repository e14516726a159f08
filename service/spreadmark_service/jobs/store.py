"""Every read and write of our tables.

A job ends once: whichever of success, failure and cancellation is written first stands, and the
same transaction erases its inputs.
"""

import hashlib
import hmac
import json
import secrets
from typing import Any, NamedTuple, get_args

import sqlalchemy as sa

from spreadmark_service.jobs import queue
from spreadmark_service.jobs.database import Database
from spreadmark_service.jobs.models import Job, JobStatus
from spreadmark_service.operations.base import Reply
from spreadmark_service.problems import Problem, ServiceError, try_later
from spreadmark_service.settings import Settings

_LIVE = "status IN ('queued', 'running')"


class Attempt(NamedTuple):
    kind: str
    number: int


class Store:
    """Blocking calls, safe on any thread. They raise `UNAVAILABLE` while the database is down."""

    def __init__(self, settings: Settings) -> None:
        self.database = Database(settings)
        self._settings = settings
        self._producer = queue.Producer(self.database.engine)
        self._now = self.database.now
        self._unexpired = f"(expires_at IS NULL OR expires_at > {self._now})"

    # For the API

    def submit(self, kind: str, inputs: dict[str, bytes], idempotency_key: str | None) -> Job:
        """Store and queue a job, or return the one that the idempotency key already made."""
        marker = fingerprint = None
        if idempotency_key:
            marker = hashlib.sha256(idempotency_key.encode()).hexdigest()
            fingerprint = _fingerprint(idempotency_key, kind, inputs)
        with self.database.transaction(exclusive=True) as connection:
            if marker and (earlier := self._earlier(connection, marker, fingerprint)):
                return earlier
            self._require_room(connection)
            job_id = secrets.token_hex(16)
            (row,) = _run(
                connection,
                "INSERT INTO spreadmark_jobs "
                "(id, kind, status, idempotency_hash, fingerprint, created_at) "
                f"VALUES (:id, :kind, 'queued', :marker, :fingerprint, {self._now}) RETURNING *",
                id=job_id,
                kind=kind,
                marker=marker,
                fingerprint=fingerprint,
            )
            for name, data in inputs.items():
                sql = "INSERT INTO spreadmark_inputs VALUES (:id, :name, :data)"
                _run(connection, sql, id=job_id, name=name, data=data)
            self._producer.enqueue(connection, job_id)
        return _job(row)

    def job(self, job_id: str) -> Job | None:
        sql = f"SELECT * FROM spreadmark_jobs WHERE id = :id AND {self._unexpired}"
        return next(map(_job, self._run(sql, id=job_id)), None)

    def result(self, job_id: str) -> Reply | None:
        rows = self._run("SELECT * FROM spreadmark_results WHERE job_id = :id", id=job_id)
        return next((Reply(r.body, r.media_type, json.loads(r.headers)) for r in rows), None)

    def cancel(self, job_id: str) -> None:
        self._end(job_id, "cancelled")

    def erase(self, job_id: str) -> None:
        self._run("DELETE FROM spreadmark_jobs WHERE id = :id", id=job_id)
        self.database.scrub()

    def counts(self) -> dict[str, int]:
        """Return how many jobs have each status."""
        rows = self._run("SELECT status, count(*) AS jobs FROM spreadmark_jobs GROUP BY status")
        return dict.fromkeys(get_args(JobStatus), 0) | {row.status: row.jobs for row in rows}

    def live_workers(self) -> set[str]:
        rows = self._run(f"SELECT id FROM spreadmark_workers WHERE alive_until > {self._now}")
        return {row.id for row in rows}

    # For workers

    def start(self, job_id: str, worker_id: str) -> Attempt | None:
        """Count an attempt at a job. Return None if the job has ended."""
        rows = self._run(
            "UPDATE spreadmark_jobs SET status = 'running', progress = 0, attempts = attempts + 1, "
            f"worker = :worker, started_at = {self._now} "
            f"WHERE id = :id AND {_LIVE} RETURNING kind, attempts",
            id=job_id,
            worker=worker_id,
        )
        return next((Attempt(row.kind, row.attempts) for row in rows), None)

    def inputs(self, job_id: str) -> dict[str, bytes]:
        """Return a job's inputs, of which one that has ended has none."""
        rows = self._run("SELECT name, data FROM spreadmark_inputs WHERE job_id = :id", id=job_id)
        return {row.name: row.data for row in rows}

    def report(self, job_id: str, progress: float) -> bool:
        """Record progress. Return whether the job is still wanted."""
        sql = f"UPDATE spreadmark_jobs SET progress = :done WHERE id = :id AND {_LIVE} RETURNING id"
        return bool(self._run(sql, id=job_id, done=progress))

    def succeed(self, job_id: str, result: Reply) -> None:
        self._end(job_id, "succeeded", result=result)

    def fail(self, job_id: str, error: Problem) -> None:
        self._end(job_id, "failed", error=error)

    def heartbeat(self, worker_id: str) -> None:
        self._run(
            f"INSERT INTO spreadmark_workers VALUES (:id, {self._now} + :seconds) "
            "ON CONFLICT (id) DO UPDATE SET alive_until = excluded.alive_until",
            id=worker_id,
            seconds=self._settings.worker_timeout_seconds,
        )

    def retire(self, worker_id: str, *, crashed: bool) -> None:
        """Show a worker as gone and its job as queued. Only a crash costs the job an attempt."""
        with self.database.transaction() as connection:
            _run(
                connection,
                "UPDATE spreadmark_jobs SET status = 'queued', progress = 0, "
                "attempts = attempts - :refund WHERE status = 'running' AND worker = :id",
                id=worker_id,
                refund=0 if crashed else 1,
            )
            _run(connection, "DELETE FROM spreadmark_workers WHERE id = :id", id=worker_id)

    def live_jobs(self) -> set[str]:
        return {row.id for row in self._run(f"SELECT id FROM spreadmark_jobs WHERE {_LIVE}")}

    def sweep(self) -> None:
        """Erase expired jobs, and the heartbeats of workers long dead."""
        self._run(f"DELETE FROM spreadmark_workers WHERE alive_until < {self._now} - 3600")
        expired = f"SELECT id FROM spreadmark_jobs WHERE expires_at <= {self._now} LIMIT 100"
        if self._run(f"DELETE FROM spreadmark_jobs WHERE id IN ({expired}) RETURNING id"):
            self.database.scrub()

    def _earlier(
        self, connection: sa.Connection, marker: str, fingerprint: str | None
    ) -> Job | None:
        mine = "FROM spreadmark_jobs WHERE idempotency_hash = :marker"
        _run(connection, f"DELETE {mine} AND NOT {self._unexpired}", marker=marker)
        rows = _run(connection, f"SELECT * {mine}", marker=marker)
        if rows and rows[0].fingerprint != fingerprint:
            detail = "This Idempotency-Key was used for a different request. Use a new one."
            raise ServiceError(422, "idempotency_key_reused", detail)
        return next(map(_job, rows), None)

    def _require_room(self, connection: sa.Connection) -> None:
        ((queued,),) = _run(
            connection, "SELECT count(*) FROM spreadmark_jobs WHERE status = 'queued'"
        )
        if queued >= self._settings.max_queued_jobs:
            detail = f"The queue is full, with {queued} jobs waiting. Try again later."
            raise try_later(429, "queue_full", detail, seconds=10)

    def _end(
        self,
        job_id: str,
        status: JobStatus,
        *,
        result: Reply | None = None,
        error: Problem | None = None,
    ) -> None:
        with self.database.transaction() as connection:
            ended = _run(
                connection,
                "UPDATE spreadmark_jobs SET status = :status, error = :error, "
                f"progress = {1 if result else 'progress'}, "
                f"finished_at = {self._now}, expires_at = {self._now} + :retention "
                f"WHERE id = :id AND {_LIVE} RETURNING id",
                id=job_id,
                status=status,
                error=error and error.model_dump_json(),
                retention=self._settings.job_retention_seconds,
            )
            _run(connection, "DELETE FROM spreadmark_inputs WHERE job_id = :id", id=job_id)
            if ended and result:
                _run(
                    connection,
                    "INSERT INTO spreadmark_results VALUES (:id, :media_type, :headers, :body)",
                    id=job_id,
                    media_type=result.media_type,
                    headers=json.dumps(result.headers),
                    body=result.body,
                )
        self.database.scrub()

    def _run(self, sql: str, **values: object) -> list[sa.Row[Any]]:
        with self.database.transaction() as connection:
            return _run(connection, sql, **values)


def _run(connection: sa.Connection, sql: str, **values: object) -> list[sa.Row[Any]]:
    result = connection.execute(sa.text(sql), values)
    return list(result) if result.returns_rows else []


def _job(row: sa.Row[Any]) -> Job:
    return Job.model_validate({**row._asdict(), "error": row.error and json.loads(row.error)})


def _fingerprint(idempotency_key: str, kind: str, inputs: dict[str, bytes]) -> str:
    # It outlives the inputs. Keyed by a value that is not stored, it is no help in guessing a key.
    digest = hmac.new(idempotency_key.encode(), kind.encode(), "sha256")
    for name, data in inputs.items():
        digest.update(f"\0{name}\0{len(data)}\0".encode())
        digest.update(data)
    return digest.hexdigest()
