"""The room that is allowed for a copy holds it."""

import pytest
from PIL import Image, ImageDraw

from spreadmark import copies, photo
from tests.pictures import saved, scene

FILES = [
    ("JPEG", {"quality": 70}),
    ("PNG", {}),
    ("GIF", {}),
    ("WEBP", {"quality": 50}),
    ("WEBP", {"lossless": True}),
    ("AVIF", {"quality": 40}),
    ("TIFF", {"compression": "tiff_lzw"}),
]
OPTIONS = [{}, {"max_side": 256}, {"format": "tiff"}, {"format": "jpeg", "quality": 100}]


def drawing():
    picture = Image.new("RGB", (384, 288), "wheat")
    for step in range(8):
        box = 40 * step, 25 * step, 40 * step + 90, 25 * step + 70
        ImageDraw.Draw(picture).ellipse(box, (30 * step, 120, 200), "black")
    return picture


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize(("format", "coding"), FILES, ids=str)
def test_a_copy_fits_its_room(format, coding, options):
    for picture in scene(384, 288), drawing():
        data = saved(picture, format, **coding)
        copy = photo.embed(data, key="secret", recipient="Desk A", **options)
        assert len(copy.data) <= copies.room_for_copy(data, **options)


def test_a_jpeg_is_allowed_little_more_than_its_own_size():
    data = saved(scene(384, 288), "JPEG", quality=92)
    assert copies.room_for_copy(data) < 1.4 * len(data)
