import csv
import datetime
import io
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pytest
from PIL import Image

from spreadmark import binary
from tests.pictures import saved
from tests.servers import eventually
from tests.service.calls import (
    ENDLESS,
    KEY,
    accepted,
    ended,
    ok,
    photo,
    post,
    problem,
    reaches,
    result,
    signal,
    simulate,
)

ORIGINAL = binary.write_plane(binary.sample(width=128, height=128, seed=1))

SMALL = {"rates": [0.5], "ebn0_db": [0, 2], "trials": 4, "seed": 1}


def facts(reply):
    return {k: v for k, v in reply.headers.items() if k.startswith(("watermark-", "content-"))}


@pytest.mark.parametrize(
    ("kind", "route", "image", "fields"),
    [
        ("binary-decode", "binary/decode", signal, {"include_image": True, "prior": "Ising"}),
        ("binary-decode", "binary/decode", signal, {"original": ORIGINAL}),
        ("photo-embed", "photos/embed", photo, {"text": " a\0b\n", "format": "webp"}),
        ("photo-embed", "photos/embed", photo, {"payload_hex": "00 ff"}),
        ("photo-decode", "photos/decode", photo, {}),
    ],
)
def test_a_job_returns_what_its_direct_route_does(client, kind, route, image, fields):
    direct = ok(post(client, f"/v1/{route}", image(), key=KEY, **fields))
    reply = post(client, f"/v1/jobs/{kind}", image(), key=KEY, **fields)
    job = accepted(reply)
    assert (job, reply.json()["kind"]) == (f"/v1/jobs/{reply.json()['id']}", kind)
    stored = result(client, job)
    assert (stored.content, facts(stored)) == (direct.content, facts(direct))


def test_a_job_fails_as_its_direct_route_does(client):
    fields = {"image": saved(Image.new("RGBA", (300, 300))), "key": KEY, "text": "a"}
    direct = post(client, "/v1/photos/embed", **fields)
    problem(direct, 422, "unreadable_mark")
    job = accepted(post(client, "/v1/jobs/photo-embed", **fields))
    state = ended(client, job)
    assert (state["status"], state["error"]) == ("failed", direct.json())
    assert ok(client.get(f"{job}/result"), 422).json() == direct.json()


def test_a_robustness_report_names_the_edits(client):
    job = accepted(post(client, "/v1/jobs/robustness-report", photo(), key=KEY, text="a"))
    edits = {edit["name"]: edit["survived"] for edit in result(client, job).json()["edits"]}
    assert len(edits) == 24
    assert edits["none"] is edits["mirror"] is True
    problem(client.get(f"{job}/result?format=csv"), 422)


def test_a_simulation_comes_as_json_csv_and_svg(client):
    job = accepted(simulate(client, SMALL | {"trials": 20}))
    points = result(client, job).json()["points"]
    for point in points:
        gap = abs(point["message_ber"] - point["theory_message_ber"])
        assert gap < 4 * point["message_ber_error"]
    rows = csv.DictReader(io.StringIO(result(client, job, format="csv").text))
    assert [float(row["message_ber"]) for row in rows] == [p["message_ber"] for p in points]
    plot = result(client, job, format="SVG", quantity="image_ber")
    assert ElementTree.fromstring(plot.content).tag.endswith("svg")


@pytest.mark.parametrize(
    ("experiment", "status", "code"),
    [
        ({"trials": 1}, 422, "invalid_value"),
        ({"sigmas": [1], "ebn0_db": [1]}, 422, "invalid_value"),
        ({"rate": 0.5}, 422, "unknown_field"),
        ({"trials": 100_000, "width": 1024, "height": 1024}, 422, "simulation_too_large"),
        ({"width": 10**9, "height": 10**9}, 413, "too_many_pixels"),
    ],
)
def test_a_simulation_is_checked_at_submission(client, experiment, status, code):
    problem(simulate(client, experiment), status, code)


def test_a_job_shows_progress_until_it_is_cancelled_and_erased(client):
    running = accepted(simulate(client, ENDLESS))
    try:
        queued = accepted(simulate(client, SMALL))
        first = eventually(lambda: client.get(running).json()["progress"])
        eventually(lambda: first < client.get(running).json()["progress"] < 1)
        started = time.monotonic()
        assert ok(client.get(queued, params={"wait": 0.3})).json()["status"] == "queued"
        assert time.monotonic() - started >= 0.3
        problem(client.get(f"{running}/result"), 409, "job_not_finished")
        assert ok(client.delete(queued)).json()["status"] == "cancelled"
    finally:
        assert ok(client.delete(running)).json()["status"] == "cancelled"
    problem(client.get(f"{running}/result"), 409, "job_cancelled")
    reaches(client, accepted(simulate(client, SMALL)), "succeeded")
    assert client.get(queued).json()["started_at"] is None

    ok(client.delete(running), 204)
    for reply in (client.get(running), client.get(f"{running}/result"), client.delete(running)):
        problem(reply, 404, "job_not_found")


def test_an_ended_job_has_its_times_in_order(client):
    state = ended(client, accepted(simulate(client, SMALL)))
    created, started, finished, expires = (
        datetime.datetime.fromisoformat(state[f"{name}_at"])
        for name in ("created", "started", "finished", "expires")
    )
    assert created <= started <= finished
    assert (expires - finished).total_seconds() == pytest.approx(86400, abs=1)
    assert abs(time.time() - finished.timestamp()) < 60
    assert (state["progress"], state["error"], len(state["id"])) == (1, None, 32)


def test_an_idempotency_key_makes_one_job_of_many_submissions(client):
    headers = {"Idempotency-Key": secrets.token_hex()}

    def submit(key=KEY):
        return post(client, "/v1/jobs/binary-decode", signal(), key=key, headers=headers)

    with ThreadPoolExecutor(6) as threads:
        (job,) = set(threads.map(lambda _: accepted(submit()), range(6)))
    assert result(client, job).json()["found"]
    assert accepted(submit()) == job
    problem(submit("another key"), 422, "idempotency_key_reused")
    ok(client.delete(job), 204)
    assert accepted(submit()) != job


@pytest.mark.parametrize("job_id", ["0" * 32, "nonsense", "%00", "a" * 3000])
def test_an_unknown_job_is_not_found(client, job_id):
    problem(client.get(f"/v1/jobs/{job_id}?wait=5"), 404, "job_not_found")
