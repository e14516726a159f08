"""The tables of a job in parts: its tally, and the parts that are not done.

A file is stored as soon as it is made, so a part that is run again skips it. Every transaction
holds the job's own row before it changes the tally or a part, so that workers cannot deadlock.
"""

import json
from collections.abc import Callable
from typing import NamedTuple

import sqlalchemy as sa

from spreadmark_service.database import UNAVAILABLE, Database, queue, rows
from spreadmark_service.database.storage import Kept, Storage
from spreadmark_service.jobs import capacity, files
from spreadmark_service.jobs.models import LIVE, JobStatus
from spreadmark_service.operations.base import Part, Plan
from spreadmark_service.problems import Problem, ServiceError

# Each part that starts queues another, so every idle worker finds one, and other jobs wait little.
_PARTS_IN_THE_QUEUE = 2

INPUT_FILES = "SELECT file FROM spreadmark_inputs WHERE job_id = :id AND length(data) = 0"
"""SQL for the stored files that a job's end releases."""

_End = Callable[[sa.Connection, str, JobStatus, Problem | None], bool]


class PartAttempt(NamedTuple):
    kind: str
    number: int
    """Counted since the part's last file was stored."""
    part: Part
    settled: set[str]
    """The recipients whose files are made or have failed."""


class _EndedError(Exception):
    """Rolls back what was written for a job that has ended."""


