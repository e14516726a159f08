"""Nothing stays behind: not an upload, not a client that dawdles, not work that nobody awaits."""

import contextlib
import io
import select
import socket
import sqlite3

import httpx
import psutil
import pytest
from PIL import Image

from tests.pictures import saved
from tests.servers import Service, eventually
from tests.service.calls import accepted, gauge, ok, png_that_claims, post, problem, simulate

pytestmark = pytest.mark.slow

MIB = 2**20
PLACES = 3


@pytest.fixture(scope="module")
def api():
    limits = {"max_concurrent_requests": 1, "max_waiting_requests": PLACES - 1}
    with Service("--no-worker", upload_timeout_seconds=2, **limits) as service:
        service.listening().wait_for(lambda: service.records("Kernels ready"))
        yield service


def connected(service, request):
    url = httpx.URL(service.url)
    connection = socket.create_connection((url.host, url.port), timeout=60)
    connection.sendall(request.encode())
    return connection


def upload_head(length):
    return (
        f"POST /v1/binary/sample HTTP/1.1\r\nHost: a\r\nContent-Length: {length}\r\n"
        "Content-Type: application/json\r\n\r\n"
    )


def has_news(connection, seconds):
    return bool(select.select([connection], [], [], seconds)[0])


def left(service, request):
    return [record for record in service.records(request) if record["status"] == 499]


@pytest.mark.parametrize(
    ("start", "fields", "status"),
    [
        (saved(Image.new("L", (8, 8))), {}, 200),
        (b"not an image", {}, 415),
        (b"", {"no_such_field": 1}, 422),
    ],
    ids=["served", "unreadable", "invalid"],
)
def test_memory_stays_flat_over_many_uploads(api, start, fields, status):
    file, process = start.ljust(24 * MIB, b"\1"), psutil.Process(api.pid)
    before = process.memory_info().rss
    for _ in range(5):
        ok(post(api.client, "/v1/binary/binarize", file, **fields), status)
    eventually(lambda: process.memory_info().rss - before < len(file), 5)


def test_an_upload_that_trickles_is_cut_however_well_it_began(api):
    with connected(api, upload_head(MIB) + " " * (MIB // 2)) as connection:
        for _ in range(100):
            if has_news(connection, 0.2):
                break
            connection.sendall(b" ")
        else:
            pytest.fail("The upload was never cut.")
        assert b" 408 " in connection.recv(100)
    assert gauge(api.client, "requests_in_progress") == 0


def test_a_slow_upload_that_keeps_going_is_served(api):
    body, pieces = b'{"width": 8, "height": 8}', 15
    with connected(api, upload_head(pieces * 4096 + len(body))) as connection:
        for _ in range(pieces):
            assert not has_news(connection, 0.2)
            connection.sendall(b" " * 4096)
        connection.sendall(body)
        assert b" 200 " in connection.recv(100)


def test_a_request_whose_head_never_ends_is_cut(api):
    with (
        connected(api, "GET /healthz HTTP/1.1\r\n") as stalled,
        contextlib.suppress(ConnectionError),
    ):
        assert stalled.recv(100) == b""


def finished_job(service, size):
    """Return a job with a result of any size, put there as a worker would."""
    job = accepted(simulate(service.client, {}))
    job_id = job.rpartition("/")[2]
    with contextlib.closing(sqlite3.connect(service.data_dir / "jobs.sqlite")) as file, file:
        file.execute("UPDATE spreadmark_jobs SET status = 'succeeded' WHERE id = ?", [job_id])
        sql = "INSERT INTO spreadmark_results VALUES (?, 'image/png', '{}', randomblob(?), NULL, 0)"
        file.execute(sql, [job_id, size])
    return job


def test_stalled_downloads_count_and_are_cut(api):
    large, small = finished_job(api, 16 * MIB), finished_job(api, 100)
    with contextlib.ExitStack() as stack:
        request = f"GET {large}/result HTTP/1.1\r\nHost: a\r\n\r\n"
        stalled = [stack.enter_context(connected(api, request)) for _ in range(PLACES + 1)]
        statuses = sorted(connection.recv(12)[-3:] for connection in stalled)
        assert statuses == [b"200"] * PLACES + [b"429"]
        ok(api.client.get(f"{small}/result"))
        eventually(lambda: gauge(api.client, "requests_in_progress") == 0)
    assert len(ok(api.client.get(f"{large}/result")).content) == 16 * MIB
    assert "Traceback" not in api.log()


def test_an_abandoned_long_poll_ends(api):
    job = accepted(simulate(api.client, {}))
    with pytest.raises(httpx.ReadTimeout):
        api.client.get(job, params={"wait": 300}, timeout=0.3)
    eventually(lambda: left(api, f"GET {job}"), 20)


def test_a_long_attack_is_refused_from_its_header(api):
    edits = {"rotate": 5, "perspective": 0.1, "blur": 50, "sigma": 5}
    reply = post(api.client, "/v1/photos/attack", png_that_claims(14_000, 14_000), **edits)
    problem(reply, 422, "too_much_work")


def test_an_attack_stops_when_its_client_has_gone(api):
    edits = {"rotate": "5", "scale": "16", "blur": "50", "sigma": "5"}
    request = httpx.Request(
        "POST",
        api.url,
        data=edits,
        files={"image": io.BytesIO(saved(Image.new("RGB", (400, 400))))},
    )
    body = request.read()
    head = upload_head(len(body)).replace("binary/sample", "photos/attack")
    with connected(api, head.replace("application/json", request.headers["content-type"])) as sent:
        sent.sendall(body)
        process = psutil.Process(api.pid)
        idle = process.cpu_times().user
        eventually(lambda: process.cpu_times().user - idle > 0.2)
    # Work that ran to its end would have been answered, and logged as a 200.
    eventually(lambda: left(api, "POST /v1/photos/attack"))
