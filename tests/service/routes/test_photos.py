import pytest
from PIL import Image

from spreadmark_service.operations.edits import PhotoAttackRequest
from spreadmark_service.operations.photos import PhotoDecodeRequest, PhotoEmbedRequest
from spreadmark_service.settings import Settings
from tests.pictures import opened, saved, scene
from tests.service.calls import KEY, accepted, ok, photo, png_that_claims, post, problem, result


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
        "cut_short": False,
        "found": False,
        "text": None,
        "payload_hex": None,
        "margin_db": None,
        "geometry": None,
        "marks": [],
        "same_picture": None,
        "original_name": None,
        "key_name": None,
        "complete": True,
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
        ({"text": "a", "recipient": "Recipient 17"}, "`recipient`"),
        ({"text": "a", "strength": "robust", "psnr": 45}, "`strength` or `psnr`"),
        ({"text": "a", "strength": "faint"}, "'robust' or 'invisible'"),
        ({"text": "a", "image": saved(scene(16, 16))}, "too small"),
    ],
)
def test_what_cannot_be_marked_is_refused(client, path, fields, cause):
    reply = post(client, f"/v1/{path}", **{"image": photo(), "key": KEY, **fields})
    assert cause in problem(reply, 422)


def test_the_invisible_strength_is_fainter(client):
    robust, invisible = (
        ok(call(client, "embed", saved(scene(640, 480)), key=KEY, text="a", strength=strength))
        for strength in ("robust", "Invisible")
    )
    assert float(invisible.headers["watermark-psnr"]) > float(robust.headers["watermark-psnr"])
    assert "watermark-notices" not in robust.headers


def test_what_was_changed_is_a_notice_with_a_sentence(client):
    fields = {"image": saved(scene(256, 256), "GIF"), "key": KEY, "text": "a"}
    codes = ok(post(client, "/v1/photos/embed", **fields)).headers["watermark-notices"]
    job = accepted(post(client, "/v1/jobs/photo-embed", **fields))
    assert result(client, job).headers["watermark-notices"] == codes
    notices = ok(client.get("/v1/photos/notices")).json()["notices"]
    sentences = {notice["code"]: notice["sentence"] for notice in notices}
    assert "format_changed" in codes.split(",")
    assert all(sentences[code].endswith(".") for code in codes.split(","))


def test_all_the_marks_of_a_collage_come_with_their_boxes(client):
    collage = Image.new("RGB", (1024, 384))
    for place, text in enumerate("ab"):
        marked = ok(call(client, "embed", saved(scene(512, 384, place)), key=KEY, text=text))
        collage.paste(opened(marked.content), (512 * place, 0))
    marks = ok(call(client, "decode", saved(collage), key=KEY, all_marks=True)).json()["marks"]
    is_left = {mark["text"]: mark["box"][0] + mark["box"][2] < 1024 for mark in marks}
    assert is_left == {"a": True, "b": False}


def test_a_copy_that_was_cut_short_is_read_but_not_marked(client):
    marked = ok(call(client, "embed", photo(), key=KEY, text="a")).content
    cut = marked[: len(marked) * 9 // 10]
    assert ok(call(client, "decode", cut, key=KEY)).json()["text"] == "a"
    job = accepted(post(client, "/v1/jobs/photo-decode", cut, key=KEY))
    assert result(client, job).json()["text"] == "a"
    problem(call(client, "embed", cut, key=KEY, text="b"), 415, "damaged_image")


def test_estimates_know_the_codec_and_the_edits():
    def estimate(model, name, **fields):
        return model(image=saved(scene(256, 256), name), **fields).estimate(Settings())

    jpeg, heic = (estimate(PhotoEmbedRequest, name, text="a") for name in ("JPEG", "HEIF"))
    assert heic > 3 * jpeg
    assert estimate(PhotoEmbedRequest, "JPEG", text="a", format="webp") > 2 * jpeg
    assert estimate(PhotoDecodeRequest, "HEIF") > estimate(PhotoDecodeRequest, "JPEG")
    assert estimate(PhotoAttackRequest, "JPEG", scale=4) > 10 * estimate(PhotoAttackRequest, "JPEG")


@pytest.mark.parametrize(("max_side", "size"), [(300, (300, 227)), (4000, (401, 303))])
def test_max_side_shrinks_and_never_enlarges(client, max_side, size):
    marked = ok(call(client, "embed", photo(), key=KEY, text="a", max_side=max_side))
    assert (int(marked.headers["watermark-width"]), int(marked.headers["watermark-height"])) == size
    assert ok(call(client, "decode", marked.content, key=KEY)).json()["text"] == "a"


def test_a_photo_that_is_shrunk_first_counts_as_less_work():
    def seconds(**fields):
        large = png_that_claims(8000, 6000)
        return PhotoEmbedRequest(image=large, text="a", **fields).estimate(Settings())

    assert seconds(max_side=1000) < seconds() / 2
    assert seconds(max_side=8000) == seconds()


def test_a_bend_follows_its_seed(client):
    first, again, other = (
        ok(call(client, "attack", photo(), bend=0.01, seed=seed)).content for seed in (1, 1, 2)
    )
    assert first == again != other
    assert "`bend`" in problem(call(client, "attack", photo(), bend=0.5), 422)
