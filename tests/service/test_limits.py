"""Input past a limit is refused before time or memory is spent on it."""

import contextlib
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import psutil
import pytest

from tests.servers import Service, eventually
from tests.service.calls import (
    ENDLESS,
    FILE_ROUTES,
    KEY,
    SLOW_SAMPLE,
    accepted,
    gauge,
    npy,
    ok,
    photo,
    png_that_claims,
    post,
    problem,
    signal,
    simulate,
)

MIB = 2**20
MULTIPART = {"Content-Type": "multipart/form-data; boundary=b"}
OPENING = b'--b\r\nContent-Disposition: form-data; name="image"; filename="a"\r\n\r\n'


@pytest.fixture(scope="module")
def capped():
    """An API with the default size limits, small queues, and 256 MiB of memory to spare."""
    settings = {"max_concurrent_requests": 1, "max_waiting_requests": 1, "max_queued_jobs": 2}
    with Service("--no-worker", upload_timeout_seconds=1, **settings) as service:
        service.listening().wait_for(lambda: service.records("Kernels ready"))
        process = psutil.Process(service.pid)
        if sys.platform == "linux":
            process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + 256 * MIB,) * 2)
        yield service


@contextlib.contextmanager
def cheaply(service):
    """Fail if the service computes for a second. Unlike the clock, that holds under any load."""
    process = psutil.Process(service.pid)
    before = sum(process.cpu_times()[:2])
    yield
    assert sum(process.cpu_times()[:2]) - before < 1


@contextlib.contextmanager
def started_upload(service, length):
    """Send the head of a request and no more. Yield a file of the reply."""
    url = httpx.URL(service.url)
    with socket.create_connection((url.host, url.port), timeout=30) as connection:
        connection.sendall(
            f"POST /v1/photos/decode HTTP/1.1\r\nHost: test\r\nContent-Length: {length}\r\n"
            f"Content-Type: {MULTIPART['Content-Type']}\r\n\r\n".encode()
        )
        with connection.makefile("rb") as reply:
            yield reply


def in_progress(client):
    return gauge(client, "requests_in_progress")


def test_a_declared_length_is_refused_before_the_body_is_sent(capped):
    with started_upload(capped, 128 * MIB + 1) as reply:
        assert b" 413 " in reply.readline()


def test_a_chunked_body_is_refused_at_the_limit(capped):
    chunks = iter([OPENING, *[bytes(MIB)] * 400])
    with cheaply(capped):
        reply = capped.client.post("/v1/photos/decode", content=chunks, headers=MULTIPART)
    assert reply.request.headers["transfer-encoding"] == "chunked"
    assert "134,217,728" in problem(reply, 413, "request_too_large")


def test_json_has_a_lower_limit(capped):
    problem(simulate(capped.client, {"rates": [0.5] * MIB}), 413, "request_too_large")


def test_a_stalled_upload_gives_up_its_place(capped):
    with started_upload(capped, 1000) as reply:
        assert b" 408 " in reply.readline()
    assert in_progress(capped.client) == 0


@pytest.mark.parametrize(("path", "fields"), FILE_ROUTES.items())
def test_too_many_pixels_are_refused_from_the_header(capped, path, fields):
    for side in (15_000, 2**30):
        with cheaply(capped):
            reply = post(capped.client, f"/v1/{path}", png_that_claims(side, side), **fields)
        assert "210,000,000" in problem(reply, 413, "too_many_pixels")


def test_other_ways_to_too_many_pixels_are_refused(capped):
    client, huge = capped.client, png_that_claims(15_000, 15_000)
    array = npy(np.zeros((10, 10), np.float32)).replace(b"(10, 10), }      ", b"(20000, 20000), }")
    with cheaply(capped):
        replies = [
            post(client, "/v1/binary/decode", array, key=KEY),
            post(client, "/v1/binary/decode", signal(), key=KEY, original=huge),
            post(client, "/v1/photos/attack", png_that_claims(1000, 1000), scale=16),
            client.post("/v1/binary/sample", json={"width": 15_000, "height": 15_000}),
            simulate(client, {"width": 15_000, "height": 15_000}),
        ]
    for reply in replies:
        problem(reply, 413, "too_many_pixels")


def test_long_work_is_sent_to_the_job_route(capped):
    fields = {"key": KEY, "method": "gibbs", "estimator": "map", "rate": 0.5}
    with cheaply(capped):
        reply = post(capped.client, "/v1/binary/decode", png_that_claims(2000, 2000), **fields)
    assert "/v1/jobs/binary-decode" in problem(reply, 422, "too_much_work")


def test_a_full_queue_says_when_to_try_again(capped):
    client, headers = capped.client, {"Idempotency-Key": "first"}
    jobs = [accepted(simulate(client, ENDLESS, headers=h)) for h in (headers, None)]
    refused = simulate(client, ENDLESS)
    problem(refused, 429, "queue_full")
    assert int(refused.headers["retry-after"]) > 0
    assert accepted(simulate(client, ENDLESS, headers=headers)) == jobs[0]
    ok(client.delete(jobs[1]))
    accepted(simulate(client, ENDLESS))


def test_requests_wait_their_turn_and_one_too_many_is_refused(capped):
    client = capped.client
    with ThreadPoolExecutor() as threads:
        slow = threads.submit(client.post, "/v1/binary/sample", json=SLOW_SAMPLE, timeout=3)
        eventually(lambda: in_progress(client) == 1)
        waiting = threads.submit(post, client, "/v1/binary/binarize", photo())
        eventually(lambda: in_progress(client) == 2)

        refused = post(client, "/v1/binary/binarize", photo())
        problem(refused, 429, "too_many_requests")
        assert int(refused.headers["retry-after"]) > 0
        ok(client.get("/healthz"))
        assert not waiting.done()

        # The slow request's client gives up, which stops its work and frees the one place.
        with pytest.raises(httpx.ReadTimeout):
            slow.result()
        with cheaply(capped):
            ok(waiting.result())
    eventually(lambda: [r for r in capped.records("POST /v1/binary/sample") if r["status"] == 499])
