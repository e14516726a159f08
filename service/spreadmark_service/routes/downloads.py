"""The ZIP of a job's copies, sent one copy at a time from wherever the client left off."""

import hashlib
import logging
import re
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from urllib.parse import quote

from fastapi import Request, Response
from starlette.requests import ClientDisconnect
from starlette.responses import StreamingResponse

from spreadmark import copies, photo
from spreadmark.saving import csv_line
from spreadmark_service.database import Row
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
# Windows allows a path 259 UTF-16 units, and unpacks into a folder named after the ZIP. These leave
# 50 for the folder that the ZIP is in.
_LONGEST_STEM, _LONGEST_PATH = 58, 149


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
    # In the register, ids that differ only by case are different people.
    if recipient and job.copies and job.copies.recorded:
        listing = [r for r in listing if photo.person_of(r.recipient) == photo.person_of(recipient)]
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
    paths = {number: short_path(row.output) for number, row in made.items()}
    listed = (copies.Copy(r.recipient, r.input, paths[n], r.sha256) for n, r in made.items())
    members = [Member.holding(copies.MANIFEST, copies.manifest(listed))]
    if failures := [failure_in(row).values() for row in listing if row.error]:
        lines = map(csv_line, (CopyFailure.model_fields, *failures))
        text = "".join(f"{line}\r\n" for line in lines)
        members.append(Member.holding(_FAILURES, text.encode("utf-8-sig")))
    members += (Member(paths[n], row.size, row.crc32, n) for n, row in made.items())
    return ZipLayout(members, job.finished_at or job.created_at)


def short_path(output: str) -> str:
    """Return a copy's path in the ZIP. One that is too long keeps only its recipient's folder."""
    if _units(output) <= _LONGEST_PATH:
        return output
    path = PurePosixPath(output)
    folder, within = output.split("/", 1)
    room = _LONGEST_PATH - _units(f"{folder}/{path.suffix}")
    return f"{folder}/{_cut(path.stem, room, within)}{path.suffix}"


def _cut(name: str, units: int, whole: str) -> str:
    """Return the start of `name`, then a digest of `whole` to keep it distinct, within `units`."""
    tag = f"~{hashlib.sha256(whole.encode()).hexdigest()[:12]}"
    start = name.encode("utf-16-le")[: 2 * (units - len(tag))]
    return start.decode("utf-16-le", errors="ignore") + tag


def _units(text: str) -> int:
    return len(text.encode("utf-16-le")) // 2


def _headers(job: Job, recipient: str | None, size: int) -> dict[str, str]:
    stem = "copies" if recipient is None else copies.folder_name(recipient)
    name = f"{stem if _units(stem) <= _LONGEST_STEM else _cut(stem, _LONGEST_STEM, stem)}.zip"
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
