"""Erasing a person or an asset from the register and from every job.

A job of copies goes on, and keeps what it made for others. Any other job that names the person
fails if it is live, and is erased if it has a result.
"""

import contextlib
import json
import secrets
import time
from collections.abc import Callable, Iterator
from typing import Any

import sqlalchemy as sa

from spreadmark import SpreadmarkError, photo
from spreadmark_service.database import Database, Row, rows
from spreadmark_service.jobs import files, kinds
from spreadmark_service.jobs.models import LIVE
from spreadmark_service.jobs.store import Store
from spreadmark_service.operations.copies import PhotoCopiesRequest
from spreadmark_service.problems import ServiceError
from spreadmark_service.register.ledger import Order
from spreadmark_service.register.register import register_of
from spreadmark_service.settings import Settings

_INTERRUPTED = ServiceError(
    409, "recipient_erased", "Somebody whom this job may name was erased. Submit it again."
).problem
_NAMING_KINDS = "kind IN ('photo-embed', 'photo-decode', 'photo-trace')"
_TRACE_SECONDS = 15
# A remark quotes only the start of a long name.
_QUOTED_CHARACTERS = 20


def erase_person(settings: Settings, recipient: str) -> None:
    """Erase a person's name and copies. This blocks. After `UNAVAILABLE`, call it again.

    A name that is nowhere is refused, since the person meant may be there under another spelling.
    """
    person, store = photo.person_of(recipient), Store(settings)
    try:
        store.storage.require_reachable()
        # Jobs of copies come before the register, or they would record the person again.
        found = False
        for (job_id,) in store.database.read("SELECT job_id FROM spreadmark_tallies"):
            with contextlib.suppress(sa.exc.IntegrityError):  # the job itself has been erased
                found |= _erase_from_copies(store, job_id, recipient)
        found |= register_of(settings).erase_person(recipient)
        found |= _end_live_jobs(store, person)
        found |= _erase_results(store, lambda body: _names(json.loads(body), person))
        store.database.scrub()
    finally:
        store.database.engine.dispose()
    if not found:
        detail = (
            "Nobody has that name, so nothing was erased. Spell it as the list of copies does, and "
            "in a URL write + as %2B."
        )
        raise ServiceError(404, "recipient_not_found", detail)


def erase_asset(settings: Settings, id: str) -> None:
    """Erase a master, its rows, and the jobs that hold its copies or a trace of them."""
    register, store = register_of(settings), Store(settings)
    try:
        register.assets.name(id)
        store.storage.require_reachable()
        sql = (
            "SELECT DISTINCT job_id FROM spreadmark_copies JOIN spreadmark_jobs ON job_id = id "
            f"WHERE NOT ({LIVE}) AND sha256 IN "
            "(SELECT sent.sha256 FROM spreadmark_ledger AS sent WHERE sent.asset = :asset)"
        )
        for (job_id,) in store.database.read(sql, asset=id):
            store.erase(job_id)
        _erase_results(store, lambda body: id.encode() in body)
        register.erase_asset(id)
    finally:
        store.database.engine.dispose()


def erased() -> ServiceError:
    return ServiceError(409, "recipient_erased", "The recipient was erased.")


def is_erased(database: Database, job_id: str, part: int, recipient: str) -> bool | None:
    """Return whether a person has been erased from a part, or None if the part has ended."""
    sql = "SELECT recipients FROM spreadmark_parts WHERE job_id = :id AND number = :part"
    found = database.read(sql, id=job_id, part=part)
    return next((recipient not in json.loads(names) for (names,) in found), None)


def take_back(database: Database, order: Order) -> None:
    """Erase what the register recorded of a copy whose recipient was being erased meanwhile."""
    database.write("DELETE FROM spreadmark_ledger WHERE id = :id", id=order.id)
    database.write(
        "DELETE FROM spreadmark_aliases WHERE asset = :asset AND person = :person AND NOT EXISTS "
        "(SELECT 1 FROM spreadmark_ledger AS sent WHERE sent.alias = spreadmark_aliases.alias)",
        asset=order.asset,
        person=photo.person_of(order.recipient),
    )
    database.scrub()


def _erase_from_copies(store: Store, job_id: str, recipient: str) -> bool:
    """Turn a person's copies, made or not, into failures of a stand-in. No worker replaces one."""
    person, stand_in = photo.person_of(recipient), f"erased-{secrets.token_hex(4)}"
    sql = "SELECT * FROM spreadmark_parts WHERE job_id = :id"
    # Parts come first, since a part goes only once its copies have rows.
    parts, places = set(), set()
    for part in store.database.read(sql, id=job_id):
        for place, name in enumerate(json.loads(part.recipients), part.first_person):
            if photo.person_of(name) == person:
                parts.add(part.number)
                places.add((part.photo, place, part.input))
    for row in store.files.listing(job_id, recipient):
        if photo.person_of(row.recipient) == person:
            places.add((row.photo, row.person, row.input))

    def erase(connection: sa.Connection) -> list[str | None]:
        gone = [
            row for place in sorted(places) for row in _void(connection, job_id, place, stand_in)
        ]
        # The job's row is held after the copies' rows, as workers do it.
        hold = "UPDATE spreadmark_jobs SET status = status WHERE id = :id RETURNING status"
        for (status,) in rows(connection, hold, id=job_id):
            rows(
                connection,
                "UPDATE spreadmark_tallies SET made = made - :made, failed = failed + :failed, "
                "stored_bytes = stored_bytes - :size WHERE job_id = :id",
                id=job_id,
                made=sum(row.error is None for row in gone),
                failed=len(places) - sum(row.error is not None for row in gone),
                size=sum(row.size for row in gone),
            )
            _erase_from_account(connection, job_id, person, has_rows=status == "succeeded")
        for number in parts:
            _rename_in_part(connection, job_id, number, person, stand_in)
        if places:
            _erase_from_list(connection, job_id, person)
        return [row.file for row in gone]

    sql = "SELECT account FROM spreadmark_tallies WHERE job_id = :id"
    accounts = [json.loads(text) for (text,) in store.database.read(sql, id=job_id)]
    if found := bool(places) or any(_account_without(one, person) != one for one in accounts):
        store.storage.delete(store.database.change(erase))
    return found


