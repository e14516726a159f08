from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image, ImageFilter

from spreadmark import InvalidValueError, TooLargeError, photo
from spreadmark.photo._edits.suites import STANDARD_EDITS
from tests.pictures import opened, saved, scene

SCENE = scene(200, 120)


def attacked(image=SCENE, **edits):
    edited = photo.attack(saved(image), **edits)
    result = opened(edited.data)
    assert (result.format.lower(), *result.size) == (edited.format, edited.width, edited.height)
    return result


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ({}, SCENE),
        ({"crop": 0.25}, SCENE.crop((50, 30, 150, 90))),
        ({"scale": 0.5}, SCENE.resize((100, 60), Image.LANCZOS)),
        ({"rotate": 90}, SCENE.transpose(Image.ROTATE_90)),
        ({"rotate": 5}, SCENE.rotate(5, Image.BICUBIC)),
        ({"blur": 1.5}, SCENE.filter(ImageFilter.GaussianBlur(1.5))),
        ({"jpeg_quality": 40}, opened(saved(SCENE, "JPEG", quality=40))),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_each_edit_does_what_it_says(edits, expected):
    np.testing.assert_array_equal(attacked(**edits), expected)


def test_noise_has_its_sigma_and_follows_its_seed():
    grey = Image.new("RGB", (200, 200), (128, 128, 128))
    noisy = np.asarray(attacked(grey, sigma=10, seed=1))
    assert noisy.std() == pytest.approx(10, abs=4 * 10 / np.sqrt(2 * noisy.size))
    assert (noisy == attacked(grey, sigma=10, seed=1)).all()
    assert (noisy != attacked(grey, sigma=10, seed=2)).any()


@pytest.mark.parametrize(
    "edits",
    [
        {"sigma": -1},
        {"scale": 0},
        {"crop": 1.5},
        {"rotate": np.inf},
        {"blur": np.nan},
        {"seed": -1},
        {"perspective": 0.9},
        {"camera": -1},
    ],
    ids=str,
)
def test_a_bad_edit_is_named(edits):
    with pytest.raises(InvalidValueError, match=next(iter(edits))):
        attacked(**edits)


def test_scaling_cannot_pass_the_pixel_limit():
    with pytest.raises(TooLargeError, match="scale"):
        attacked(scale=4, max_pixels=100_000)


def test_perspective_moves_the_corners_inwards_on_black_and_follows_its_seed():
    white = Image.new("RGB", (200, 120), "white")
    levels = np.asarray(attacked(white, perspective=0.4, seed=1))
    assert (levels[24:96, 40:160] == 255).all()
    assert not levels[[0, 0, -1, -1], [0, -1, 0, -1]].any()
    assert (levels == attacked(white, perspective=0.4, seed=1)).all()
    assert (levels != attacked(white, perspective=0.4, seed=2)).any()


def test_threads_that_save_one_image_each_keep_their_own_options():
    edits = STANDARD_EDITS[:6]
    expected = [edit.apply(SCENE, 1) for edit in edits]
    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(lambda edit: edit.apply(SCENE, 1), edits * 50)) == expected * 50
