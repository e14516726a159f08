import base64

import pytest

from spreadmark import photo as engine
from tests.pictures import opened
from tests.service.calls import KEY, accepted, ok, photo, post, problem, result

NAME = "Agência A, " + "a long way round " * 10


@pytest.fixture(scope="module")
def leak(client):
    marked = post(client, "/v1/photos/embed", photo(), key=KEY, recipient=NAME.upper())
    return ok(post(client, "/v1/photos/attack", ok(marked).content, crop=0.8, rotate=3)).content


def test_a_leak_is_traced_directly_and_as_a_job(client, leak):
    people = f"Desk B\r\n\r\n{NAME}\r\n".encode("utf-16")
    fields = {"key": KEY, "recipients": people, "original": photo(), "include_aligned": True}
    trace = ok(post(client, "/v1/photos/trace", leak, **fields)).json()
    assert (trace["found"], trace["same_picture"], trace["marked"]) == (True, True, True)
    (match,) = trace["matches"]
    assert match["recipient"] == NAME.strip()
    assert 0 < match["chance"] < 1e-6
    assert match["odds"] == engine.odds_of(match["chance"])
    assert (match["page"], match["doubt"], trace["leads"], trace["cut_short"]) == (
        1,
        None,
        [],
        False,
    )
    assert opened(base64.b64decode(trace["aligned_image"])).size == (401, 303)
    job = accepted(post(client, "/v1/jobs/photo-trace", leak, **fields))
    assert result(client, job).json() == trace


def test_the_longest_list_fits_a_form_and_a_longer_one_is_refused(client, leak):
    people = "".join(f"recipient-{n}@agency.example.com\n" for n in range(100_000))
    fields = {"key": KEY, "recipients": people + NAME}
    assert "100,000" in problem(post(client, "/v1/jobs/photo-trace", leak, **fields), 422)
    fields["recipients"] = fields["recipients"].partition("\n")[2]
    client.delete(accepted(post(client, "/v1/jobs/photo-trace", leak, **fields)))


def test_decode_with_the_original_gives_the_recipient_s_id(client, leak):
    read = ok(post(client, "/v1/photos/decode", leak, key=KEY, original=photo())).json()
    (mark,) = read["marks"]
    assert read["payload_hex"] == mark["payload_hex"] == engine.recipient_id(NAME, KEY).hex()
    assert read["same_picture"] is True


@pytest.mark.parametrize(
    "path", ["photos/trace", "jobs/photo-trace", "photos/decode", "jobs/photo-decode"]
)
def test_a_fault_of_the_original_is_named_as_its_own(client, leak, path):
    fields = {"key": KEY, "recipients": "A" if "trace" in path else None}
    reply = post(client, f"/v1/{path}", leak, original=b"notes", **fields)
    assert problem(reply, 415).startswith("The original cannot be used.")
    reply = post(client, f"/v1/{path}", b"notes", original=photo(), **fields)
    assert "original" not in problem(reply, 415)
