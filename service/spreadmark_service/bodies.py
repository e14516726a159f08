"""Request bodies, read into memory under the limits.

Starlette's form reader would write each upload over 1 MiB to disk, by way of a thread for every
chunk, and would take a body that was cut short for a whole one.
"""

import asyncio
import base64
import contextlib
import io
import json
import re
import time
from collections import Counter
from collections.abc import AsyncIterator
from typing import Any

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.datastructures import FormData
from starlette.requests import Request

from spreadmark_service.operations.fields import Fields, NamedFile
from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings

# JSON is parsed on the event loop, and no route needs more.
_MAX_JSON_BYTES = 2**20
_MAX_FIELDS = 100
_MAX_REPEATS = 1000
_LONGEST_FILE_NAME = 1024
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
    body = b"".join([chunk async for chunk in _chunks(request, limit, settings)])
    with contextlib.suppress(ValueError, RecursionError):  # FastAPI says what is wrong with it
        json.loads(body, object_pairs_hook=_refuse_repeats)
    return _ReadRequest(request, body)


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> None:
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            raise _given_twice(name)


async def require_none(request: Request, settings: Settings) -> None:
    """Refuse a body, unless it is the empty object that some clients always send."""
    if "content-length" in request.headers or "transfer-encoding" in request.headers:
        async for chunk in _chunks(request, _MAX_JSON_BYTES, settings):
            if chunk.strip() not in (b"", b"{}"):
                detail = "This route takes no body. /docs lists any fields that go in its URL."
                raise ServiceError(422, "unknown_field", detail)


async def read_form(request: Request, settings: Settings) -> Request:
    """Return the request with its form read. Files are bytes or `NamedFile`s, the rest text."""
    _require_within(request, settings.max_request_bytes)
    model = _model_for(request)
    media_type, options = parse_options_header(request.headers.get("content-type"))
    if media_type.lower() != b"multipart/form-data" or b"boundary" not in options:
        name = next((name for name in model.model_fields if name in model.file_fields()), "image")
        raise _malformed(
            f"Send multipart/form-data with the file in `{name}`, as curl -F {name}=@FILE does. "
            "Let your client set the Content-Type, so that it names the boundary."
        )
    try:
        form = _Form(model)
        # The form must not hold its parser: that cycle would keep the upload in memory.
        parser = form.parser(options[b"boundary"])
        async for chunk in _chunks(request, settings.max_request_bytes, settings):
            parser.write(chunk)
    except FormParserError:
        raise _malformed("The body is not valid multipart/form-data.") from None
    if not form.complete:
        raise _malformed("The form ends before its closing boundary. Send the whole body.")
    return _ReadRequest(request, FormData(form.fields))


def _model_for(request: Request) -> type[Fields]:
    """Return the fields that the request's route takes."""
    route = request.scope.get("route")
    return route.body_field.field_info.annotation if route else Fields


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


def _given_twice(name: str) -> ServiceError:
    return _malformed(f"The field `{name[:24]}` is given twice. Send it once.")


class _Form:
    """Collects the parts that the parser finds, copying the data of each just once."""

    def __init__(self, model: type[Fields]) -> None:
        self.fields: list[tuple[str, Any]] = []
        self.complete = False
        self._named = model.fields_of(NamedFile)
        self._repeatable = model.fields_of(list)
        self._parts = self._repeats = 0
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
        if b"name" not in options:
            raise _malformed("A part of the form has no name.")
        name, file_name = options[b"name"].decode(errors="replace"), options.get(b"filename")
        self._count(name)
        # A browser sends a file input that was left empty with an empty file name and no data.
        if not data and not file_name:
            return
        if name not in self._repeatable and any(name == given for given, _ in self.fields):
            raise _given_twice(name)
        if file_name is None:
            self.fields.append((name, _text_if_possible(data)))
        elif name in self._named:
            self.fields.append((name, NamedFile(_file_name(file_name), data)))
        else:
            self.fields.append((name, data))

    def _count(self, name: str) -> None:
        self._repeats += name in self._repeatable
        self._parts += name not in self._repeatable
        if self._repeats > _MAX_REPEATS:
            raise _malformed(f"The form has over {_MAX_REPEATS:,} files. Send them in parts.")
        if self._parts > _MAX_FIELDS:
            raise _malformed(f"The form has over {_MAX_FIELDS} fields.")

    def _end(self) -> None:
        self.complete = True


def _text_if_possible(data: bytes) -> str | bytes:
    # Generated clients send a file without a file name unless they are given one.
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data


def _file_name(sent: bytes) -> str:
    if len(sent) > _LONGEST_FILE_NAME:
        raise _malformed(f"A file's name is over {_LONGEST_FILE_NAME:,} bytes. Shorten it.")
    # As .NET writes a name that is not ASCII.
    if word := re.fullmatch(rb"=\?utf-8\?B\?(.*)\?=", sent, re.IGNORECASE):
        with contextlib.suppress(ValueError):
            sent = base64.b64decode(word[1], validate=True)
    name = _text_if_possible(sent)
    text = name if isinstance(name, str) else name.decode("cp1252", errors="replace")
    return text.replace("%22", '"')  # as browsers write a quotation mark