class PartStore:
    def __init__(
        self,
        database: Database,
        storage: Storage,
        room: capacity.Capacity,
        producer: queue.Producer,
        end: _End,
    ) -> None:
        self._database, self._room, self._producer, self._end = database, room, producer, end
        self._storage = storage

    def stop(self, job_id: str, status: JobStatus, error: Problem | None = None) -> bool:
        """End any job, and release its inputs. Return False if it had ended already."""
        with self._storage.releasing(INPUT_FILES, id=job_id):
            return self._database.change(
                lambda connection: self._end(connection, job_id, status, error)
            )

    # Within the transactions of `Store`

    def open(self, connection: sa.Connection, job_id: str, plan: Plan) -> None:
        """Set room aside for a new job's files, and queue its first parts."""
        rows(
            connection,
            "INSERT INTO spreadmark_tallies (job_id, key_name, total, expected_bytes, account) "
            "VALUES (:id, :key_name, :total, :expected, :account)",
            id=job_id,
            key_name=plan.key_name,
            total=sum(len(part.recipients) for part in plan.parts),
            expected=plan.expected_bytes,
            account=json.dumps(
                {"recorded": plan.recorded, "remarks": plan.remarks, "failures": [], "notices": []}
            ),
        )
        sql = (
            "INSERT INTO spreadmark_parts (job_id, number, photo, input, first_person, recipients) "
            "VALUES (:id, :number, :photo, :input, :first, :recipients)"
        )
        # The names as they were read now, which a later release might read otherwise.
        values = [
            {"id": job_id, "number": number, "photo": place, "input": name}
            | {"first": min(people.values()), "recipients": json.dumps(list(people))}
            for number, (place, name, people) in enumerate(plan.parts)
        ]
        connection.execute(sa.text(sql), values)
        self._fill_queue(connection, job_id)

    def close(self, connection: sa.Connection, job_id: str) -> None:
        """Give up what a job that has just ended had set aside, or had still to do."""
        sql = "SELECT account FROM spreadmark_tallies WHERE job_id = :id"
        for (account,) in rows(connection, sql, id=job_id):
            rows(
                connection,
                "UPDATE spreadmark_tallies SET expected_bytes = 0, account = :account "
                "WHERE job_id = :id",
                id=job_id,
                account=json.dumps(json.loads(account) | files.closing_account(connection, job_id)),
            )
            rows(connection, "DELETE FROM spreadmark_parts WHERE job_id = :id", id=job_id)

    def hand_back(self, connection: sa.Connection, worker_id: str, refund: int) -> None:
        """Show a worker's part as queued, and its job too unless others are working on it."""
        running = "SELECT job_id FROM spreadmark_parts WHERE status = 'running' AND worker"
        for (job_id,) in rows(connection, f"{running} = :id", id=worker_id):
            rows(
                connection,
                f"UPDATE spreadmark_jobs SET status = CASE WHEN id IN ({running} <> :worker) "
                f"THEN 'running' ELSE 'queued' END WHERE id = :id AND {LIVE}",
                id=job_id,
                worker=worker_id,
            )
        rows(
            connection,
            "UPDATE spreadmark_parts SET status = 'queued', attempts = attempts - :refund "
            "WHERE status = 'running' AND worker = :id",
            id=worker_id,
            refund=refund,
        )

    # For workers

    def start(self, job_id: str, part: int, worker_id: str) -> PartAttempt | None:
        """Count an attempt at a part. Return None if it is done, or its job has ended."""

        def start(connection: sa.Connection) -> PartAttempt | None:
            kind = self._hold(connection, job_id)
            started = kind and rows(
                connection,
                "UPDATE spreadmark_parts SET status = 'running', attempts = attempts + 1, "
                "worker = :worker WHERE job_id = :id AND number = :part RETURNING *",
                id=job_id,
                part=part,
                worker=worker_id,
            )
            if not (kind and started):
                return None
            self._fill_queue(connection, job_id)
            (row,) = started
            people = enumerate(json.loads(row.recipients), row.first_person)
            work = Part(row.photo, row.input, {name: place for place, name in people})
            return PartAttempt(kind, row.attempts, work, files.settled(connection, job_id, work))

        return self._database.change(start)

    def live_tickets(self) -> set[str]:
        sql = "SELECT job_id, number FROM spreadmark_parts WHERE status IN ('queued', 'running')"
        return {queue.ticket(row.job_id, row.number) for row in self._database.read(sql)}

    def is_wanted(self, job_id: str, part: int) -> bool:
        sql = "SELECT 1 FROM spreadmark_parts WHERE job_id = :id AND number = :part"
        return bool(self._database.read(sql, id=job_id, part=part))

    def add(
        self, job_id: str, number: int, part: Part, recipient: str, outcome: files.Made | Problem
    ) -> None:
        """Store a file, or why there is none. The first outcome for each stands.

        A full disk is an outage like any other: this raises `UNAVAILABLE`, to be called again.
        A file that the limits could never allow fails the whole job.
        """
        data = outcome.data if isinstance(outcome, files.Made) else b""
        size = len(data)

        def insert(connection: sa.Connection, kept: list[Kept]) -> bool:
            if size:
                self._room.require_room_for_file(connection, job_id, size)
                self._room.require_disk(size)
            # First, so that no worker waits for the job's row while another sends a file.
            is_new = files.insert(connection, job_id, part, recipient, outcome, kept[0])
            if not self._hold(connection, job_id):
                raise _EndedError
            if is_new:
                _count(connection, job_id, number, size)
            return is_new

        try:
            self._storage.keep([data], insert)
        except (_EndedError, sa.exc.IntegrityError):  # the second, if it has even been erased
            pass
        except ServiceError as error:
            self.stop(job_id, "failed", error.problem)
        except UNAVAILABLE:
            if self.is_wanted(job_id, number):
                raise

    def finish(self, job_id: str, part: int) -> JobStatus | None:
        """Strike off a part whose files are settled. If that ends the job, return how."""

        def finish(connection: sa.Connection) -> JobStatus | None:
            if not self._hold(connection, job_id):
                return None
            ours = "FROM spreadmark_parts WHERE job_id = :id"
            rows(connection, f"DELETE {ours} AND number = :part", id=job_id, part=part)
            if rows(connection, f"SELECT 1 {ours} LIMIT 1", id=job_id):
                return None
            sql = "SELECT 1 FROM spreadmark_tallies WHERE job_id = :id AND made > 0"
            if rows(connection, sql, id=job_id):
                self._end(connection, job_id, "succeeded", None)
                return "succeeded"
            first = files.failures(connection, job_id)[0]
            self._end(connection, job_id, "failed", Problem.model_validate_json(first.error))
            return "failed"

        with self._storage.releasing(INPUT_FILES, id=job_id):
            status = self._database.change(finish)
        if status:
            self._database.scrub()
        return status

    def _hold(self, connection: sa.Connection, job_id: str) -> str | None:
        """Show a job as running, and make others wait for it. Return its kind, unless it ended."""
        sql = (
            "UPDATE spreadmark_jobs SET status = 'running', "
            f"started_at = coalesce(started_at, {self._database.now}) "
            f"WHERE id = :id AND {LIVE} RETURNING kind"
        )
        return next((row.kind for row in rows(connection, sql, id=job_id)), None)

    def _fill_queue(self, connection: sa.Connection, job_id: str) -> None:
        ours = "FROM spreadmark_parts WHERE job_id = :id AND status"
        ((queued,),) = rows(connection, f"SELECT count(*) {ours} = 'queued'", id=job_id)
        opened = rows(
            connection,
            "UPDATE spreadmark_parts SET status = 'queued' WHERE job_id = :id AND number IN "
            f"(SELECT number {ours} = 'waiting' ORDER BY number LIMIT :room) RETURNING number",
            id=job_id,
            room=max(0, _PARTS_IN_THE_QUEUE - queued),
        )
        for number in sorted(number for (number,) in opened):
            self._producer.enqueue(connection, queue.ticket(job_id, number))


def _count(connection: sa.Connection, job_id: str, part: int, size: int) -> None:
    column = "made" if size else "failed"
    rows(
        connection,
        f"UPDATE spreadmark_tallies SET {column} = {column} + 1, "
        "stored_bytes = stored_bytes + :size WHERE job_id = :id",
        id=job_id,
        size=size,
    )
    # A part that gets on is not what kills its workers.
    sql = (
        "UPDATE spreadmark_parts SET attempts = CASE status WHEN 'running' THEN 1 ELSE 0 END "
        "WHERE job_id = :id AND number = :part"
    )
    rows(connection, sql, id=job_id, part=part)
