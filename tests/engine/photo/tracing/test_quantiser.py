"""A JPEG's grid and steps are found again in its pixels."""

import numpy as np
import pytest
from PIL import Image

from spreadmark import photo
from spreadmark._compute import computing
from spreadmark._tracing.quantiser import as_coded, estimated_quantiser, to_blocks, to_pixels
from spreadmark.photo._edits.basic import scaled
from tests.engine.photo.tracing.leaks import KEY, NAMES, copy_for, jpeg, named, traced
from tests.pictures import gradient, opened, page, saved, scene, static

PICTURE = scene(320, 240)


@computing()
def estimate(image):
    return estimated_quantiser(np.asarray(image.convert("F")))


def table_of(image):
    return np.reshape(image.quantization[0], (8, 8))


@pytest.mark.parametrize(
    ("quality", "left", "top"), [(15, 0, 0), (30, 3, 5), (50, 7, 1), (75, 12, 8), (90, 1, 22)]
)
def test_the_grid_and_the_table_are_found_in_a_crop(quality, left, top):
    coded = opened(jpeg(PICTURE, quality))
    found = estimate(coded.crop((left, top, 311, 233)))
    assert found.corner == (-left % 8, -top % 8)
    # Steps that left only zeros are scaled from rounded ones.
    np.testing.assert_allclose(found.steps, table_of(coded).clip(0, 255), rtol=0.07)


def test_a_turned_picture_has_its_table_transposed():
    coded = opened(jpeg(PICTURE, 40))
    found = estimate(coded.transpose(Image.ROTATE_90))
    np.testing.assert_allclose(found.steps, table_of(coded).T, rtol=0.07)


def test_a_table_that_is_not_the_standard_one_is_measured():
    table = 7 + 2 * np.add.outer(np.arange(8), 2 * np.arange(8))
    found = estimate(opened(saved(PICTURE, "JPEG", qtables=[table.ravel().tolist()])))
    np.testing.assert_array_equal(found.steps[:4, :4].ravel()[1:], table[:4, :4].ravel()[1:])


@pytest.mark.parametrize(
    "image",
    [
        PICTURE,
        scaled(opened(jpeg(PICTURE, 30)), 0.9),
        PICTURE.resize((640, 480), Image.NEAREST),
        static(200, 200),
        gradient(300, 200),
        page(400, 300),
        Image.new("L", (64, 64), 200),
        opened(jpeg(PICTURE)).crop((0, 0, 200, 9)),
    ],
    ids=["photo", "resized JPEG", "doubled", "static", "sky", "text", "blank", "sliver"],
)
def test_other_pixels_have_no_quantiser(image):
    assert estimate(image) is None


@pytest.mark.parametrize("quality", [40, 75])
def test_a_jpeg_that_was_marked_afterwards_has_none(quality):
    original = jpeg(PICTURE, quality)
    marked = photo.embed(original, key=KEY, recipient=NAMES[5], strength="invisible", format="png")
    assert estimate(marked.to_pil()) is None
    assert named(traced(marked.data, original)) == [NAMES[5]]


def test_coding_is_restored_but_for_what_was_painted_over():
    steps, random = np.full(64, 12, np.float32), np.random.default_rng(0)
    coded = to_pixels(random.integers(-2, 3, (2, 3, 64)).astype(np.float32) * steps)
    seen = np.rint(coded)
    seen[:8, :8] = random.normal(0, 50, (8, 8))
    restored = as_coded(seen, steps)
    np.testing.assert_array_equal(restored[:8, :8], seen[:8, :8])
    np.testing.assert_allclose(to_blocks(restored - coded)[1, :, 1:], 0, atol=1e-3)


def test_blocks_are_turned_back_into_their_pixels():
    plane = np.asarray(static(24, 16).convert("F"))
    assert to_blocks(plane)[1, 2, 0] == pytest.approx(8 * plane[8:, 16:].mean())
    np.testing.assert_allclose(to_pixels(to_blocks(plane)), plane, atol=1e-3)


def test_a_screenshot_of_a_poor_jpeg_is_traced_about_as_well_as_the_file():
    file = jpeg(scaled(copy_for(17), 0.6), 30)
    screen = Image.new("RGB", (700, 500), "white")
    screen.paste(opened(file), (101, 67))
    direct, shot = traced(file), traced(screen)
    assert named(direct) == named(shot) == [NAMES[17]]
    assert shot.matches[0].score > 0.85 * direct.matches[0].score
