"""8-bit colour has kernels of its own, which must agree with plain arithmetic."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from spreadmark._images import Picture
from spreadmark._imaging.luma import reduced_luma
from spreadmark._marks.marking.blend import Blend
from spreadmark._marks.marking.distortion import squared_error

SHAPE = 6, 21
SAMPLES = arrays(np.uint8, (*SHAPE, 4), elements=st.sampled_from([0, 255]) | st.integers(0, 255))


@given(SAMPLES, arrays(np.int16, SHAPE), st.sampled_from([None, True, False]))
def test_a_mark_moves_each_colour_alike_and_spares_a_kept_level(samples, steps, kept_white):
    expected = samples.copy()
    expected[..., :3] = np.clip(samples[..., :3] + steps[..., None].astype(int), 0, 255)
    if kept_white is not None:
        is_kept = (samples[..., :3] == 255 * kept_white).all(axis=2)
        expected[is_kept] = samples[is_kept]
    blend = Blend(Picture(samples, "RGBX"), steps.astype(np.float32), 1, kept_white)
    np.testing.assert_array_equal(blend.marked(1.0), expected)


@given(SAMPLES, SAMPLES)
def test_the_error_counts_the_three_colours_alone(first, second):
    expected = np.mean(np.square(first[..., :3].astype(int) - second[..., :3]))
    error = squared_error(Picture(first, "RGBX"), Picture(second, "RGBX"))
    assert error == pytest.approx(expected, rel=1e-6)


@given(SAMPLES, st.integers(1, 3))
def test_reduced_luma_is_the_mean_of_each_whole_box(samples, factor):
    rows, columns = (side // factor for side in SHAPE)
    luma = samples[: rows * factor, : columns * factor, :3] @ [0.299, 0.587, 0.114]
    expected = luma.reshape(rows, factor, columns, factor).mean(axis=(1, 3))
    np.testing.assert_allclose(reduced_luma(Picture(samples, "RGBX"), factor), expected, atol=1e-3)
