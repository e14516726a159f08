from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

from spreadmark import InvalidValueError, photo
from tests.pictures import gradient, opened, page, psnr, saved, scene, static


@pytest.mark.parametrize("asked", [None, 36, 42, 48])
@pytest.mark.parametrize(
    ("name", "options"), [("TIFF", {}), ("JPEG", {"quality": 90}), ("JPEG", {"quality": 75})]
)
def test_the_psnr_asked_for_is_met_and_reported(name, options, asked):
    image = saved(scene(640, 480), name, **options)
    marked = photo.embed(image, key="k", payload="id 7", psnr=asked)
    measured = psnr(opened(image), opened(marked.data))
    assert marked.psnr == pytest.approx(measured, abs=0.01)
    assert -0.05 <= measured - (asked or 45) <= 0.35


def test_the_psnr_of_a_large_picture_is_met_from_a_sample_of_it():
    image = saved(scene(1000, 750).resize((2400, 1800)), "JPEG", quality=90)
    marked = photo.embed(image, key="k", payload="a", psnr=43)
    assert marked.psnr == pytest.approx(psnr(opened(image), opened(marked.data)), abs=0.01)
    assert 42.95 <= marked.psnr <= 43.35


def test_the_report_includes_what_a_lossy_format_costs():
    image = scene(640, 480)
    marked = photo.embed(saved(image), key="k", payload="a", format="jpeg", quality=70)
    assert marked.psnr == pytest.approx(psnr(image, opened(marked.data)), abs=0.01)
    assert marked.psnr > psnr(image, opened(saved(image, "JPEG", quality=70))) - 1.5


def test_a_smooth_picture_is_marked_more_faintly():
    image = gradient(900, 600)
    marked = photo.embed(saved(image), key="k", payload="a")
    assert marked.psnr > 50
    assert np.abs(np.asarray(opened(marked.data), int) - image).max() <= 4


def test_the_paper_between_letters_is_left_as_calm_as_the_margin():
    image = page(1700, 2200, 28)
    change = np.asarray(opened(photo.embed(saved(image, "TIFF"), key="k", payload="a").data), float)
    change -= image
    paper = np.asarray(image) == 255
    margin, between = change[:150], change[400:1800, 300:1400][paper[400:1800, 300:1400]]
    assert between.std() < 1.25 * margin.std()


def test_a_mark_that_is_barely_readable_is_strengthened_too():
    images = (saved(scene(side, side), "TIFF") for side in range(70, 160, 5))
    marks = [photo.embed(image, key="k", payload="0123456789abcdef") for image in images]
    assert min(mark.psnr for mark in marks) < 44 < max(mark.psnr for mark in marks)
    assert min(mark.margin_db for mark in marks) >= 1


def test_a_mark_is_strengthened_only_when_no_psnr_was_asked_for():
    image = saved(static(256, 256))
    assert photo.embed(image, key="k", payload="0123456789abcdef").psnr < 40
    with pytest.raises(InvalidValueError, match=r"at 45 dB.*lower psnr") as caught:
        photo.embed(image, key="k", payload="0123456789abcdef", psnr=45)
    assert caught.value.code == "unreadable_mark"


@pytest.mark.parametrize(
    ("image", "words"),
    [
        (scene(32, 32), "32 x 32 image is too small"),
        (scene(2000, 10), "too small"),
        (static(56, 56), "payload of 64 bytes is too long"),
        (Image.new("RGBA", (300, 300)), "wholly transparent"),
    ],
    ids=["tiny", "thin", "full", "transparent"],
)
def test_a_picture_that_cannot_hold_the_payload_is_refused(image, words):
    with pytest.raises(InvalidValueError, match=words):
        photo.embed(saved(image), key="k", payload=b"x" * 64)


def test_concurrent_calls_give_the_result_of_a_lone_one():
    image = saved(scene(1400, 1000), "JPEG", quality=90)

    def mark_and_read(_):
        marked = photo.embed(image, key="k", payload="a")
        return marked, photo.decode(marked.data, key="k")

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(mark_and_read, range(4))) == [mark_and_read(0)] * 4


def test_progress_can_stop_the_work():
    def stop(done):
        if done > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        photo.embed(saved(scene(300, 300)), key="k", payload="a", progress=stop)
