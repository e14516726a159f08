"""The tables of a job of copies: its tally, the parts that are not done, and each copy that is.

A copy is stored as soon as it is made, so a part that is run again skips it. Every transaction
holds the job's own row before it changes the tally or a part, so that workers cannot deadlock.
"""

import bisect
import hashlib
import itertools
import json
import time
import zlib
from collections.abc import Callable, Iterable
from typing import NamedTuple

import sqlalchemy as sa

from spreadmark import photo
from spreadmark_service.jobs import capacity, parts, queue
from spreadmark_service.jobs.database import UNAVAILABLE, Database, Row, outages, rows
from spreadmark_service.jobs.models import LIVE, MOST_FAILURES, JobStatus
from spreadmark_service.operations.copies import FailedCopy, MadeCopy, Order, Slot
from spreadmark_service.problems import Problem

# Each part that starts queues another, so every idle worker finds one, and other jobs wait little.
_PARTS_IN_THE_QUEUE = 2
# SQLite overwrites what it erases, and nobody else can write meanwhile.
_ERASED_AT_ONCE_BYTES, _ERASED_AT_ONCE_COPIES = 16 * 2**20, 1000
_PAUSE_FOR_OTHERS_SECONDS = 0.03

_End = Callable[[sa.Connection, str, JobStatus, Problem | None], bool]


class PartAttempt(NamedTuple):
    number: int
    """Counted since the part's last copy was stored."""
    slots: list[Slot]
    """The copies that are neither made nor failed yet."""


class _EndedError(Exception):
    """Rolls back what was written for a job that has ended."""


