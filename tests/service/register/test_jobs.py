"""Jobs that send assets' copies, or search the register."""

import functools

import pytest

from spreadmark.photo._edits.basic import noisy
from tests.pictures import saved, scene
from tests.servers import Service
from tests.service.calls import KEY, accepted, ended, ok, post, problem, result
from tests.service.jobs.test_copies_job import ROUTE, files_in, rows_in


@pytest.fixture(scope="module")
def client():
    with Service() as service:
        yield service.ready().client


@functools.cache
def master(seed):
    return saved(noisy(scene(640, 480, seed=seed), 3, seed=0), "JPEG", quality=92)


def keep(client, seed, name="a.jpg"):
    return ok(post(client, "/v1/assets", master(seed), name=name)).json()["id"]


def submit(client, assets, people, headers=None, **fields):
    parts = [*(("assets", id) for id in assets), ("recipients", "\n".join(people)), *fields.items()]
    return client.post(ROUTE, files=[(k, (None, v)) for k, v in parts], headers=headers)


def sent(client, **query):
    return ok(client.get("/v1/copies", params=query)).json()["copies"]


def test_copies_of_assets_are_recorded_and_traced(client):
    assets, people = [keep(client, 1), keep(client, 2)], ["aB3x", "Desk A", "Ab3X"]
    request = {"headers": {"Idempotency-Key": "once"}, "reference": "launch"}
    job = accepted(submit(client, assets, people, **request))
    assert accepted(submit(client, assets, people, **request)) == job
    files = files_in(result(client, job))
    listed = rows_in(files.pop("manifest.csv"))
    assert len({path.lower() for path in files}) == 6
    assert {"Desk A/a.jpg", "Desk A/a (2).jpg"} < files.keys()
    rows = sent(client, asset=assets[0]) + sent(client, asset=assets[1])
    assert sorted((row["recipient"], row["sha256"]) for row in rows) == sorted(
        (row["recipient"], row["sha256"]) for row in listed
    )
    assert {(row["reference"], row["strength"]) for row in rows} == {("launch", "invisible")}

    problem(client.get(f"{job}/result", params={"recipient": "desk a"}), 404)
    own = files_in(result(client, job, recipient="Ab3X"))
    first, _ = rows_in(own["manifest.csv"])
    traced = result(client, accepted(post(client, "/v1/jobs/photo-trace", own[first["output"]])))
    assert [match["recipient"] for match in traced.json()["matches"]] == ["Ab3X"]


def test_what_cannot_be_recorded_is_refused_at_once(client):
    asset = keep(client, 3)
    problem(submit(client, [asset, "0" * 32], ["A"]), 404, "asset_not_found")
    problem(submit(client, [], ["A"]), 422, "missing_field")
    assert "`key`" in problem(submit(client, [asset], ["A"], key=KEY), 422)
    problem(submit(client, [asset], ["A"], key_name="none"), 422, "unknown_key_name")
    problem(submit(client, [asset], ["a@b.org", "A@b.org"]), 422, "duplicate_recipient")
    problem(submit(client, [asset], ["ab", "Ab", "Ab"]), 422, "duplicate_recipient")
    assert "1,000 bytes" in problem(submit(client, [asset], ["A", "é" * 400]), 422)
    problem(post(client, ROUTE, images=master(3), assets=asset, recipients="A"), 422)
    problem(post(client, ROUTE, images=master(3), key=KEY, recipients="A", reference="x"), 422)
    assert not sent(client, asset=asset)


def test_copies_of_uploads_are_not_recorded(client):
    job = accepted(post(client, ROUTE, images=master(4), key=KEY, recipients="Unrecorded"))
    assert ended(client, job)["copies"]["made"] == 1
    assert not sent(client, recipient="Unrecorded")
