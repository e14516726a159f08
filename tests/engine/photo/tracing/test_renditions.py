"""The box and size that were marked are found again from the master."""

import functools

import numpy as np
import pytest
from PIL import Image, ImageOps

from spreadmark import photo
from spreadmark._compute import computing
from spreadmark._keys import Key
from spreadmark._marks.format.placement import placement_for
from spreadmark._marks.format.tile import pattern_for
from spreadmark._registration.alignment import align
from spreadmark._tracing.renditions import rendition_of
from spreadmark._tracing.residual import cancel
from spreadmark.photo._edits.basic import scaled
from tests.engine.photo.aligning.pairs import as_copy, as_original, never
from tests.engine.photo.tracing.leaks import KEY, NAMES, ORIGINAL, copy_for

RENDITIONS = {
    "thumbnail": ORIGINAL.resize((241, 181), Image.LANCZOS),
    "square": ImageOps.fit(ORIGINAL, (400, 400), Image.LANCZOS),
    "16:9": ImageOps.fit(ORIGINAL, (640, 360), Image.LANCZOS),
    "a part": ORIGINAL.resize((330, 300), Image.LANCZOS, (210, 150, 595, 500)),
}


@functools.cache
def marked(name):
    return photo.embed(RENDITIONS[name], key=KEY, recipient=NAMES[5], strength="invisible").to_pil()


@computing()
def placed(leak, master=ORIGINAL):
    copy, original = as_copy(leak), as_original(master)
    return copy, original, align(copy, original, never).warp


@computing()
def found_in(leak, master=ORIGINAL):
    copy, original, warp = placed(leak, master)
    residual = cancel(copy, original, warp, placement_for(original.size, 1).period)
    return rendition_of(copy, original, residual, pattern_for(Key(KEY)))


def assert_is(rendition, name):
    assert rendition.placement == placement_for(RENDITIONS[name].size, 1)
    assert abs(np.asarray(rendition.original.colours, float) - RENDITIONS[name]).mean() < 1


@pytest.mark.parametrize("name", RENDITIONS)
def test_an_untouched_rendition_is_made_again(name):
    rendition, middle = found_in(marked(name)), np.array([[100.0, 100.0]])
    assert_is(rendition, name)
    np.testing.assert_allclose(rendition.warp(middle), middle, atol=0.1)


@pytest.mark.parametrize("name", ["square", "16:9"])
def test_a_usual_shape_is_found_when_it_was_cropped_and_shrunk_again(name):
    assert_is(found_in(scaled(marked(name).crop((40, 30, 390, 350)), 0.8)), name)


def test_a_master_that_is_smaller_than_what_was_marked_gets_its_tiles_scaled():
    usual, half = placement_for(ORIGINAL.size, 1), scaled(ORIGINAL, 0.5)
    rendition = found_in(scaled(copy_for(17), 0.5), half)
    assert (rendition.original.size, rendition.placement.period_index) == (
        half.size,
        usual.period_index,
    )
    assert rendition.placement.period == pytest.approx(usual.period / 2, abs=0.1)


def test_an_unmarked_copy_has_no_rendition():
    assert found_in(RENDITIONS["square"]) is None
