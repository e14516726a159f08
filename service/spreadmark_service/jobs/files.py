"""The files that a job in parts has made, and its failures: a row for each."""

import bisect
import itertools
import json
import time
import zlib
from collections.abc import Iterable
from typing import NamedTuple

import sqlalchemy as sa

from spreadmark import copies, photo
from spreadmark_service.database import Database, Row, rows
from spreadmark_service.database.storage import Kept, Storage
from spreadmark_service.jobs.models import MOST_FAILURES
from spreadmark_service.operations.base import Part
from spreadmark_service.problems import Problem

# SQLite overwrites what it erases, and nobody else can write meanwhile.
_ERASED_AT_ONCE_BYTES, _ERASED_AT_ONCE_FILES = 16 * 2**20, 1000
_PAUSE_FOR_OTHERS_SECONDS = 0.03


class Made(NamedTuple):
    facts: copies.Copy
    data: bytes


class FileStore:
    def __init__(self, database: Database, storage: Storage) -> None:
        self._database, self._storage = database, storage

    def listing(self, job_id: str, recipient: str | None) -> list[Row]:
        """Return all but the bytes of a job's files, or of one person's."""
        return self._database.read(
            "SELECT photo, person, recipient, input, output, sha256, crc32, size, error "
            "FROM spreadmark_copies WHERE job_id = :id "
            + ("" if recipient is None else "AND recipient_hash = :hash ")
            + "ORDER BY person, photo",
            id=job_id,
            hash=recipient and _hash_of(recipient, job_id),
        )

    def read(self, job_id: str, listed: Row) -> bytes | None:
        """Return a file of the `listing`."""
        sql = (
            "SELECT file, data FROM spreadmark_copies "
            "WHERE job_id = :id AND photo = :photo AND person = :person"
        )
        found = self._storage.read(sql, id=job_id, photo=listed.photo, person=listed.person)
        return next((data for _, data in found), None)

    def discard(self, job_id: str, *, deadline: float = float("inf")) -> bool:
        """Erase an ended job's files, a few at a time. Return whether all are gone."""
        while gone := self._database.change(lambda connection: _discard_some(connection, job_id)):
            self._storage.delete(row.file for row in gone)
            time.sleep(_PAUSE_FOR_OTHERS_SECONDS)
            # As we go, or the next request to erase anything would have gigabytes to give back.
            self._database.shrink()
            if time.monotonic() > deadline:
                return False
            time.sleep(_PAUSE_FOR_OTHERS_SECONDS)
        return True


def insert(
    connection: sa.Connection,
    job_id: str,
    part: Part,
    recipient: str,
    outcome: Made | Problem,
    kept: Kept,
) -> bool:
    """Store a file, or why there is none. Return False if there was an outcome already."""
    values: dict[str, object] = {"job_id": job_id, "photo": part.place, "input": part.input}
    values |= {"person": part.recipients[recipient], "recipient": recipient}
    values["recipient_hash"] = _hash_of(recipient, job_id)
    if isinstance(outcome, Problem):
        values["error"] = outcome.model_dump_json()
    else:
        facts, data = outcome
        values |= {"output": facts.output, "sha256": facts.sha256, "size": len(data)}
        values |= {"crc32": zlib.crc32(data), "notices": ",".join(facts.notices)}
        values |= kept._asdict()
    sql = f"INSERT INTO spreadmark_copies ({', '.join(values)}) VALUES (:{', :'.join(values)})"
    return bool(rows(connection, f"{sql} ON CONFLICT DO NOTHING RETURNING 1", **values))


def settled(connection: sa.Connection, job_id: str, part: Part) -> set[str]:
    """Return those of a part's recipients who have an outcome."""
    found = rows(
        connection,
        "SELECT recipient FROM spreadmark_copies "
        "WHERE job_id = :id AND photo = :photo AND person BETWEEN :first AND :last",
        id=job_id,
        photo=part.place,
        first=min(part.recipients.values()),
        last=max(part.recipients.values()),
    )
    return {row.recipient for row in found}


def _hash_of(recipient: str, job_id: str) -> str:
    """Return what all the spellings of a name share."""
    return photo.recipient_id(recipient, job_id).hex()


def failures(connection: sa.Connection, job_id: str) -> list[Row]:
    sql = (
        "SELECT recipient, input, error FROM spreadmark_copies WHERE job_id = :id "
        f"AND error IS NOT NULL ORDER BY photo, person LIMIT {MOST_FAILURES}"
    )
    return rows(connection, sql, id=job_id)


def closing_account(connection: sa.Connection, job_id: str) -> dict[str, Iterable[object]]:
    """Return the `failures` and `notices` of `models.Copies`."""
    sql = (
        "SELECT DISTINCT photo, input, notices FROM spreadmark_copies "
        "WHERE job_id = :id AND notices <> '' ORDER BY photo"
    )
    codes: dict[str, set[str]] = {}
    for row in rows(connection, sql, id=job_id):
        codes.setdefault(row.input, set()).update(row.notices.split(","))
    return {
        "failures": [failure_in(row) for row in failures(connection, job_id)],
        "notices": [{"input": name, "codes": sorted(found)} for name, found in codes.items()],
    }


def failure_in(row: Row) -> dict[str, str]:
    """Return the fields of `models.CopyFailure`."""
    problem = json.loads(row.error)
    names = {"recipient": row.recipient, "input": row.input}
    return names | {"code": problem["code"], "detail": problem["detail"]}


def _discard_some(connection: sa.Connection, job_id: str) -> list[Row]:
    """Erase a job's last rows, for a database's file shrinks from its end. Return them."""
    ours = "FROM spreadmark_copies WHERE job_id = :id"
    sql = f"SELECT photo, person, size {ours} ORDER BY photo DESC, person DESC LIMIT :most"
    some = rows(connection, sql, id=job_id, most=_ERASED_AT_ONCE_FILES)
    if not some:
        return []
    sizes = list(itertools.accumulate(row.size for row in some))
    first = some[min(bisect.bisect(sizes, _ERASED_AT_ONCE_BYTES), len(some) - 1)]
    # What is counted is what went, for another process may be erasing them too.
    gone = rows(
        connection,
        f"DELETE {ours} AND (photo, person) >= (:photo, :person) RETURNING size, file",
        id=job_id,
        photo=first.photo,
        person=first.person,
    )
    sql = "UPDATE spreadmark_tallies SET stored_bytes = stored_bytes - :size WHERE job_id = :id"
    rows(connection, sql, id=job_id, size=sum(row.size for row in gone))
    return gone
