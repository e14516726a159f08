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
        {"bend": -0.01},
        {"bend": 1},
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


def moves(size, **edits):
    """Return how far each pixel came, across and down, from a picture of its own coordinates."""
    across, down = np.meshgrid(*(np.arange(side) for side in size))
    ramps = np.dstack([across, down, down]).astype(np.uint8)
    return (np.asarray(attacked(Image.fromarray(ramps), **edits), float) - ramps)[..., :2]


@pytest.mark.parametrize("seed", range(3))
def test_a_bend_is_smooth_and_as_large_as_was_asked(seed):
    moved = moves((250, 200), bend=0.02, seed=seed)
    # Places beyond the border are read at the border, which shortens a few moves.
    assert 0.85 * 5 < np.sqrt((moved**2).sum(axis=2).mean()) < 1.01 * 5
    assert max(abs(np.diff(moved, axis=axis)).max() for axis in (0, 1)) <= 2


def test_a_bend_follows_its_seed():
    first, again, other = (moves((90, 120), bend=0.02, seed=seed) for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


@pytest.mark.parametrize("size", [(1, 1), (300, 1), (2, 300), (1100, 1000)])
def test_a_bend_leaves_no_gaps_at_any_size(size):
    assert (np.asarray(attacked(Image.new("L", size, 200), bend=0.05, seed=1)) == 200).all()


def test_a_bend_has_no_seams_between_the_pieces_it_is_made_in():
    ramp = np.add.outer(np.arange(1100), np.arange(1100)) * 255 // 2200
    levels = np.asarray(attacked(Image.fromarray(ramp.astype(np.uint8)), bend=0.02, seed=1), int)
    assert max(abs(np.diff(levels, axis=axis)).max() for axis in (0, 1)) == 1


def test_threads_that_save_one_image_each_keep_their_own_options():
    edits = STANDARD_EDITS[:6]
    expected = [edit.apply(SCENE, 1) for edit in edits]
    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(lambda edit: edit.apply(SCENE, 1), edits * 50)) == expected * 50
