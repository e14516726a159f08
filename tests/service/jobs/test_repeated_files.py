"""Files that keep their names, and fields that hold several, from the form to the stored job."""

import asyncio
from typing import Annotated

import httpx
import pytest
from fastapi import FastAPI, Request
from fastapi.routing import APIRoute

from spreadmark_service import bodies, exception_handlers
from spreadmark_service.jobs import kinds
from spreadmark_service.operations.base import Operation
from spreadmark_service.operations.fields import NamedFile, NamedUpload, Upload, Uploads
from spreadmark_service.routes.base import Multipart
from spreadmark_service.settings import Settings
from tests.service.calls import ok, problem


class Example(Operation):
    plain: Upload | None = None
    one: NamedUpload | None = None
    many: Uploads | None = None

    def run(self, settings, progress):
        raise NotImplementedError


class ReadingRoute(APIRoute):
    def get_route_handler(self):
        handler = super().get_route_handler()

        async def read(request: Request):
            return await handler(await bodies.read_form(request, Settings()))

        return read


@pytest.fixture
def send(monkeypatch):
    """Post a form, and return the reply and the operation that a worker would get."""
    monkeypatch.setitem(kinds.KINDS, "example", Example)
    app, got = FastAPI(), []
    app.router.route_class = ReadingRoute
    exception_handlers.install(app)

    @app.post("/")
    def take(fields: Annotated[Example, Multipart]):
        got.append(kinds.unpack("example", kinds.pack(fields)))

    async def post(files):
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
            return await client.post("http://test/", files=files), got[-1] if got else None

    return lambda *files: asyncio.run(post(files))


def test_files_keep_their_names_and_order(send):
    files = [(f'写真 "{n % 7}".jpg', b"\xff%d" % n) for n in range(150)]
    reply, got = send(("plain", ("a", b"a")), ("one", ("b", b"b")), *(("many", f) for f in files))
    ok(reply)
    assert (got.plain, got.one) == (b"a", NamedFile("b", b"b"))
    assert got.many == [NamedFile(*file) for file in files]


@pytest.mark.parametrize(("sent", "name"), [(None, ""), ("=?utf-8?B?w6kuanBn?=", "é.jpg")])
def test_a_name_as_generated_clients_send_it(send, sent, name):
    _, got = send(("many", (sent, b"\xff")))
    assert got.many == [NamedFile(name, b"\xff")]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ([("one", ("a", b"a"))] * 2, "twice"),
        ([("many", ("a", b"a"))] * 1001, "1,000 files"),
        ([("many", ("a" * 1025, b"a"))], "name is over"),
        ([("many", ("a", b"a")), ("many", (None, "a.jpg"))], "send a file"),
    ],
)
def test_what_cannot_be_taken_is_refused(send, files, cause):
    assert cause in problem(send(*files)[0], 422)


def test_a_job_stored_before_files_had_names_is_read(send):
    got = kinds.unpack("example", {"fields.json": b"{}", "one": b"a", "many": b"b"})
    assert (got.one, got.many) == (NamedFile("", b"a"), [NamedFile("", b"b")])
