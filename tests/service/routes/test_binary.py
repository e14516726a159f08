import base64
import io

import numpy as np
import pytest
from PIL import Image

from spreadmark import binary
from tests.pictures import opened, saved, scene
from tests.service.calls import FILE_ROUTES, KEY, TEXT, npy, ok, photo, post, problem, signal


def call(client, route, image, **fields):
    return post(client, f"/v1/binary/{route}", image, **fields)


def random_bits(count):
    return (np.random.default_rng(0).integers(0, 2, count, np.uint8) + ord("0")).tobytes().decode()


def sample(client, **fields):
    return ok(client.post("/v1/binary/sample", json={"seed": 1, **fields})).content


def test_a_photo_of_odd_size_carries_text_through_png_files_and_noise(client):
    plane = ok(call(client, "binarize", photo()))
    assert (opened(plane.content).mode, opened(plane.content).size) == ("1", (401, 303))
    marked = ok(call(client, "embed", plane.content, key=KEY, text=TEXT))
    assert marked.headers["content-type"] == "image/png"
    assert (marked.headers["watermark-width"], marked.headers["watermark-height"]) == ("401", "303")
    noisy = ok(call(client, "attack", marked.content, sigma=1.5, seed=3))

    read = ok(call(client, "decode", noisy.content, key=KEY)).json()
    assert (read["found"], read["text"]) == (True, TEXT)
    assert read["sigma"] == pytest.approx(1.5, rel=0.05)


def test_a_wrong_key_or_an_unmarked_signal_finds_nothing(client):
    unmarked = ok(call(client, "attack", sample(client), sigma=1, seed=1)).content
    for image, key in ((signal(), "another key"), (unmarked, KEY)):
        read = ok(call(client, "decode", image, key=key)).json()
        assert (read["found"], read["text"]) == (False, None)


