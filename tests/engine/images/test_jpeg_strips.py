import numpy as np
import pytest

from spreadmark import _images
from spreadmark._images.formats import jpeg_strips
from tests.pictures import opened, saved, static


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        ("RGB", {"subsampling": 0}),
        ("RGB", {"subsampling": 1}),
        ("RGB", {"subsampling": 2}),
        ("L", {}),
        ("L", {"subsampling": 2}),
        ("CMYK", {}),
    ],
)
def test_strips_give_the_pixels_of_the_whole(monkeypatch, mode, options):
    picture = _images.read_picture(saved(static(201, 333).convert(mode), "TIFF"))
    whole = jpeg_strips.encoded(picture, options)
    monkeypatch.setattr(jpeg_strips, "_STRIP_PIXELS", 201 * 32)
    joined = jpeg_strips.encoded(picture, options)
    assert joined.count(b"\xff\xd1") - whole.count(b"\xff\xd1") == 2
    assert np.array_equal(opened(joined), opened(whole))
    assert np.array_equal(*(_images.read_picture(file).samples for file in (joined, whole)))
