"""Request bodies, read into memory under the limits.

Starlette's form reader would write each upload over 1 MiB to disk, by way of a thread for every
chunk, and would take a body that was cut short for a whole one.
"""

import asyncio
import io
import time
from collections.abc import AsyncIterator
from typing import Any

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.datastructures import FormData
from starlette.requests import Request

from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings

# JSON is parsed on the event loop, and no route needs more.
_MAX_JSON_BYTES = 2**20
_MAX_FIELDS = 100
# An upload may fall UPLOAD_TIMEOUT_SECONDS behind this pace, which any working link keeps.
_SLOWEST_BYTES_PER_SECOND = 4096


class _ReadRequest(Request):
    """A request whose body has been read already."""

    def __init__(self, request: Request, content: Any) -> None:
        super().__init__(request.scope, request.receive)
        self._content = content

    async def body(self) -> Any:
        return self._content

    async def form(self, **_: Any) -> Any:  # type: ignore[override]
        return self._content


async def read_json(request: Request, settings: Settings) -> Request:
    """Return the request with its JSON body read."""
    media_type, _ = parse_options_header(request.headers.get("content-type", "").lower())
    if media_type != b"application/json":
        raise _malformed("Send a JSON object, with the header Content-Type: application/json.")
    limit = min(_MAX_JSON_BYTES, settings.max_request_bytes)
    return _ReadRequest(request, b"".join([c async for c in _chunks(request, limit, settings)]))


async def read_form(request: Request, settings: Settings) -> Request:
    """Return the request with its form read. Files are bytes, and other fields are text."""
    _require_within(request, settings.max_request_bytes)
    media_type, options = parse_options_header(request.headers.get("content-type"))
    if media_type.lower() != b"multipart/form-data" or b"boundary" not in options:
        raise _malformed(
            "Send multipart/form-data with the file in `image`, as curl -F image=@photo.jpg does. "
            "Let your client set the Content-Type, so that it names the boundary."
        )
    try:
        form = _Form()
        # The form must not hold its parser: that cycle would keep the upload in memory.
        parser = form.parser(options[b"boundary"])
        async for chunk in _chunks(request, settings.max_request_bytes, settings):
            parser.write(chunk)
    except FormParserError:
        raise _malformed("The body is not valid multipart/form-data.") from None
    if not form.complete:
        raise _malformed("The form ends before its closing boundary. Send the whole body.")
    return _ReadRequest(request, FormData(form.fields))


async def _chunks(request: Request, limit: int, settings: Settings) -> AsyncIterator[bytes]:
    _require_within(request, limit)
    stream = request.stream()
    received = 0
    patience = settings.upload_timeout_seconds
    while True:
        asked = time.monotonic()
        try:
            async with asyncio.timeout(patience):
                chunk = await anext(stream, None)
        except TimeoutError:
            raise _too_slow(settings) from None
        if chunk is None:
            return
        earned = len(chunk) / _SLOWEST_BYTES_PER_SECOND - (time.monotonic() - asked)
        patience = min(patience + earned, settings.upload_timeout_seconds)
        received += len(chunk)
        if received > limit:
            raise _too_large(limit)
        yield chunk


def _require_within(request: Request, limit: int) -> None:
    if int(request.headers.get("content-length", 0)) > limit:
        raise _too_large(limit)


def _too_large(limit: int) -> ServiceError:
    detail = f"The request is over the limit of {limit:,} bytes. Send a smaller one."
    return ServiceError(413, "request_too_large", detail)


def _too_slow(settings: Settings) -> ServiceError:
    detail = (
        f"The upload stalled, or fell {settings.upload_timeout_seconds:g} s behind a pace of "
        f"{_SLOWEST_BYTES_PER_SECOND:,} bytes a second. Send it again."
    )
    return ServiceError(408, "upload_timeout", detail, {"Connection": "close"})


def _malformed(detail: str) -> ServiceError:
    return ServiceError(422, "malformed_body", detail)


class _Form:
    """Collects the parts that the parser finds, copying the data of each just once."""

    def __init__(self) -> None:
        self.fields: dict[str, Any] = {}
        self.complete = False
        self._parts = 0
        self._headers: list[tuple[bytearray, bytearray]] = []
        self._data = io.BytesIO()

    def parser(self, boundary: bytes) -> MultipartParser:
        return MultipartParser(
            boundary,
            {
                "on_header_begin": lambda: self._headers.append((bytearray(), bytearray())),
                "on_header_field": lambda data, i, j: self._headers[-1][0].extend(data[i:j]),
                "on_header_value": lambda data, i, j: self._headers[-1][1].extend(data[i:j]),
                "on_part_data": self._add_data,
                "on_part_end": self._end_part,
                "on_end": self._end,
            },
        )

    def _add_data(self, data: bytes, start: int, end: int) -> None:
        self._data.write(memoryview(data)[start:end])

    def _end_part(self) -> None:
        headers = {bytes(name.lower()): bytes(value) for name, value in self._headers}
        _, options = parse_options_header(headers.get(b"content-disposition"))
        data = self._data.getvalue()
        self._headers.clear()
        self._data = io.BytesIO()
        self._parts += 1
        if self._parts > _MAX_FIELDS:
            raise _malformed(f"The form has over {_MAX_FIELDS} fields.")
        if b"name" not in options:
            raise _malformed("A part of the form has no name.")
        name = options[b"name"].decode(errors="replace")
        # A browser sends a file input that was left empty with an empty file name and no data.
        if not data and not options.get(b"filename"):
            return
        if name in self.fields:
            raise _malformed(f"The field `{name[:24]}` is given twice. Send it once.")
        self.fields[name] = data if b"filename" in options else _text_if_possible(data)

    def _end(self) -> None:
        self.complete = True


def _text_if_possible(data: bytes) -> str | bytes:
    # Generated clients send a file without a file name unless they are given one.
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data
