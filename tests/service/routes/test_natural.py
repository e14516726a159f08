import base64
from dataclasses import asdict

import numpy as np
import pytest

from spreadmark import natural
from tests.pictures import opened, psnr, saved, scene
from tests.service.calls import KEY, TEXT, accepted, ok, photo, post, problem, result, simulate


def call(client, route, image, **fields):
    return post(client, f"/v1/natural/{route}", image, key=KEY, **fields)


def test_kilobytes_come_off_again_directly_and_in_a_job(client):
    original, text = scene(401, 303), TEXT * 40
    marked = ok(call(client, "embed", saved(original), text=text))
    assert marked.headers["content-type"] == "image/png"
    assert int(marked.headers["watermark-capacity"]) == 401 * 303 // 8
    assert float(marked.headers["watermark-psnr"]) == pytest.approx(40, abs=0.5)
    raw = ok(call(client, "embed", saved(original), bits="1"))
    assert raw.headers["watermark-text-capacity"] == marked.headers["watermark-text-capacity"]

    read = ok(call(client, "decode", marked.content, include_image=True)).json()
    assert (read["text"], read["payload_hex"], read["exact"]) == (text, text.encode().hex(), True)
    restored = opened(base64.b64decode(read["restored_image"]))
    wrong = (np.asarray(restored) != original).any(axis=2).sum()
    assert wrong <= read["clipped"] == int(marked.headers["watermark-clipped"])
    job = post(client, "/v1/jobs/natural-decode", marked.content, key=KEY, include_image=True)
    assert result(client, accepted(job)).json() == read


def test_raw_bits_go_through_the_photo_attack_blind_and_informed(client):
    original = scene(256, 256).convert("L")
    bits = "".join(map(str, np.random.default_rng(0).integers(2, size=8192)))
    marked = ok(call(client, "embed", saved(original), bits=bits, psnr=36)).content
    noisy = ok(post(client, "/v1/photos/attack", marked, sigma=6, seed=1)).content
    blind, informed = (
        ok(call(client, "decode", noisy, psnr=36, expected_bits=bits, **fields)).json()
        for fields in ({"include_image": True}, {"original": saved(original)})
    )
    assert 0 < informed["ber"] < blind["ber"] == pytest.approx(blind["estimated_ber"], rel=0.3)
    assert informed["sigma"] == pytest.approx(6, rel=0.05)
    restored = opened(base64.b64decode(blind["restored_image"]))
    assert psnr(original, restored) > psnr(original, opened(noisy)) + 1


def test_bytes_are_not_text_and_no_mark_is_no_error(client):
    marked = ok(call(client, "embed", photo(), payload_hex="48 69")).content
    read = ok(call(client, "decode", marked)).json()
    assert (read["text"], read["payload_hex"]) == (None, "4869")
    assert ok(call(client, "decode", photo())).json()["found"] is False


def test_refusals_name_their_cause(client):
    too_long = call(client, "embed", photo(), text="x" * 5000)
    assert "892 bytes would fit" in problem(too_long, 422, "message_too_long")
    assert "exactly one" in problem(call(client, "embed", photo()), 422)
    assert "payload_hex" in problem(call(client, "embed", photo(), payload_hex="xyz"), 422)
    for route in "natural/decode", "jobs/natural-decode":
        other = post(client, f"/v1/{route}", photo(), key=KEY, original=saved(scene(64, 64)))
        problem(other, 422, "size_mismatch")


def test_a_simulation_s_plot_has_the_informed_curve_that_the_page_shows(client):
    job = accepted(simulate(client, {"rates": [0.5], "ebn0_db": [0, 2], "trials": 2, "seed": 1}))
    assert "informed" in result(client, job, format="svg").text
    assert "informed" not in result(client, job, format="csv").text


def test_a_prediction_is_the_librarys(client):
    told = ok(post(client, "/v1/natural/predict", photo(), rate=0.25, psnr=42, sigma=5)).json()
    assert told == pytest.approx(asdict(natural.predict(photo(), rate=0.25, psnr=42, sigma=5)))
