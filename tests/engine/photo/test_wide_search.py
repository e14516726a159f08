"""Copies in perspective, on a screen, among other pictures and in inverted colours."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageEnhance, ImageOps

from spreadmark import InvalidValueError, photo
from spreadmark._imaging.maps import corners_of, homography
from spreadmark.photo._edits.basic import projected
from tests.pictures import collage, keystoned, opened, overlap, saved, scene

SIZE = 768, 512


@pytest.fixture(scope="module")
def scenes():
    return [scene(*SIZE, seed) for seed in range(6)]


@pytest.fixture(scope="module")
def marked(scenes):
    return [photo.embed(scenes[n], key="k", payload=f"copy {n}").to_pil() for n in range(4)]


def read(image, **options):
    return photo.decode(saved(image, "JPEG", quality=85), key="k", **options)


def test_a_reading_is_true_only_with_a_mark(scenes, marked):
    found, nothing = read(marked[0]), read(scenes[0])
    assert found
    assert found.marks == (photo.Mark(b"copy 0", "copy 0", found.margin_db, (0, 0, *SIZE)),)
    assert not nothing
    assert (nothing.marks, nothing.same_picture) == ((), None)


def test_all_marks_takes_only_a_truth_value(marked):
    with pytest.raises(InvalidValueError, match="all_marks"):
        read(marked[0], all_marks="no")


def test_inverted_colours_read_as_well_as_true_ones(marked):
    inverted, true = read(ImageOps.invert(marked[0])), read(marked[0])
    assert (inverted.text, inverted.geometry) == (true.text, true.geometry)
    assert inverted.margin_db == pytest.approx(true.margin_db, abs=1)


@pytest.mark.parametrize("enhance", [ImageEnhance.Brightness, ImageEnhance.Contrast])
def test_a_tenth_of_the_levels_is_enough(marked, enhance):
    assert photo.decode(enhance(marked[0]).enhance(0.1), key="k").text == "copy 0"


@pytest.mark.parametrize(("strength", "seed"), [(0.2, 0), (0.5, 1), (0.7, 2)])
def test_perspective_on_black_is_read(marked, strength, seed):
    copy = photo.attack(marked[1], perspective=strength, seed=seed)
    assert photo.decode(copy.data, key="k").text == "copy 1"


@pytest.mark.parametrize("side", range(4))
def test_a_keystone_is_followed_to_its_edges(marked, side):
    (mark,) = read(keystoned(marked[2], 0.15, side)).marks
    assert mark.text == "copy 2"
    assert overlap(mark.box, (0, 0, *SIZE)) > 0.7


def test_a_tilt_both_ways_needs_no_border(marked):
    inside = np.array([[90.0, 60], [700, 10], [760, 505], [50, 440]])
    assert read(projected(marked[2], homography(corners_of(*SIZE), inside))).text == "copy 2"


def test_a_camera_shot_of_a_mark_made_by_the_first_release_is_read():
    shot = photo.attack(Path(__file__).with_name("fixtures") / "v1-large.jpg", camera=25, seed=3)
    assert (shot.format, shot.width, shot.height) == ("jpeg", 2000, 1500)
    assert photo.decode(shot.data, key="fixture").payload == b"\x00\xff"


@pytest.mark.parametrize("gap", [0, 12])
def test_one_marked_picture_is_found_among_eleven_others(scenes, marked, gap):
    images = [*scenes[1:], *scenes[1:3], marked[0], *scenes[2:]]
    whole, boxes = collage([image.resize((540, 360)) for image in images], 4, gap)
    (mark,) = read(whole).marks
    assert mark.text == "copy 0"
    assert overlap(mark.box, boxes[7]) > 0.6


def test_all_marks_gives_each_of_four_with_its_box(marked):
    whole, boxes = collage(marked, 2)
    reading = read(whole, all_marks=True)
    assert sorted(mark.text for mark in reading.marks) == [f"copy {n}" for n in range(4)]
    for mark in reading.marks:
        assert overlap(mark.box, boxes[int(mark.text[-1])]) > 0.7
    margins = [mark.margin_db for mark in reading.marks]
    assert margins == sorted(margins, reverse=True)
    assert (reading.text, reading.margin_db) == (reading.marks[0].text, margins[0])
    assert len(read(whole).marks) == 1


def test_all_marks_gives_both_messages_of_a_blend(scenes, marked):
    other = photo.embed(scenes[0], key="k", payload="another").to_pil()
    reading = read(Image.blend(marked[0], other, 0.4), all_marks=True)
    assert [mark.text for mark in reading.marks] == ["copy 0", "another"]


def test_a_box_is_in_the_pixels_that_are_displayed(scenes, marked):
    whole, boxes = collage([scenes[5], marked[0]], 2)
    exif = whole.getexif()
    exif[0x0112] = 6
    file = saved(whole.transpose(Image.ROTATE_90), "JPEG", quality=90, exif=exif)
    assert ImageOps.exif_transpose(opened(file)).size == whole.size
    assert overlap(photo.decode(file, key="k").marks[0].box, boxes[1]) > 0.8


@settings(max_examples=8)
@given(st.integers(1, 400), st.integers(1, 400), st.integers(0, 2**32), st.booleans())
def test_any_drawing_gets_a_plain_no(width, height, seed, all_marks):
    random, image = np.random.default_rng(seed), Image.new("L", (width, height))
    for _ in range(random.integers(6)):
        corners = random.uniform(-0.2, 1.2, (random.integers(3, 6), 2)) * image.size
        ImageDraw.Draw(image).polygon(corners.ravel().tolist(), int(random.integers(256)))
    assert not photo.decode(image, key="k", all_marks=all_marks)
