"""The page and /docs on plain http, under a path prefix, behind a proxy that rewrites Host."""

import contextlib
import hashlib
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from playwright.sync_api import expect

from spreadmark import photo
from tests.servers import Service
from tests.service import calls
from tests.service.web.steps import SEEDED, download, upload

PREFIX = "/tools/marks"


@contextlib.contextmanager
def proxy(client, *, strips):
    """Yield the address of a proxy that passes on what lies under the prefix, and nothing else."""

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            if not self.path.startswith(PREFIX):
                return self.send_error(404)
            path = self.path.removeprefix(PREFIX) if strips else self.path
            headers = {k: v for k, v in self.headers.items() if k.lower() != "host"}
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            # The tab may close, and the service stop, with a request under way.
            with contextlib.suppress(ConnectionError, httpx.TransportError):
                reply = client.request(self.command, path, headers=headers, content=body)
                self.send_response_only(reply.status_code)
                for name, value in reply.headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(reply.content)

        do_GET = do_POST = forward

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://office.test:{server.server_port}{PREFIX}"
        server.shutdown()


@pytest.fixture(scope="module")
def prefixed():
    with Service("--no-worker", root_path=PREFIX) as started:
        yield started.listening()


def test_a_key_is_made_and_a_photo_marked_with_it(page, prefixed):
    with proxy(prefixed.client, strips=False) as url:
        page.goto(url)
        assert not page.evaluate("() => isSecureContext")
        keys = []
        for _ in range(2):
            page.get_by_role("button", name="Make a key").click()
            keys.append(page.get_by_label("Key", exact=True).input_value())
        assert keys[0] != keys[1]
        assert re.fullmatch("[0-9a-z]{26}", keys[1])

        page.evaluate(f"() => {{ {SEEDED} }}")
        page.get_by_role("button", name="Make a key").click()
        page.get_by_label("Photo to mark").set_input_files(upload(calls.photo()))
        page.get_by_label("Message", exact=True).fill("hello")
        page.get_by_role("button", name="Mark the photo").click()
        expect(page.locator("#mark-summary")).to_contain_text("hello")
        key = page.get_by_label("Key", exact=True).input_value()
        assert photo.decode(download(page, "Download")[1], key=key).text == "hello"

        # Here the browser lends the page no SHA-256. Padding takes a new block at 56 bytes.
        texts = ["x" * length for length in (0, 55, 56, 64, 100_000)]
        digests = page.evaluate(
            "async texts => Promise.all(texts.map((await import('./static/sha256.js')).sha256))",
            texts,
        )
        assert digests == [hashlib.sha256(text.encode()).hexdigest() for text in texts]


def test_the_docs_send_their_requests_through_the_proxy(page, prefixed):
    with proxy(prefixed.client, strips=True) as url:
        page.goto(f"{url}/docs#/binary/sample_prior")
        page.get_by_role("button", name="Try it out").click()
        with page.expect_response(f"{url}/v1/binary/sample") as reply:
            page.get_by_role("button", name="Execute").click()
        assert reply.value.status == 200, reply.value.text()