def test_raw_bits_err_as_theory_predicts(client):
    bits = random_bits(512 * 512 // 2)
    plane = sample(client, width=512, height=512)
    marked = ok(call(client, "embed", plane, key=KEY, bits=bits, rate=0.5, format="npy"))
    noisy = ok(call(client, "attack", marked.content, ebn0_db=0, seed=1, format="tiff")).content
    for decoder, original in (("blind", None), ("informed", plane)):
        fields = {"key": KEY, "rate": 0.5, "expected_bits": bits, "original": original}
        read = ok(call(client, "decode", noisy, **fields)).json()
        query = {"rate": 0.5, "alpha": 1.5, "ebn0_db": 0, "decoder": decoder}
        predicted = ok(client.get("/v1/theory/ber", params=query)).json()["message_ber"]
        assert read["ber"] == pytest.approx(predicted, rel=0.1)
        assert read["ber"] == sum(map(str.__ne__, read["bits"], bits)) / len(bits)


def test_a_bits_field_can_fill_four_megapixels(client):
    bits = random_bits(2048 * 2048 // 2)
    white = saved(Image.new("1", (2048, 2048), 1))
    coding = {"key": KEY, "rate": 0.5, "codes": "orthogonal"}
    marked = ok(call(client, "embed", white, bits=bits, format="npy", **coding))
    assert int(marked.headers["watermark-capacity"]) == len(bits)
    read = ok(call(client, "decode", marked.content, expected_bits=bits, **coding)).json()
    assert read["ber"] == 0


@pytest.mark.parametrize(
    ("format", "media_type"),
    [("png", "image/png"), ("tiff", "image/tiff"), ("npy", "application/octet-stream")],
)
def test_every_format_is_read_back(client, format, media_type):
    marked = ok(call(client, "embed", photo(), key=KEY, text=TEXT, format=format))
    assert marked.headers["content-type"] == media_type
    assert ok(call(client, "decode", marked.content, key=KEY)).json()["text"] == TEXT


def test_clipping_is_reported(client):
    counts = [
        int(call(client, "attack", signal(), sigma=9, format=format).headers["watermark-clipped"])
        for format in ("png", "npy")
    ]
    assert counts[0] > 0 == counts[1]


def test_a_seed_makes_a_reply_reproducible(client):
    noisy = [call(client, "attack", signal(), sigma=1, seed=seed).content for seed in (1, 1, 2)]
    drawn = [sample(client, prior="ising", seed=seed) for seed in (1, 1, 2)]
    for first, again, other in (noisy, drawn):
        assert first == again != other


def test_the_image_is_restored_with_a_mark_or_without(client):
    plane = sample(client, prior="ising")

    def errors(restored):
        return np.mean(np.asarray(opened(restored)) != np.asarray(opened(plane)))

    noisy = ok(call(client, "attack", plane, sigma=1, seed=1)).content
    restored = ok(call(client, "restore", noisy))
    assert restored.headers["watermark-prior"] == "ising"
    assert errors(restored.content) < 0.05  # the signs alone are wrong for 16%

    marked = ok(call(client, "embed", plane, key=KEY, text=TEXT)).content
    read = ok(call(client, "decode", marked, key=KEY, include_image=True)).json()
    assert errors(base64.b64decode(read["restored_image"])) == 0


def two_frames():
    file = io.BytesIO()
    scene(64, 64).save(file, "GIF", save_all=True, append_images=[scene(64, 64, 1)])
    return file.getvalue()


BAD_FILES = {
    "empty": (lambda: b"", 415, "empty"),
    "truncated": (lambda: signal()[:5000], 415, "truncated"),
    "not an image": (lambda: b"%PDF-1.7 and so on", 415, "not an image"),
    "animation": (two_frames, 415, "animation"),
}


@pytest.mark.parametrize("name", BAD_FILES)
@pytest.mark.parametrize(("path", "fields"), FILE_ROUTES.items())
def test_every_route_names_what_is_wrong_with_a_file(client, path, fields, name):
    make, status, cause = BAD_FILES[name]
    reply = post(client, f"/v1/{path}", make(), **fields)
    if path in ("photos/decode", "jobs/photo-decode") and name in ("truncated", "animation"):
        assert reply.is_success  # a leak is searched for whatever a viewer would show of it
    else:
        assert cause in problem(reply, status)


@pytest.mark.parametrize("path", ["/v1/binary/decode", "/v1/jobs/binary-decode"])
@pytest.mark.parametrize(
    ("fields", "status", "cause"),
    [
        ({"image": npy(np.array([[{"a": 1}]], object))}, 415, "object"),
        ({"image": npy(np.full((64, 64), np.nan, np.float32))}, 422, "NaN"),
        ({"image": npy(np.full((64, 64), np.inf))}, 422, "infinit"),
        ({"original": saved(Image.new("1", (50, 60)))}, 422, "50 x 60"),
        ({"bit_count": 2049}, 422, "2048"),
        ({"rate": 0}, 422, "rate"),
        ({"rate": 1e-30}, 422, "rate"),
        ({"rate": 1e9}, 422, "rate"),
        ({"rate": "nan"}, 422, "finite"),
        ({"block": 0}, 422, "block"),
        ({"block": 500}, 422, "block"),
        ({"block": 10**12}, 422, "block"),
        ({"sigma": "inf"}, 422, "finite"),
        ({"sigma": 1, "ebn0_db": 0}, 422, "not both"),
        ({"expected_bits": "012"}, 422, "expected_bits"),
    ],
)
def test_a_bad_decode_is_refused_directly_and_as_a_job(client, path, fields, status, cause):
    assert cause in problem(post(client, path, **{"image": signal(), "key": KEY, **fields}), status)


@pytest.mark.parametrize(
    ("fields", "code", "cause"),
    [
        ({"bits": "1" * 2049}, "message_too_long", "2048"),
        ({"text": "x" * 2000}, "message_too_long", "bytes"),
        ({"text": "a", "bits": "1"}, "invalid_value", "text"),
        ({}, "invalid_value", "bits"),
    ],
)
def test_a_message_that_does_not_fit_is_refused(client, fields, code, cause):
    plane = sample(client, width=128, height=128)
    assert cause in problem(call(client, "embed", plane, key=KEY, **fields), 422, code)


def test_a_prediction_is_the_library_s(client):
    image = saved(scene(200, 160))
    options = {"rate": 0.5, "sigma": 0.7, "method": "threshold"}
    reply = ok(call(client, "predict", image, **options)).json()
    assert reply == vars(binary.predict(image, **options))
    assert "sigma" in problem(call(client, "predict", image), 422, "invalid_value")


def test_an_original_is_binarized_as_the_signal_was_or_refused(client):
    image = saved(scene(200, 160))
    marked = ok(call(client, "embed", image, key=KEY, text=TEXT, method="lsb", channel="red"))
    read = ok(call(client, "decode", marked.content, key=KEY, original=image)).json()
    assert read["text"] == TEXT
    assert read["sigma"] < 0.1
    plane = ok(call(client, "binarize", image)).content
    problem(
        call(client, "decode", marked.content, key=KEY, original=plane), 422, "original_mismatch"
    )
