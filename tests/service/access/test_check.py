"""The public check: yes or no, for anyone, within its own limits."""

import contextlib
import io
import itertools
import socket
import types

import pytest
from PIL import Image

from spreadmark import photo as engine
from spreadmark_service.problems import ServiceError
from spreadmark_service.rationing import GivingWay, Rationing
from tests.pictures import saved
from tests.servers import eventually
from tests.service import kit
from tests.service.access.team import marked_under
from tests.service.calls import KEY, gauge, ok, photo, png_that_claims, post, problem

_NUMBERS = itertools.count(1)


@pytest.fixture
def address():
    """What a proxy on loopback would call a new client. Nothing is sent there."""
    return f"192.0.2.{next(_NUMBERS)}"


@pytest.fixture
def check(team, address):
    headers = {"Authorization": "", "X-Forwarded-For": address}
    return lambda image, **more: post(
        team.client, "/v1/photos/check", image, headers=headers, **more
    )


def test_it_says_yes_under_any_of_the_keys_and_nothing_else(team, check):
    stored = gauge(team.client, "stored_bytes")
    for name in ("2026", "2027"):
        reply = ok(check(marked_under(name)))
        assert reply.json() == {"found": True}
        assert not [header for header in reply.headers if header.startswith("watermark")]
    assert ok(check(engine.embed(photo(), key=KEY, payload="a").data)).json() == {"found": False}
    assert gauge(team.client, "stored_bytes") <= stored


def test_it_takes_a_document_of_a_few_pictures(team, check):
    copy = ok(post(team.client, "/v1/photos/embed", kit.pdf(1), text="a")).content
    assert ok(check(copy)).json() == {"found": True}
    assert ok(check(kit.pdf(1))).json() == {"found": False}
    pages = [Image.new("L", (700, 700), 8 * level) for level in range(20)]
    long = saved(pages[0], "PDF", save_all=True, append_images=pages[1:])
    assert "pictures" in problem(check(long), 422, "too_much_work")


@pytest.mark.parametrize("field", [{"key": KEY}, {"key_name": "2026"}, {"original": b"a"}])
def test_it_takes_only_an_image(check, field):
    problem(check(photo(), **field), 422, "unknown_field")


def test_it_has_its_own_limits_of_size(team, check):
    problem(check(bytes(2**20)), 413, "request_too_large")
    detail = problem(check(png_that_claims(1001, 1000)), 413, "too_many_pixels")
    assert detail == "The picture has over 1,000,000 pixels. Send a smaller copy."
    problem(post(team.client, "/v1/photos/decode", bytes(2**20)), 415)
    frames, file = [Image.new("L", (700, 700), level) for level in range(40)], io.BytesIO()
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:])
    assert "frames" in problem(check(file.getvalue()), 422, "too_much_work")


def test_a_client_that_asks_too_often_is_told_to_wait(team, check):
    for _ in range(30):
        problem(check(b"no picture"), 415)
    refused = check(photo())
    assert "30 pictures a minute" in problem(refused, 429, "too_many_requests")
    assert 1 <= int(refused.headers["retry-after"]) <= 60
    ok(post(team.client, "/v1/photos/decode", marked_under("2027")))


def test_checks_that_stall_take_no_place_of_the_other_routes(team, check, address):
    """The other routes have two places in all."""
    head = (
        f"POST /v1/photos/check HTTP/1.1\r\nHost: a\r\nX-Forwarded-For: {address}\r\n"
        "Content-Type: multipart/form-data; boundary=a\r\nContent-Length: 1000\r\n"
        "Expect: 100-continue\r\n\r\n"
    )
    with contextlib.ExitStack() as stalled:
        for _ in range(4):
            line = socket.create_connection(("127.0.0.1", team.client.base_url.port), timeout=60)
            stalled.enter_context(line).sendall(head.encode())
            assert line.recv(1000).startswith(b"HTTP/1.1 100")
        assert "busy" in problem(check(photo()), 429)
        ok(post(team.client, "/v1/photos/decode", marked_under("2027")))
    eventually(lambda: check(marked_under("2027")).is_success)


def test_it_is_off_by_default(client):
    problem(post(client, "/v1/photos/check", photo()), 404, "not_found")


def wait_asked_of(rationing, address):
    try:
        with rationing.turn(address):
            return 0
    except ServiceError as error:
        return int(error.headers["Retry-After"])


def test_a_turn_comes_back_a_minute_after_it_was_taken():
    clock = iter([0, 10, 20, 59.5, 60, 61])
    rationing = Rationing(2, clock.__next__)
    assert [wait_asked_of(rationing, "a") for _ in range(6)] == [0, 0, 40, 1, 0, 9]


def test_more_addresses_gain_little():
    rationing = Rationing(1, lambda: 0)
    same = [("2001:db8::1", "2001:db8::ffff:2"), ("192.0.2.1", "::ffff:192.0.2.1")]
    assert [wait_asked_of(rationing, a) for pair in same for a in pair] == [0, 60, 0, 60]
    assert [wait_asked_of(rationing, f"2001:db8:{n}::1") for n in (1, 2, 3)] == [0, 0, 60]


def test_only_so_many_checks_are_in_progress_whoever_sends_them():
    rationing = Rationing(100)
    with contextlib.ExitStack() as held:
        for number in range(16):
            held.enter_context(rationing.turn(str(number)))
        assert wait_asked_of(rationing, "a")
    assert not wait_asked_of(rationing, "a")


@pytest.mark.parametrize(("others", "rests"), [(0, []), (1, [0, 1.5, 5])])
def test_checks_rest_between_turns_only_while_others_work(monkeypatch, others, rests):
    clock = types.SimpleNamespace(now=100, rests=[])
    clock.monotonic, clock.sleep = lambda: clock.now, clock.rests.append
    monkeypatch.setattr("spreadmark_service.rationing.time", clock)
    giving_way = GivingWay(lambda: others)
    for seconds in (0.5, 60, 1):
        with giving_way.after_rest():
            clock.now += seconds
    assert clock.rests == rests


def test_a_file_that_is_cut_short_gets_no_plain_no(check):
    reply = ok(check(photo()[: len(photo()) // 2]))
    assert reply.json() == {"found": False, "cut_short": True, "complete": False}
