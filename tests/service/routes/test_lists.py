"""/v1/photos/recipients, and the doors that must agree with it."""

import pytest

from tests.service.calls import KEY, ok, photo, post, problem

PATH = "/v1/photos/recipients"
TABLE = "Press list\n\nname;email\nMüller, José;jose@example.com\n;desk@example.com\n"


def test_a_column_in_doubt_is_asked_for_and_then_read(client):
    asked = ok(post(client, PATH, list=TABLE.encode("cp1252"))).json()
    assert (asked["recipients"], asked["column"]) == ([], None)
    assert asked["columns"] == ["name", "email"]
    assert asked["examples"] == ["Müller, José", "jose@example.com"]
    read = ok(post(client, PATH, list=TABLE.encode("utf-16"), column="name")).json()
    assert (read["recipients"], read["text"]) == (["Müller, José"], "Müller, José")
    assert read["left_out"][-1] == {"line": 5, "text": "desk@example.com", "reason": "no_name"}


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"list": photo()}, "unreadable_list"),
        ({"list": b"name\n"}, "no_recipients"),
        ({"list": TABLE.encode(), "column": "fee"}, "unreadable_list"),
        ({"list": "\n".join(map(str, range(100_001))).encode()}, "too_many_recipients"),
    ],
    ids=range(4),
)
def test_what_is_no_list_is_refused(client, fields, code):
    reply = post(client, PATH, **fields)
    problem(reply, 422)
    assert reply.json()["code"] == code


def test_a_header_in_doubt_is_asked_for_and_namesakes_are_told(client):
    fields = {"list": b"Photographer,Studio\nAda,North\nAda,South", "column": "1"}
    assert "`header`" in problem(post(client, PATH, **fields), 422)
    read = ok(post(client, PATH, **fields, header=1)).json()
    assert read["namesakes"] == ['"Ada" on line 3 repeats "Ada" on line 2']


def test_a_trace_takes_the_list_s_own_text(client):
    copy = ok(post(client, "/v1/photos/embed", photo(), key=KEY, recipient="Müller, José")).content
    trace = ok(post(client, "/v1/photos/trace", copy, key=KEY, recipients=TABLE)).json()
    assert [match["recipient"] for match in trace["matches"]] == ["Müller, José"]


@pytest.mark.parametrize("path", ["photos/embed", "jobs/photo-embed", "jobs/robustness-report"])
def test_many_addresses_are_no_recipient(client, path):
    many = " ".join(f"desk-{n}@example.com" for n in range(12))
    assert "12 addresses" in problem(
        post(client, f"/v1/{path}", photo(), key=KEY, recipient=many), 422
    )
