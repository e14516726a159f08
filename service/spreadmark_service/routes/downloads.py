"""The ZIP of a job's copies, sent one copy at a time from wherever the client left off."""

import hashlib
import logging
import re
from collections.abc import AsyncIterator
from dataclasses import dataclass
from urllib.parse import quote

from fastapi import Request, Response
from starlette.requests import ClientDisconnect
from starlette.responses import StreamingResponse

from spreadmark import copies
from spreadmark.saving import csv_line
from spreadmark_service.jobs.database import Row
from spreadmark_service.jobs.files import failure_in
from spreadmark_service.jobs.models import CopyFailure, Job
from spreadmark_service.operations.base import File
from spreadmark_service.problems import ServiceError
from spreadmark_service.resources import resources_of
from spreadmark_service.routes import replies
from spreadmark_service.routes.zip_layout import Member, ZipLayout

_log = logging.getLogger(__name__)

ZIP = "application/zip"
RANGES: replies.Replies = {
    206: {
        "description": "The part of a ZIP that `Range` asked for.",
        "headers": {"Content-Range": replies.header("string", "Which bytes these are.")},
        "content": {ZIP: {"schema": {"type": "string", "format": "binary"}}},
    }
} | replies.problems(416)

_FAILURES = "failures.csv"


@dataclass(frozen=True, kw_only=True)
class _Zip(File):
    key_name: str | None


async def zip_of_copies(request: Request, job: Job, recipient: str | None) -> Response:
    """Reply with all the copies of a job that has succeeded, or with one person's."""
    resources = resources_of(request)
    # Elsewhere an empty field is an absent one. Here that would give one person everyone's copies.
    if len(request.query_params.getlist("recipient")) != bool(recipient):
        detail = "Give one name as `recipient`, or leave it out to get everyone's copies."
        raise ServiceError(422, "invalid_value", detail)
    resources.admission.admit(request)
    listing = await resources.jobs.files(job, recipient)
    if not listing:
        detail = "This job has no such `recipient`. In a URL, write a + in a name as %2B."
        raise ServiceError(404, "recipient_not_found", detail)
    archive = await resources.checking_pool.run(request, lambda _: _archive(job, listing))
    headers = _headers(job, listing[0].recipient if recipient else None, archive.size)
    asked = _span(request, archive.size, headers["ETag"])
    span = asked or range(archive.size)
    headers["Content-Length"] = str(len(span))
    if asked:
        headers["Content-Range"] = f"bytes {span[0]}-{span[-1]}/{archive.size}"

    async def body() -> AsyncIterator[bytes]:
        for content, part in () if request.scope.get("without_body") else archive.pieces(span):
            if isinstance(content, int):
                try:
                    content = await resources.jobs.file(job, listing[content])
                except ServiceError as error:
                    # It is too late for a status. The client sees that bytes are missing.
                    _log.warning("A download was cut short: %s", error.problem.code)
                    raise ClientDisconnect from None
            yield content[part]

    return StreamingResponse(body(), 206 if asked else 200, headers, ZIP)


def _archive(job: Job, listing: list[Row]) -> ZipLayout:
    made = {number: row for number, row in enumerate(listing) if row.error is None}
    listed = (copies.Copy(r.recipient, r.input, r.output, r.sha256) for r in made.values())
    members = [Member.holding(copies.MANIFEST, copies.manifest(listed))]
    if failures := [failure_in(row).values() for row in listing if row.error]:
        lines = map(csv_line, (CopyFailure.model_fields, *failures))
        members.append(Member.holding(_FAILURES, "".join(f"{x}\r\n" for x in lines).encode()))
    members += (Member(row.output, row.size, row.crc32, number) for number, row in made.items())
    return ZipLayout(members, job.finished_at or job.created_at)


def _headers(job: Job, recipient: str | None, size: int) -> dict[str, str]:
    name = f"{'copies' if recipient is None else copies.folder_name(recipient)}.zip"
    digest = hashlib.sha256(f"{job.id} {recipient} {size}".encode()).hexdigest()
    # For clients that know no `filename*`, the name must still differ from person to person.
    plain = name if name.isascii() else f"copies-{digest[:12]}.zip"
    key_name = job.copies.key_name if job.copies else None
    facts = _Zip(body=b"", media_type=ZIP, stem="copies", extension="zip", key_name=key_name)
    return facts.reply().headers | {
        "Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name)}",
        "Accept-Ranges": "bytes",
        "ETag": f'"{digest[:32]}"',
    }


def _span(request: Request, size: int, etag: str) -> range | None:
    """Return the one range of bytes that is asked for. Any other `Range` may be ignored."""
    asked = re.fullmatch(r"bytes=([0-9]{0,18})-([0-9]{0,18})", request.headers.get("range", ""))
    if not asked or not any(asked.groups()) or request.headers.get("if-range", etag) != etag:
        return None
    first, last = asked.groups()
    if first:
        span = range(int(first), min(int(last or size) + 1, size))
    else:
        span = range(max(0, size - int(last)), size)
    if not span:
        detail = f"The ZIP has {size:,} bytes, and the range holds none of them."
        raise ServiceError(
            416, "range_not_satisfiable", detail, {"Content-Range": f"bytes */{size}"}
        )
    return span