def _void(
    connection: sa.Connection, job_id: str, place: tuple[int, int, str], stand_in: str
) -> list[Row]:
    """Put a failure in a copy's place, and return any row that was there."""
    values = dict(zip(("photo", "person", "input"), place, strict=True))
    values |= {"id": job_id, "name": stand_in, "error": erased().problem.model_dump_json()}
    insert = (
        "INSERT INTO spreadmark_copies (job_id, photo, person, input, recipient, recipient_hash, "
        "error) VALUES (:id, :photo, :person, :input, :name, '', :error) "
        "ON CONFLICT DO NOTHING RETURNING 1"
    )
    delete = (
        "DELETE FROM spreadmark_copies WHERE job_id = :id AND photo = :photo AND person = :person "
        "RETURNING size, error, file"
    )
    gone = []
    while not rows(connection, insert, **values):
        gone += rows(connection, delete, **values)
    return gone


def _rename_in_part(
    connection: sa.Connection, job_id: str, number: int, person: str, stand_in: str
) -> None:
    ours, values = "WHERE job_id = :id AND number = :part", {"id": job_id, "part": number}
    for (text,) in rows(connection, f"SELECT recipients FROM spreadmark_parts {ours}", **values):
        names = [stand_in if photo.person_of(one) == person else one for one in json.loads(text)]
        sql = f"UPDATE spreadmark_parts SET recipients = :names {ours}"
        rows(connection, sql, names=json.dumps(names), **values)


def _erase_from_list(connection: sa.Connection, job_id: str, person: str) -> None:
    ours, values = "WHERE job_id = :id AND name = :name", {"id": job_id, "name": kinds.FIELDS}
    for (fields,) in rows(connection, f"SELECT data FROM spreadmark_inputs {ours}", **values):
        request = kinds.unpack("photo-copies", {kinds.FIELDS: fields})
        assert isinstance(request, PhotoCopiesRequest)
        data = kinds.pack(request.without(person))[kinds.FIELDS]
        sql = f"UPDATE spreadmark_inputs SET data = :data, file_size = :size {ours}"
        rows(connection, sql, data=data, size=len(data), **values)


def _erase_from_account(
    connection: sa.Connection, job_id: str, person: str, *, has_rows: bool
) -> None:
    sql = "SELECT account FROM spreadmark_tallies WHERE job_id = :id"
    ((text,),) = rows(connection, sql, id=job_id)
    account = _account_without(json.loads(text), person)
    account |= files.closing_account(connection, job_id) if has_rows else {}
    sql = "UPDATE spreadmark_tallies SET account = :account WHERE job_id = :id"
    rows(connection, sql, id=job_id, account=json.dumps(account))


def _account_without(account: dict[str, Any], person: str) -> dict[str, Any]:
    def plain(text: str) -> str:
        return photo.person_of(text).casefold()

    quote = f'"{plain(person)[:_QUOTED_CHARACTERS]}'
    return account | {
        "remarks": [one for one in account["remarks"] if quote not in plain(one)],
        "failures": [one for one in account["failures"] if not _names(one, person)],
    }


def _end_live_jobs(store: Store, person: str) -> bool:
    sql = f"SELECT id, kind, status FROM spreadmark_jobs WHERE {LIVE} AND {_NAMING_KINDS}"
    searching, found = set(), False
    for job in store.database.read(sql):
        if not (inputs := store.inputs(job.id, [kinds.FIELDS])):
            continue
        fields = json.loads(inputs[kinds.FIELDS])
        if _names(fields, person) or person in map(photo.person_of, _listed(fields)):
            store.fail(job.id, _INTERRUPTED)
            found = True
        elif (job.kind, job.status) == ("photo-trace", "running") and "recipients" not in fields:
            searching.add(job.id)
    # These may have read the name from the register, so their results must be seen.
    deadline = time.monotonic() + _TRACE_SECONDS
    while searching and time.monotonic() < deadline:
        time.sleep(0.1)
        searching &= {job.id for job in store.database.read(sql)}
    for job_id in searching:
        store.fail(job_id, _INTERRUPTED)
    return found


def _listed(fields: dict[str, Any]) -> Iterator[str]:
    with contextlib.suppress(SpreadmarkError):
        yield from photo.candidates_of(fields.get("recipients", "")).names


def _erase_results(store: Store, is_unwanted: Callable[[bytes], bool]) -> bool:
    found = False
    sql = (
        "SELECT id FROM spreadmark_jobs JOIN spreadmark_results ON job_id = id "
        f"WHERE {_NAMING_KINDS} AND media_type = 'application/json'"
    )
    for (job_id,) in store.database.read(sql):
        if (result := store.result(job_id)) and is_unwanted(result.body):
            store.erase(job_id)
            found = True
    return found


def _names(value: object, person: str, field: str = "") -> bool:
    """Return whether JSON has the person as a `recipient`, or as the `text` of a mark."""
    if isinstance(value, dict):
        return any(_names(one, person, name) for name, one in value.items())
    if isinstance(value, list):
        return any(_names(one, person) for one in value)
    is_name = field in ("recipient", "text")
    return is_name and isinstance(value, str) and photo.person_of(value) == person
