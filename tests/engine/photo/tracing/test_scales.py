"""A smaller version of the picture neither erases a recipient's layer, nor frames its owner."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageFilter

from spreadmark import photo
from spreadmark._marks.marking import marker
from spreadmark.photo._edits.basic import cropped, noisy, scaled
from tests.engine.photo.tracing.leaks import KEY, NAMES, jpeg, led, named, traced
from tests.leaker import swapped
from tests.pictures import opened, saved, scene

LEAKER, COLLEAGUE = NAMES[17], NAMES[40]
PICTURE = noisy(scene(1500, 1100, seed=7).filter(ImageFilter.SHARPEN), 3, seed=0)
SOURCES = {"PNG": saved(PICTURE), "JPEG 92": jpeg(PICTURE, 92), "JPEG 75": jpeg(PICTURE, 75)}


@functools.cache
def copy(name, source="JPEG 92", **options):
    marked = photo.embed(SOURCES[source], key=KEY, recipient=name, strength="invisible", **options)
    return marked.to_pil()


def framed(source="JPEG 92", share=0.5):
    return swapped(copy(LEAKER, source), scaled(copy(COLLEAGUE, source), share))


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("share", [1 / 3, 2 / 3])
def test_a_preview_does_not_erase_the_layer(source, share):
    leak = jpeg(swapped(copy(LEAKER, source), scaled(opened(SOURCES[source]), share)), 90)
    assert named(traced(leak, SOURCES[source])) == [LEAKER]


def test_the_fine_octaves_are_found_in_a_turned_crop_and_with_no_original():
    leak = swapped(copy(LEAKER), scaled(PICTURE, 0.5))
    assert named(traced(jpeg(leak, 92), None)) == [LEAKER]
    part = cropped(leak, 0.6).rotate(90, expand=True)
    assert named(traced(jpeg(part, 92), SOURCES["JPEG 92"])) == [LEAKER]


@settings(max_examples=5)
@given(st.sampled_from(sorted(SOURCES)), st.floats(0.3, 0.6), st.floats(0.7, 1), st.booleans())
def test_a_colleague_s_smaller_copy_is_only_a_lead(source, share, kept, is_grainy):
    leak = cropped(noisy(framed(source, share), 3 * is_grainy, seed=1), kept)
    trace = traced(jpeg(leak, 90), SOURCES[source])
    assert (named(trace), led(trace)) == ([LEAKER], [COLLEAGUE])
    assert "a smaller copy of theirs was mixed in" in " ".join(photo.verdict_of(trace))


def test_so_it_is_with_no_original_and_where_the_leaker_is_not_listed():
    assert led(traced(jpeg(framed(), 90), None)) == [COLLEAGUE]
    trace = traced(jpeg(framed(), 90), SOURCES["JPEG 92"], [COLLEAGUE])
    assert (trace.found, trace.leads[0].doubt) == (False, "smaller_copy")


@pytest.mark.parametrize("side", [750, 1100])
def test_so_is_a_copy_that_was_marked_at_its_small_size(side):
    leak = jpeg(swapped(copy(LEAKER), copy(COLLEAGUE, max_side=side)), 92)
    small = scaled(opened(SOURCES["JPEG 92"]), side / 1500)
    for originals in (SOURCES["JPEG 92"], [small, SOURCES["JPEG 92"]]):
        trace = traced(leak, originals)
        assert (named(trace), led(trace)) == ([LEAKER], [COLLEAGUE])


@pytest.mark.parametrize("turn", ["FLIP_LEFT_RIGHT", "ROTATE_90", "TRANSVERSE"])
def test_turning_a_swap_changes_nothing_with_no_original(turn):
    trace = traced(jpeg(framed().transpose(Image.Transpose[turn]), 92), None)
    assert (named(trace), led(trace)) == ([LEAKER], [COLLEAGUE])


@pytest.mark.parametrize(("shift", "sign"), [((1, 1), 1), ((-3, 2), 1), ((0, 0), -1)])
def test_nor_does_moving_or_negating_the_detail(shift, sign):
    own, theirs = (
        np.asarray(scaled(scaled(copy(name), 0.5), 2), float) for name in (LEAKER, COLLEAGUE)
    )
    detail = sign * np.roll(np.asarray(copy(LEAKER)) - own, shift, (0, 1))
    leak = Image.fromarray(np.rint(theirs + detail).clip(0, 255).astype(np.uint8))
    trace = traced(jpeg(leak, 92), SOURCES["JPEG 92"])
    assert (named(trace), led(trace)) == ([LEAKER], [COLLEAGUE])


@pytest.mark.parametrize("options", [{"quality": 35}, {"quality": 55}, {"format": "png"}])
def test_a_copy_of_a_coarse_jpeg_is_a_match_when_saved_as_coarsely(options):
    source = jpeg(PICTURE, 55)
    marked = photo.embed(source, key=KEY, recipient=LEAKER, strength="invisible", **options)
    for leak in (marked.data, jpeg(marked.to_pil(), 55)):
        assert named(traced(leak, source)) == [LEAKER]


@pytest.mark.parametrize("how", ["NEAREST", "BICUBIC", "LANCZOS"])
def test_a_rendition_that_is_enlarged_and_sharpened_is_still_a_match(how):
    leak = copy(LEAKER, max_side=750).resize(PICTURE.size, Image.Resampling[how])
    leak = jpeg(leak.filter(ImageFilter.SHARPEN), 92)
    assert named(traced(leak, SOURCES["JPEG 92"])) == [LEAKER]


def test_one_s_own_smaller_copy_takes_nothing_from_a_match():
    leak = jpeg(swapped(copy(LEAKER), copy(LEAKER, max_side=750)), 90)
    assert named(traced(leak, SOURCES["JPEG 92"])) == [LEAKER]


@pytest.mark.parametrize("side", [750, 1100])
def test_a_smaller_rendition_is_a_match_against_its_master(side):
    for share in (1, 0.8):
        leak = jpeg(scaled(copy(LEAKER, max_side=side), share), 92)
        assert named(traced(leak, SOURCES["JPEG 92"])) == [LEAKER]


@pytest.mark.parametrize("share", [0.97, 0.985])
def test_an_original_that_was_trimmed_does_not_make_a_copy_look_smaller(share):
    assert named(traced(jpeg(copy(LEAKER), 85), cropped(PICTURE, share**2))) == [LEAKER]


def test_a_thumbnail_is_a_match():
    assert named(traced(jpeg(scaled(copy(LEAKER), 200 / 1500), 75), PICTURE)) == [LEAKER]


def test_a_match_on_a_layer_of_version_1_says_up_to_what_size_it_vouches(monkeypatch):
    assert traced(copy(LEAKER, "PNG"), PICTURE).matches[0].vouches_up_to is None
    monkeypatch.setattr(marker, "_MOST_FOR_FINE_OCTAVES", 0)
    trace = traced(old := photo.embed(PICTURE, key=KEY, recipient=LEAKER, psnr=50), PICTURE)
    assert [(one.recipient, one.vouches_up_to) for one in trace.matches] == [(LEAKER, 700)]
    assert "only up to about 700 pixels" in " ".join(photo.verdict_of(trace))
    trace = traced(
        swapped(copy(COLLEAGUE, "PNG"), scaled(old.to_pil(), 0.5)).convert("RGB"), PICTURE
    )
    assert (named(trace), led(trace)) == ([COLLEAGUE], [LEAKER])
