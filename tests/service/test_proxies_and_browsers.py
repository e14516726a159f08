"""The service as other people's clients, proxies and pages meet it."""

import contextlib
import json
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.commands import require, run
from tests.servers import Service, eventually
from tests.service.calls import (
    KEY,
    SLOW_SAMPLE,
    TEXT,
    accepted,
    gauge,
    ok,
    photo,
    post,
    problem,
    signal,
    simulate,
)

PREFIX = "/tools/watermark"
FRIEND = "https://app.example"
STRANGER = "https://other.example"


@pytest.fixture(scope="module")
def proxied():
    settings = {
        "root_path": f"{PREFIX}/",
        "allowed_origins": "https://APP.example:443/, http://a:3",
        "allowed_hosts": "marks.example",
    }
    with Service("--no-worker", key=KEY, **settings) as service:
        yield service.listening()


@pytest.mark.parametrize("options", [(), ("-H", "Transfer-Encoding: chunked")])
def test_an_offer_of_http_2_keeps_its_body(service, tmp_path, options):
    require("curl")
    (tmp_path / "signal.png").write_bytes(signal(1024))
    url = f"{service.url}/v1/binary/decode"
    form = ("-F", "image=@signal.png", "-F", f"key={KEY}")
    # The second request reuses the connection.
    replies = run("curl", "-sS", "--http2", "-w", "\\n", *options, *form, url, url, cwd=tmp_path)
    assert [json.loads(reply)["text"] for reply in replies.splitlines()] == [TEXT, TEXT]
    assert "upgrade" not in service.log().lower()


def test_an_offer_of_http_2_keeps_a_body_that_arrives_with_it(client):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": ""}
    reply = client.post("/v1/binary/sample", json={"width": 9, "height": 7}, headers=offer)
    assert ok(reply).headers["watermark-width"] == "9"


@pytest.mark.parametrize("sent", [PREFIX, ""], ids=["kept", "stripped"])
def test_everything_follows_the_prefix_whatever_the_proxy_does_with_it(proxied, sent):
    client = proxied.client
    job = accepted(client.post(f"{sent}/v1/jobs/simulation", json={}))
    assert job.startswith(f"{PREFIX}/v1/jobs/")
    assert job in problem(client.get(f"{sent}{job.removeprefix(PREFIX)}/result"), 409)
    for path in ("", "docs", "static/icon.svg", "static-offline-docs/swagger-ui.css", "healthz"):
        ok(client.get(f"{sent}/{path}"))
    assert client.get(f"{sent}/openapi.json").json()["servers"] == [{"url": PREFIX}]
    assert ok(client.get(f"{sent}/docs/?a=b"), 307).headers["location"] == f"{PREFIX}/docs?a=b"
    assert ok(client.put(job), 405).headers["allow"] == "GET, HEAD, DELETE"


def test_a_request_may_name_its_whole_url(proxied):
    target = f"{proxied.url}{PREFIX}/healthz".encode()
    ok(proxied.client.get("/nothing", extensions={"target": target}))


def test_the_bare_prefix_leads_to_the_page(proxied):
    assert ok(proxied.client.get(PREFIX), 307).headers["location"] == f"{PREFIX}/"


def test_a_page_of_an_allowed_origin_can_call_and_read_our_headers(proxied):
    client, page = proxied.client, {"Origin": FRIEND, "Sec-Fetch-Site": "cross-site"}
    asking = {
        "Access-Control-Request-Method": "DELETE",
        "Access-Control-Request-Headers": "authorization,idempotency-key",
    }
    granted = ok(client.options("/v1/jobs/a", headers=page | asking)).headers
    assert granted["access-control-allow-origin"] == FRIEND
    assert "DELETE" in granted["access-control-allow-methods"]
    assert "idempotency-key" in granted["access-control-allow-headers"]

    replies = [
        ok(post(client, "/v1/photos/embed", photo(), text="a", headers=page)),
        ok(simulate(client, {}, headers=page), 202),
        ok(client.get("/readyz", headers=page), 503),
    ]
    for reply in replies:
        assert reply.headers["access-control-allow-origin"] == FRIEND
        exposed = set(reply.headers["access-control-expose-headers"].lower().split(", "))
        ours = ("watermark-", "location", "retry-after", "x-request-id", "content-disposition")
        assert {name for name in reply.headers if name.startswith(ours)} <= exposed


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": STRANGER, "Sec-Fetch-Site": "cross-site"},
        {"Origin": "http://127.0.0.1:1", "Sec-Fetch-Site": "same-site"},
        {"Origin": f"{FRIEND}.other.example"},
        {"Origin": "null"},
        {"Origin": STRANGER},
    ],
)
def test_a_page_of_any_other_origin_is_refused(proxied, service, headers):
    preflight = headers | {"Access-Control-Request-Method": "POST"}
    for client in (proxied.client, service.client):
        for reply in (
            post(client, "/v1/binary/decode", signal(), headers=headers),
            client.delete("/v1/jobs/a", headers=headers),
            client.options("/v1/binary/decode", headers=preflight),
        ):
            assert "ALLOWED_ORIGINS" in problem(reply, 403, "origin_not_allowed")
            assert "access-control-allow-origin" not in reply.headers
        ok(client.get("/", headers=headers))  # a link to the page


@pytest.mark.parametrize(
    "headers",
    [
        {"Sec-Fetch-Site": "same-origin"},
        {"X-Requested-With": "Spreadmark"},
        {"X-Forwarded-Host": "marks.example"},
        {"Host": "marks.example"},
    ],
)
def test_our_own_page_works_behind_a_proxy(proxied, headers):
    headers = {"Origin": "http://marks.example"} | headers
    assert ok(post(proxied.client, "/v1/binary/decode", signal(), headers=headers)).json()["found"]


@pytest.mark.parametrize(
    "path", ["/healthz", "/readyz", "/docs", "/", "/v1/theory/ber?rate=1&sigma=1", "/v1/jobs/a"]
)
def test_head_is_get_without_the_body(client, path):
    head, get = client.head(path), client.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert int(head.headers["content-length"]) == len(get.content)


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/v1/jobs/a", "GET, HEAD, DELETE"),
        ("/v1/jobs/a/result", "GET, HEAD"),
        ("/healthz", "GET, HEAD"),
        ("/static/icon.svg", "GET, HEAD"),
    ],
)
def test_allow_names_every_method(client, path, allowed):
    assert ok(client.put(path), 405).headers["allow"] == allowed


def test_requests_cut_off_at_shutdown_are_told_so():
    with contextlib.ExitStack() as stack:
        service = stack.enter_context(Service("--no-worker", shutdown_seconds=1)).listening()
        threads, url = stack.enter_context(ThreadPoolExecutor()), httpx.URL(service.url)
        computing = threads.submit(service.client.post, "/v1/binary/sample", json=SLOW_SAMPLE)
        uploading = stack.enter_context(socket.create_connection((url.host, url.port), timeout=60))
        uploading.sendall(
            b"POST /v1/binary/sample HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n"
            b"Content-Type: application/json\r\n\r\n{"
        )
        eventually(lambda: gauge(service.client, "requests_in_progress") == 2)
        service.popen.terminate()
        problem(computing.result(), 503, "shutting_down")
        assert computing.result().headers["retry-after"]
        assert b" 503 " in uploading.recv(100)
        assert service.popen.wait(30) == 0
        assert "Traceback" not in service.log()
