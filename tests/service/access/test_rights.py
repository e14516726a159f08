"""Every route in the OpenAPI document, against every right."""

import pytest
from fastapi import APIRouter

from spreadmark_service.routes.base import ProtectedRoute
from tests.servers import eventually
from tests.service.access.team import HOLDERS, RIGHTS, bearer, token, tokens_file
from tests.service.calls import accepted, ok, photo, post, problem, result

OPEN = {"/healthz", "/readyz", "/v1/photos/check"}
WORK = {"mark", "read", "trace", "research"}
# Stated apart from the service's own table, so that a slip in either shows.
OPENED_BY = {
    "mark": "photos/embed jobs/photo-embed jobs/photo-copies jobs/robustness-report "
    "photos/recipients",
    "read": "photos/decode jobs/photo-decode",
    "trace": "photos/trace jobs/photo-trace photos/recipients",
    "research": "binary theory natural jobs/binary-decode jobs/natural-decode jobs/simulation",
}


def rights_that_open(method, path):
    if path.startswith(("/v1/assets", "/v1/copies")):
        return {"mark" if method == "post" else "manage"}
    if path == "/v1/jobs":
        return set(RIGHTS)
    if path == "/metrics":
        return {"metrics"}
    if path.startswith(("/v1/jobs/{id}", "/v1/photos/attack", "/v1/photos/notices")):
        return WORK
    return {
        right
        for right, places in OPENED_BY.items()
        if any(f"{path}/".startswith(f"/v1/{place}/") for place in places.split())
    }


def test_every_route_against_every_right(team):
    paths = ok(team.client.get("/openapi.json")).json()["paths"]
    assert paths.keys() > OPEN
    for path, methods in paths.items():
        for method, operation in methods.items():
            assert ("security" in operation) == (path not in OPEN), path
            if path not in OPEN:
                assert {"401", "403"} <= operation["responses"].keys(), path
                try_every_token(team.client, method, path, operation["description"])


def try_every_token(client, method, path, description):
    """With no body, a request that gets past its right is refused at once for another cause."""
    rights = rights_that_open(method, path)
    assert rights, f"Say in this test which right opens {path}."
    assert rights == {right for right in RIGHTS if f"`{right}`" in description.split("\n")[-1]}

    def send(headers):
        return client.request(method, path.replace("{id}", "0" * 32), headers=headers)

    for header in ("", "Bearer", "Bearer wrong", token("staff"), f"Basic {token('staff')}"):
        problem(send({"Authorization": header}), 401, "unauthorized")
    for name, held in (HOLDERS | {"operator": RIGHTS}).items():
        reply = send(bearer(name))
        if rights.isdisjoint(held):
            assert f"`{name}`" in problem(reply, 403, "forbidden"), path
        else:
            assert reply.status_code in (200, 404, 422), (path, name, reply.text)


def test_a_route_with_no_right_cannot_be_declared():
    with pytest.raises(LookupError, match="which right"):
        APIRouter(route_class=ProtectedRoute).get("/v1/photos/new")(lambda: None)


def test_the_digest_in_the_file_is_no_token(team, tmp_path):
    sha256 = tokens_file(tmp_path).read_text().split('"')[-2]
    problem(team.client.get("/metrics", headers={"Authorization": f"Bearer {sha256}"}), 401)


def test_a_job_and_its_idempotency_key_are_their_tokens_own(team):
    def submit(name):
        headers = bearer(name) | {"Idempotency-Key": "order 7"}
        return accepted(post(team.client, "/v1/jobs/photo-decode", photo(), headers=headers))

    jobs = {name: submit(name) for name in ("staff", "read", "operator")}
    assert len(set(jobs.values())) == 3
    assert submit("staff") == jobs["staff"]
    for name in ("mark", "read", "operator"):
        for method, path in (("GET", ""), ("GET", "/result"), ("DELETE", "")):
            reply = team.client.request(method, jobs["staff"] + path, headers=bearer(name))
            problem(reply, 404, "job_not_found")
    assert result(team.client, jobs["staff"]).json()["found"] is False


@pytest.mark.parametrize(
    ("holder", "status", "logged"),
    [
        ("mark", 200, "mark"),
        ("metrics", 403, "metrics"),
        ("operator", 200, "SPREADMARK_API_TOKEN"),
        ("stranger", 401, None),
    ],
)
def test_the_log_names_the_token(team, holder, status, logged):
    reply = ok(team.client.get("/v1/photos/notices", headers=bearer(holder)), status)
    sought = reply.headers["x-request-id"]
    (record,) = eventually(lambda: [r for r in team.records("GET") if r["request_id"] == sought])
    assert record.get("token") == logged
