"""A large JPEG is written, and drafted, a strip to a core."""

import numpy as np
import pytest

from spreadmark import _images
from spreadmark._images.containers import segments
from spreadmark._images.formats import jpeg_strips
from tests.pictures import saved, scene

SCENE = scene(250, 200)


@pytest.mark.parametrize("height", [1601, 1666])
@pytest.mark.parametrize(("mode", "subsampling"), [("RGB", 0), ("RGB", 2), ("L", 0)])
def test_a_draft_by_strips_has_the_pixels_of_a_whole_one(height, mode, subsampling):
    image = SCENE.convert(mode).resize((2003, height))
    file = saved(image, "JPEG", subsampling=subsampling, restart_marker_rows=25)
    assert len(jpeg_strips.parted(file, segments.header(file))) > 4
    for shrink in (1, 4):
        picture, factor = _images.read_draft(file, shrink, _images.MAX_PIXELS)
        plain = saved(image, "JPEG", subsampling=subsampling)
        expected, _ = _images.read_draft(plain, shrink, _images.MAX_PIXELS)
        assert factor == shrink
        np.testing.assert_array_equal(picture.samples, expected.samples)


def test_a_file_that_is_cut_short_is_not_parted():
    file = saved(SCENE.resize((2000, 1600)), "JPEG", restart_marker_rows=25)
    assert jpeg_strips.parted(file[:-5000], segments.header(file)) is None
