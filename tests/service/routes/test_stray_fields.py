"""No route ignores a field, wherever it is sent."""

import re

import pytest

from spreadmark_service.app import create_app
from spreadmark_service.settings import Settings
from tests.servers import Service
from tests.service.calls import KEY, accepted, ok, problem, simulate

SETTINGS = {"key": KEY, "public_check": True, "max_checks_per_minute": 1000}
every_route = pytest.mark.parametrize(
    ("method", "path", "operation"),
    [
        pytest.param(method, re.sub(r"\{\w+\}", "a", path), operation, id=f"{method} {path}")
        for path, methods in create_app(Settings(**SETTINGS)).openapi()["paths"].items()
        for method, operation in methods.items()
    ],
)


@pytest.fixture(scope="module")
def client():
    with Service("--no-worker", **SETTINGS) as service:
        yield service.listening().client


def body_types(operation):
    return operation.get("requestBody", {}).get("content", {})


@every_route
def test_an_unknown_field_is_refused_wherever_it_is(client, method, path, operation):
    for query in ("stray=1", "stray=", "stray"):
        problem(client.request(method, f"{path}?{query}"), 422, "unknown_field")
    takes = body_types(operation)
    for kind, body in [
        ("application/json", {"json": {"stray": 1}}),
        ("multipart/form-data", {"files": {"stray": (None, "1")}}),
        ("multipart/form-data", {"files": {"stray": b"\xff"}}),
        ("urlencoded", {"data": {"stray": 1}}),
        ("chunked", {"content": iter([b"stray=1"])}),
    ]:
        code = "unknown_field" if kind in takes or not takes else "malformed_body"
        problem(client.request(method, path, **body), 422, code)


@every_route
def test_a_repeated_field_is_refused(client, method, path, operation):
    replies = [
        client.request(method, path, params=[(field["name"], 1), (field["name"], 2)])
        for field in operation.get("parameters", [])
        if field["in"] == "query" and field["schema"].get("type") != "array"
    ]
    if "application/json" in body_types(operation):
        headers = {"Content-Type": "application/json"}
        replies.append(client.request(method, path, content='{"a":1,"a":2}', headers=headers))
    elif body_types(operation):
        replies.append(client.request(method, path, files=[("key", (None, "a"))] * 2))
    for reply in replies:
        assert "twice" in problem(reply, 422)


def test_a_delete_for_one_recipient_erases_nothing(client):
    job = accepted(simulate(client, {}))
    for status in ("queued", "cancelled"):
        problem(client.delete(job, params={"recipient": "u2"}), 422, "unknown_field")
        problem(client.request("DELETE", job, json={"recipient": "u2"}), 422, "unknown_field")
        assert ok(client.get(job)).json()["status"] == status
        assert client.request("DELETE", job, json={}).is_success
    problem(client.get(job), 404)


def test_a_list_may_be_repeated_and_a_link_to_a_page_may_have_a_query(client):
    for path in ("/", "/check", "/docs"):
        ok(client.get(path, params={"utm_source": "a"}))
    curves = [ok(client.get(f"/v1/theory/curve?rate={r}")).json() for r in ("1,0.5", "1&rate=0.5")]
    assert curves[0] == curves[1]
