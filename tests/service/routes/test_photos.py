import pytest

from tests.pictures import opened, saved, scene
from tests.service.calls import KEY, ok, photo, post, problem


def call(client, route, image, **fields):
    return post(client, f"/v1/photos/{route}", image, **fields)


def test_a_mark_is_read_from_an_edited_copy(client):
    marked = ok(call(client, "embed", saved(scene(640, 480)), key=KEY, text="© <b>Acme</b>"))
    assert marked.headers["content-type"] == "image/png"
    assert float(marked.headers["watermark-psnr"]) >= 44.9
    edited = ok(call(client, "attack", marked.content, scale=0.75, rotate=90, jpeg_quality=85))
    assert edited.headers["content-type"] == "image/jpeg"
    assert opened(edited.content).size == (360, 480)

    read = ok(call(client, "decode", edited.content, key=KEY)).json()
    assert (read["found"], read["text"]) == (True, "© <b>Acme</b>")
    assert read["margin_db"] > 0
    assert read["geometry"]["scale"] == pytest.approx(0.75, abs=0.01)
    assert read["geometry"]["rotation"] == pytest.approx(90, abs=0.5)
    assert read["geometry"]["mirrored"] is False


def test_bytes_come_back_as_hex(client):
    marked = ok(call(client, "embed", photo(), key=KEY, payload_hex="00FF10", psnr=40))
    assert marked.headers["content-disposition"] == 'inline; filename="marked.jpg"'
    assert float(marked.headers["watermark-psnr"]) == pytest.approx(40, abs=0.5)
    read = ok(call(client, "decode", marked.content, key=KEY)).json()
    assert (read["payload_hex"], read["text"]) == ("00ff10", None)


def test_no_mark_is_not_an_error(client):
    assert ok(call(client, "decode", photo(), key=KEY)).json() == {
        "found": False,
        "text": None,
        "payload_hex": None,
        "margin_db": None,
        "geometry": None,
    }


@pytest.mark.parametrize("path", ["photos/embed", "jobs/photo-embed", "jobs/robustness-report"])
@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "payload_hex"),
        ({"text": "a", "payload_hex": "00"}, "one of"),
        ({"text": "é" * 33}, "66 bytes"),
        ({"payload_hex": "abc"}, "two hexadecimal digits"),
        ({"payload_hex": "0x"}, "empty"),
        ({"text": "a", "psnr": 500}, "psnr"),
        ({"text": "a", "image": saved(scene(16, 16))}, "too small"),
    ],
)
def test_what_cannot_be_marked_is_refused(client, path, fields, cause):
    reply = post(client, f"/v1/{path}", **{"image": photo(), "key": KEY, **fields})
    assert cause in problem(reply, 422)
