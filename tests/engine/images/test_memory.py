"""Pixels in memory are read as their file would be, and never encoded."""

import io

import numpy as np
import pytest
from PIL import Image

from spreadmark import TooLargeError, _images
from spreadmark._images.formats.memory import Pixels
from tests.engine.images.builders import COPY, PHOTO, exif_with_thumbnail, jpeg_with, segment
from tests.pictures import cut_out

LIMIT = 10**6
TURNED = jpeg_with(segment(0xE1, exif_with_thumbnail(COPY, orientation=6)))
INPUTS = {
    "rgb": np.asarray(PHOTO),
    "floats": np.asarray(PHOTO) / 255,
    "deep grey": np.asarray(PHOTO)[..., 0] * np.uint16(257),
    "alpha": cut_out(PHOTO),
    "palette": PHOTO.convert("P"),
    "turned, with a preview": Image.open(io.BytesIO(TURNED)),
    "turned inks": Image.open(io.BytesIO(TURNED)).convert("CMYK"),
}


def all_that_is_read(data):
    picture = _images.read_picture(data)
    draft, factor = _images.read_draft(data, 4, LIMIT)
    return (
        [(p.channels.tobytes(), p.layout, p.orientation) for p in (picture, draft)],
        (picture.metadata, picture.notices, _images.read_shown(data).size, factor),
        (_images.frame_count(data), _images.frame_size(data, LIMIT), _images.image_size(data)),
        (_images.luma_steps(data, LIMIT), _images.read_floats(data)),
    )


@pytest.mark.parametrize("name", INPUTS)
def test_every_reader_gives_what_it_gives_for_the_file(name):
    pixels, file = _images.readable(INPUTS[name]), _images.file_bytes(INPUTS[name])
    assert isinstance(pixels, Pixels)
    assert all_that_is_read(pixels) == all_that_is_read(file)
    assert _images.readable(pixels) is pixels
    assert _images.file_bytes(pixels) == file


def test_the_caller_may_reuse_its_array():
    array = np.zeros((8, 8, 4), np.uint8)
    pixels = _images.readable(array)
    array += 9
    assert not _images.read_picture(pixels).samples.any()


def test_the_pixel_limit_holds():
    with pytest.raises(TooLargeError):
        _images.read_picture(_images.readable(PHOTO), max_pixels=100)