class CopyStore:
    def __init__(
        self, database: Database, room: capacity.Capacity, producer: queue.Producer, end: _End
    ) -> None:
        self._database, self._room, self._producer, self._end = database, room, producer, end

    # Within the transactions of `Store`

    def open(self, connection: sa.Connection, job_id: str, order: Order) -> None:
        """Set room aside for a new job's copies, and queue its first parts."""
        rows(
            connection,
            "INSERT INTO spreadmark_tallies (job_id, key_name, total, expected_bytes, account) "
            "VALUES (:id, :key_name, :total, :expected, :account)",
            id=job_id,
            key_name=order.key_name,
            total=len(order.inputs) * len(order.recipients),
            expected=order.expected_bytes,
            account=json.dumps({"remarks": order.remarks, "failures": [], "notices": []}),
        )
        sql = (
            "INSERT INTO spreadmark_parts (job_id, number, photo, input, first_person, recipients) "
            "VALUES (:id, :number, :photo, :input, :first, :recipients)"
        )
        # The names as they were read now, which a later release might read otherwise.
        values = [
            {"id": job_id, "number": number, "photo": place, "input": order.inputs[place]}
            | {"first": people.start, "recipients": json.dumps(order.recipients[people])}
            for number, (place, people) in enumerate(
                parts.cut(len(order.inputs), len(order.recipients))
            )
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
                account=json.dumps(json.loads(account) | _closing_account(connection, job_id)),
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
            started = self._hold(connection, job_id) and rows(
                connection,
                "UPDATE spreadmark_parts SET status = 'running', attempts = attempts + 1, "
                "worker = :worker WHERE job_id = :id AND number = :part RETURNING *",
                id=job_id,
                part=part,
                worker=worker_id,
            )
            if not started:
                return None
            self._fill_queue(connection, job_id)
            return PartAttempt(started[0].attempts, _unsettled(connection, started[0]))

        return self._database.change(start)

    def live_tickets(self) -> set[str]:
        sql = "SELECT job_id, number FROM spreadmark_parts WHERE status IN ('queued', 'running')"
        return {queue.ticket(row.job_id, row.number) for row in self._database.read(sql)}

    def is_wanted(self, job_id: str, part: int) -> bool:
        sql = "SELECT 1 FROM spreadmark_parts WHERE job_id = :id AND number = :part"
        return bool(self._database.read(sql, id=job_id, part=part))

    def add(self, job_id: str, part: int, copy: MadeCopy | FailedCopy) -> None:
        """Store a copy, or why there is none. The first outcome for each stands."""
        size = len(copy.data) if isinstance(copy, MadeCopy) else 0
        values = _columns_for(job_id, copy)
        names = ", ".join(values), ", ".join(f":{name}" for name in values)
        insert = "INSERT INTO spreadmark_copies ({}) VALUES ({}) ".format(*names)

        try:
            with self._database.transaction() as connection:
                if size and not self._room.has_room_for_result(connection, size):
                    raise outages.NoRoomError
                # First, so that no worker waits for the job's row while another sends a file.
                is_new = rows(connection, f"{insert} ON CONFLICT DO NOTHING RETURNING 1", **values)
                if not self._hold(connection, job_id):
                    raise _EndedError
                if is_new:
                    _count(connection, job_id, part, size)
        except (_EndedError, sa.exc.IntegrityError):  # the second, if it has even been erased
            pass
        except UNAVAILABLE as error:
            if not (size and outages.is_full(error)):
                raise
            self.add(job_id, part, FailedCopy(copy.slot, capacity.copy_lost(size).problem))

    def finish(self, job_id: str, part: int) -> JobStatus | None:
        """Strike off a part whose copies are settled. If that ends the job, return how."""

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
            first = _failures(connection, job_id)[0]
            self._end(connection, job_id, "failed", Problem.model_validate_json(first.error))
            return "failed"

        status = self._database.change(finish)
        if status:
            self._database.scrub()
        return status

    # For the API

    def listing(self, job_id: str, recipient: str | None) -> list[Row]:
        """Return all but the files themselves of a job's copies, or of one person's."""
        return self._database.read(
            "SELECT photo, person, recipient, input, output, sha256, crc32, size, error "
            "FROM spreadmark_copies WHERE job_id = :id "
            + ("" if recipient is None else "AND recipient_hash = :hash ")
            + "ORDER BY person, photo",
            id=job_id,
            hash=recipient and _hash_of(recipient, job_id),
        )

    def file(self, job_id: str, photo: int, person: int) -> bytes | None:
        sql = (
            "SELECT data FROM spreadmark_copies "
            "WHERE job_id = :id AND photo = :photo AND person = :person"
        )
        found = self._database.read(sql, id=job_id, photo=photo, person=person)
        return next((data for (data,) in found), None)

    def discard(self, job_id: str, *, deadline: float = float("inf")) -> bool:
        """Erase an ended job's copies, a few at a time. Return whether all are gone."""
        while self._database.change(lambda connection: _discard_some(connection, job_id)):
            time.sleep(_PAUSE_FOR_OTHERS_SECONDS)
            # As we go, or the next request to erase anything would have gigabytes to give back.
            self._database.shrink()
            if time.monotonic() > deadline:
                return False
            time.sleep(_PAUSE_FOR_OTHERS_SECONDS)
        return True

    def _hold(self, connection: sa.Connection, job_id: str) -> bool:
        """Show a job as running, and make others wait for it. Return False if it has ended."""
        sql = (
            "UPDATE spreadmark_jobs SET status = 'running', "
            f"started_at = coalesce(started_at, {self._database.now}) "
            f"WHERE id = :id AND {LIVE} RETURNING id"
        )
        return bool(rows(connection, sql, id=job_id))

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


def _unsettled(connection: sa.Connection, part: Row) -> list[Slot]:
    people = dict(enumerate(json.loads(part.recipients), part.first_person))
    settled = rows(
        connection,
        "SELECT person FROM spreadmark_copies "
        "WHERE job_id = :id AND photo = :photo AND person BETWEEN :first AND :last",
        id=part.job_id,
        photo=part.photo,
        first=min(people),
        last=max(people),
    )
    left = sorted(people.keys() - {row.person for row in settled})
    return [Slot(part.photo, person, part.input, people[person]) for person in left]


def _columns_for(job_id: str, copy: MadeCopy | FailedCopy) -> dict[str, object]:
    columns: dict[str, object] = {"job_id": job_id, **copy.slot._asdict()}
    columns["recipient_hash"] = _hash_of(copy.slot.recipient, job_id)
    if isinstance(copy, FailedCopy):
        return columns | {"error": copy.problem.model_dump_json()}
    return columns | {
        "size": len(copy.data),
        "output": copy.output,
        "sha256": hashlib.sha256(copy.data).hexdigest(),
        "crc32": zlib.crc32(copy.data),
        "notices": ",".join(copy.notices),
        "data": copy.data,
    }


def _hash_of(recipient: str, job_id: str) -> str:
    """Return what all the spellings of a name share."""
    return photo.recipient_id(recipient, job_id).hex()


def _failures(connection: sa.Connection, job_id: str) -> list[Row]:
    sql = (
        "SELECT recipient, input, error FROM spreadmark_copies WHERE job_id = :id "
        f"AND error IS NOT NULL ORDER BY photo, person LIMIT {MOST_FAILURES}"
    )
    return rows(connection, sql, id=job_id)


def _closing_account(connection: sa.Connection, job_id: str) -> dict[str, Iterable[object]]:
    """Return the `failures` and `notices` of `models.Copies`."""
    sql = (
        "SELECT DISTINCT photo, input, notices FROM spreadmark_copies "
        "WHERE job_id = :id AND notices <> '' ORDER BY photo"
    )
    codes: dict[str, set[str]] = {}
    for row in rows(connection, sql, id=job_id):
        codes.setdefault(row.input, set()).update(row.notices.split(","))
    return {
        "failures": [failure_in(row) for row in _failures(connection, job_id)],
        "notices": [{"input": name, "codes": sorted(found)} for name, found in codes.items()],
    }


def failure_in(row: Row) -> dict[str, str]:
    """Return the fields of `models.CopyFailure`."""
    problem = json.loads(row.error)
    names = {"recipient": row.recipient, "input": row.input}
    return names | {"code": problem["code"], "detail": problem["detail"]}


def _discard_some(connection: sa.Connection, job_id: str) -> bool:
    """Erase a job's last copies, for a file shrinks from its end. Return whether there were any."""
    ours = "FROM spreadmark_copies WHERE job_id = :id"
    sql = f"SELECT photo, person, size {ours} ORDER BY photo DESC, person DESC LIMIT :most"
    some = rows(connection, sql, id=job_id, most=_ERASED_AT_ONCE_COPIES)
    if not some:
        return False
    sizes = list(itertools.accumulate(row.size for row in some))
    first = some[min(bisect.bisect(sizes, _ERASED_AT_ONCE_BYTES), len(some) - 1)]
    # What is counted is what went, for another process may be erasing them too.
    gone = rows(
        connection,
        f"DELETE {ours} AND (photo, person) >= (:photo, :person) RETURNING size",
        id=job_id,
        photo=first.photo,
        person=first.person,
    )
    sql = "UPDATE spreadmark_tallies SET stored_bytes = stored_bytes - :size WHERE job_id = :id"
    rows(connection, sql, id=job_id, size=sum(row.size for row in gone))
    return True
