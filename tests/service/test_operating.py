"""The token, health, metrics, logs and settings."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.servers import Process, Service, eventually
from tests.service.calls import KEY, KEY_TRACE, TEXT, accepted, ok, post, problem, signal, simulate

TOKEN = "s3cret-token"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture(scope="module")
def guarded():
    slips = {"threads": "two"}
    with Service("--no-worker", api_token=TOKEN, key=KEY, log_level="debug", **slips) as service:
        service.listening().wait_for(lambda: service.records("Kernels ready"))
        yield service


def test_every_operation_but_health_needs_the_token_and_says_so(guarded):
    spec = ok(guarded.client.get("/openapi.json")).json()
    for path, methods in spec["paths"].items():
        for method, operation in methods.items():
            reply = guarded.client.request(method, path)
            protected = path not in ("/healthz", "/readyz")
            assert (reply.status_code == 401) == ("security" in operation) == protected, path


@pytest.mark.parametrize(
    "offered", ["Bearer", "Bearer wrong", f"Bearer {TOKEN}x", f"Basic {TOKEN}", TOKEN, "Bearer é"]
)
def test_a_wrong_token_is_refused(guarded, offered):
    reply = guarded.client.get("/metrics", headers={"Authorization": offered.encode()})
    problem(reply, 401, "unauthorized")
    assert reply.headers["www-authenticate"] == "Bearer"


def test_the_operators_key_serves_when_none_is_sent(guarded):
    def text(**fields):
        reply = post(guarded.client, "/v1/binary/decode", signal(), headers=BEARER, **fields)
        return ok(reply).json()["text"]

    assert (text(), text(key=""), text(key="another")) == (TEXT, TEXT, None)
    assert KEY_TRACE not in guarded.log()
    assert TOKEN not in guarded.log()


def test_a_bad_thread_count_is_logged(guarded):
    (bad,) = guarded.records("SPREADMARK_")
    assert bad["message"].startswith("SPREADMARK_THREADS must be")


def test_without_a_worker_the_service_is_alive_but_not_ready(guarded):
    assert ok(guarded.client.get("/healthz")).json() == {"status": "ok"}
    assert "worker" in problem(guarded.client.get("/readyz"), 503, "not_ready")


def test_the_service_listens_on_loopback_and_keeps_its_database_private(service):
    assert httpx.URL(service.url).host == "127.0.0.1"
    assert {file.stat().st_mode & 0o777 for file in service.data_dir.iterdir()} == {0o600}


def test_a_request_is_logged_under_its_id(service):
    made, kept, replaced = (
        service.client.get("/v1/theory/ber", headers=headers).headers["x-request-id"]
        for headers in ({}, {"X-Request-ID": "mine-1"}, {"X-Request-ID": "a b"})
    )
    assert kept == "mine-1"
    assert made != replaced != "a b"
    (record,) = eventually(lambda: [r for r in service.records("GET") if r["request_id"] == made])
    assert (record["path"], record["status"], record["level"]) == ("/v1/theory/ber", 422, "info")
    assert all(json.loads(line)["time"] for line in service.log().splitlines())


def test_metrics_count_requests_by_route_and_jobs_by_status(guarded):
    client = guarded.client
    client.get(accepted(simulate(client, {}, headers=BEARER)), headers=BEARER)
    client.get("/some/path/of/a/scanner")
    text = ok(client.get("/metrics", headers=BEARER)).text
    values = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert values["spreadmark_requests_total", "GET", "/v1/jobs/{id}", "200"] == 1
    assert values["spreadmark_jobs", "queued"] == values["spreadmark_database_up",] == 1
    assert values["spreadmark_workers",] == 0
    assert "scanner" not in text


def test_a_wrong_route_or_method_is_a_problem_too(client):
    problem(client.get("/v1/nothing"), 404, "not_found")
    reply = client.get("/v1/binary/embed")
    problem(reply, 405, "method_not_allowed")
    assert reply.headers["allow"] == "POST"


def test_concurrent_requests_give_the_same_result(client):
    def decode(_):
        return ok(post(client, "/v1/binary/decode", signal(256), key=KEY)).content

    with ThreadPoolExecutor(6) as threads:
        assert set(threads.map(decode, range(6))) == {decode(None)}


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"max_pixels": "lots"}, "SPREADMARK_MAX_PIXELS"),
        ({"database_url": f"mysql://me:{KEY}@localhost/jobs"}, "SPREADMARK_DATABASE_URL"),
        ({"database_url": f"postgresql://me:{KEY}@localhost:port/a"}, "SPREADMARK_DATABASE_URL"),
        ({"database_url": f"postgresql://me:a@{KEY}@localhost/a"}, "%40"),
        ({"data_dir": "/dev/null/jobs"}, "SPREADMARK_DATA_DIR"),
    ],
)
def test_a_bad_setting_is_named_at_once(settings, named):
    with Process("serve", "--port", "0", **settings) as process:
        assert process.popen.wait(60) == 1
        assert named in process.log()
        assert "Traceback" not in process.log()
        assert KEY_TRACE not in process.log()


def test_a_port_in_use_is_named(service):
    with Process("serve", "--no-worker", "--port", str(httpx.URL(service.url).port)) as second:
        assert second.popen.wait(60) == 1
        assert "already in use" in second.log()


def test_the_command_line_starts_without_the_heavy_imports():
    code = "import sys, spreadmark_service.cli; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "fastapi", "dbos", "pydantic"} & set(modules)
