"""Fields as people type them, and bodies as clients send them."""

import asyncio
import unicodedata

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from starlette.requests import Request

from spreadmark_service import bodies
from spreadmark_service.settings import Settings
from tests.service.calls import KEY, KEY_TRACE, TEXT, ok, photo, post, problem, signal

EMBED = "/v1/binary/embed"
DECODE = "/v1/binary/decode"


@pytest.mark.parametrize(
    ("path", "plain", "typed"),
    [
        (EMBED, {"bits": "0110"}, {"bits": " 01 10\r\n"}),
        (EMBED, {"bits": "0110"}, {"bits": b"\xef\xbb\xbf0110\r\n"}),
        (EMBED, {"text": "a"}, {"text": "a", "method": "Parity", "channel": " LUMA\n"}),
        (EMBED, {"text": "a"}, {"text": "a", "bits": "", "rate": " ", "block": "32 ", "other": ""}),
        (EMBED, {"text": "a", "format": "tiff"}, {"text": "a", "format": "TIF"}),
        (EMBED, {"text": "a"}, {"text": "a", "key": unicodedata.normalize("NFD", KEY)}),
        (DECODE, {"prior": "infinite_range"}, {"prior": "Infinite-Range", "original": ""}),
        ("/v1/photos/embed", {"payload_hex": "abcd"}, {"payload_hex": "0xAB cd\n", "psnr": ""}),
        ("/v1/photos/embed", {"text": "a"}, {"text": "a", "format": "jpg", "payload_hex": "\n"}),
    ],
)
def test_fields_as_typed_mean_what_plain_ones_do(client, path, plain, typed):
    image = signal() if path == DECODE else photo()
    first, second = (ok(post(client, path, image, **{"key": KEY} | f)) for f in (plain, typed))
    assert first.content == second.content


def test_every_character_of_a_text_and_a_key_counts(client):
    marked = ok(post(client, EMBED, photo(), key=" k ", text=" a\r\n")).content
    assert ok(post(client, DECODE, marked, key=" k ")).json()["text"] == " a\r\n"
    assert not ok(post(client, DECODE, marked, key="k")).json()["found"]


@pytest.mark.parametrize(
    "files",
    [
        lambda: {"image": ("signal.jpg", signal(), "text/plain")},
        lambda: {"image": (None, signal())},
        lambda: {"image": ("写真.png", signal()), "original": ("", b"")},
    ],
)
def test_a_file_is_known_by_its_content(client, files):
    assert ok(client.post(DECODE, files=files(), data={"key": KEY})).json()["text"] == TEXT


@pytest.mark.parametrize(
    ("fields", "code", "cause"),
    [
        ({"sigam": 1}, "unknown_field", "Did you mean `sigma`?"),
        ({"key": None, "Key": KEY}, "unknown_field", "Did you mean `key`?"),
        ({"zzz": 1}, "unknown_field", "bit_count"),
        ({KEY: 1}, "unknown_field", "no such field"),
        ({"key": ""}, "missing_key", "SPREADMARK_KEY"),
        ({"key": KEY.encode("latin-1")}, "invalid_value", "UTF-8"),
        ({"image": None}, "missing_field", "`image` is missing"),
        ({"image": "signal.png"}, "invalid_value", "@"),
        ({"rate": KEY, "prior": KEY}, "invalid_value", "`rate`"),
    ],
)
def test_a_slip_is_named_and_the_key_is_not(service, fields, code, cause):
    reply = post(service.client, DECODE, **{"image": signal(), "key": KEY, **fields})
    assert cause in problem(reply, 422, code)
    assert KEY_TRACE not in service.log()


def test_fields_in_the_url_are_refused_and_not_logged(service):
    reply = post(service.client, f"{DECODE}?key={KEY}", signal(), key="another")
    assert "body" in problem(reply, 422)
    assert KEY_TRACE not in service.log()


def form(*parts, end="--b--\r\n"):
    body = "".join(f"--b\r\nContent-Disposition: form-data{part}\r\n" for part in parts) + end
    return {"content": body, "headers": {"Content-Type": "multipart/form-data; boundary=b"}}


@pytest.mark.parametrize(
    ("request_options", "cause"),
    [
        ({}, "multipart/form-data"),
        ({"json": {"key": KEY}}, "multipart/form-data"),
        ({"data": {"key": KEY}}, "`image`"),
        ({"content": "x", "headers": {"Content-Type": "multipart/form-data"}}, "boundary"),
        (form(f"; name=key\r\n\r\n{KEY}", end=""), "closing boundary"),
        (form(f"; name=key\r\n{KEY}"), "not valid"),
        (form("\r\n\r\nx"), "no name"),
        (form(*["; name=key\r\n\r\nk"] * 2), "twice"),
        (form(*["; name=key\r\n\r\n"] * 101), "100 fields"),
    ],
)
def test_a_malformed_form_is_refused(client, request_options, cause):
    assert cause in problem(client.post(DECODE, **request_options), 422, "malformed_body")


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ("", "missing_field"),
        ("{", "malformed_body"),
        (b"\xff\xfe\xfd", "malformed_body"),
        pytest.param("[" * 100_000, "malformed_body", id="deep"),
        ("[]", "invalid_value"),
        ('{"alpha": NaN}', "invalid_value"),
        ('{"\\ud800": 1}', "unknown_field"),
    ],
)
def test_malformed_json_is_refused(client, body, code):
    headers = {"Content-Type": "application/json"}
    problem(client.post("/v1/binary/sample", content=body, headers=headers), 422, code)


def test_json_sent_as_a_form_is_told_the_header(client):
    assert "Content-Type" in problem(client.post("/v1/binary/sample", data={"seed": 1}), 422)


NEAR_BOUNDARIES = st.sampled_from([b"\r\n", b"\r\n--", b"\r\n--boun", b"\r\n--boundar", b"-"])


@given(st.lists(st.binary() | NEAR_BOUNDARIES).map(b"".join), st.integers(1, 40))
def test_a_file_arrives_whole_however_the_body_is_cut(data, size):
    content_type = {"Content-Type": "multipart/form-data; boundary=boundary"}
    files = {"image": data, "key": (None, KEY)}
    body = httpx.Request("POST", "http://test", files=files, headers=content_type).read()
    chunks = [body[start : start + size] for start in range(0, len(body), size)]

    async def receive():
        return {"type": "http.request", "body": chunks.pop(0), "more_body": bool(chunks)}

    async def read():
        headers = [(b"content-type", content_type["Content-Type"].encode())]
        request = Request({"type": "http", "headers": headers}, receive)
        return await (await bodies.read_form(request, Settings())).form()

    assert dict(asyncio.run(read())) == {"image": data, "key": KEY}
