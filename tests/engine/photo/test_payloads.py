import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageOps

from spreadmark import InvalidValueError, photo
from tests.pictures import gradient, page, saved, scene, static

PHOTO = saved(scene(384, 288), "TIFF")


@settings(max_examples=15)
@given(
    payload=st.binary(min_size=1, max_size=64) | st.text(min_size=1, max_size=16),
    key=st.text(min_size=1),
)
def test_any_payload_comes_back_under_any_key(payload, key):
    reading = photo.decode(photo.embed(PHOTO, key=key, payload=payload).data, key=key)
    is_text = isinstance(payload, str)
    assert reading.payload == (payload.encode() if is_text else payload)
    assert reading.text == (payload if is_text else None)


@pytest.mark.parametrize("payload", [b"\0", b"\0" * 64, b"\x80\0", b"\xff" * 17])
def test_bytes_that_look_like_padding_come_back(payload):
    marked = photo.embed(PHOTO, key="k", payload=payload)
    assert photo.decode(marked.data, key="k").payload == payload


def test_a_shorter_payload_has_more_margin():
    margins = [
        photo.embed(PHOTO, key="k", payload=b"x" * n, psnr=42).margin_db for n in (4, 16, 64)
    ]
    assert margins[0] > margins[1] + 1 > margins[2] + 2


def test_a_key_is_the_same_however_its_accents_are_composed():
    marked = photo.embed(PHOTO, key=unicodedata.normalize("NFD", "clé"), payload="a")
    assert photo.decode(marked.data, key=unicodedata.normalize("NFC", "clé")).text == "a"


def test_wrong_keys_find_nothing_even_in_a_loud_mark():
    marked = photo.embed(PHOTO, key="right", payload="a", psnr=30).data
    for key in ("Right", "right ", *"abcdef"):
        assert photo.decode(marked, key=key) == photo.Reading(found=False)


@pytest.mark.parametrize(
    "image",
    [
        scene(300, 200),
        page(400, 300),
        gradient(200, 200),
        static(128, 128),
        *(Image.new("L", size) for size in ((1, 1), (2, 3000), (3000, 1), (9, 9), (1500, 900))),
    ],
    ids=lambda image: str(image.size),
)
def test_an_unmarked_image_of_any_shape_has_no_mark(image):
    assert photo.decode(saved(image), key="k") == photo.Reading(found=False)
    assert photo.decode(saved(image, "JPEG"), key="k") == photo.Reading(found=False)


def test_marks_under_two_keys_share_a_picture():
    first = photo.embed(saved(scene(600, 400), "TIFF"), key="studio", payload="ours")
    second = photo.embed(first.data, key="agency", payload="theirs")
    assert photo.decode(second.data, key="studio").text == "ours"
    assert photo.decode(second.data, key="agency").text == "theirs"


@pytest.mark.parametrize(
    "edit",
    [{}, {"crop": 0.5}, {"scale": 0.6, "jpeg_quality": 85}, {"crop": 0.7, "rotate": 5}],
    ids=str,
)
def test_a_marked_picture_is_refused_alike_whatever_it_holds(edit):
    copy = photo.embed(scene(900, 600), key="k", recipient="first", strength="invisible")
    edited, refusals = photo.attack(copy.data, **edit).data if edit else copy.data, set()
    for content in (
        {"recipient": "first"},
        {"recipient": "other", "max_side": 300},
        {"payload": "a"},
    ):
        with pytest.raises(InvalidValueError) as caught:
            photo.embed(edited, key="k", **content)
        refusals.add((caught.value.code, caught.value.detail))
    with pytest.raises(InvalidValueError) as caught:
        photo.embed_copies(edited, ["first", "other"], key="k")
    assert refusals == {("already_marked", caught.value.detail)}


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ({"payload": ""}, "empty_message", "empty"),
        ({"payload": b"x" * 65}, "message_too_long", "65 bytes"),
        ({"payload": "é" * 33}, "message_too_long", "66 bytes"),
        ({"payload": "\ud800"}, "invalid_value", "Unicode"),
        ({"payload": 7}, "invalid_value", "text or bytes"),
        ({"key": ""}, "missing_key", "key"),
        ({"psnr": float("nan")}, "invalid_value", "psnr"),
        ({"psnr": 5}, "invalid_value", "psnr"),
        ({"format": "gif"}, "invalid_value", "format"),
        ({"quality": 0}, "invalid_value", "quality"),
    ],
)
def test_bad_arguments_are_named(arguments, code, words):
    for function in (photo.check_embed, photo.embed):
        with pytest.raises(InvalidValueError, match=words) as caught:
            function(PHOTO, **{"key": "k", "payload": "a"} | arguments)
        assert caught.value.code == code


def test_a_page_that_shows_a_marked_picture_is_refused():
    copy = photo.embed(scene(600, 400), key="k", recipient="first").to_pil()
    with pytest.raises(InvalidValueError, match="already carries"):
        photo.embed(ImageOps.expand(copy, (90, 200, 900, 700), "white"), key="k", payload="a")
