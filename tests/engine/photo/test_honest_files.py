"""What marking reports is true of the file that came, and of the one that goes back."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

from spreadmark import photo
from tests.engine.images.builders import psnr, tiff_of
from tests.pictures import opened, saved, scene


def disc():
    image = Image.new("RGB", (360, 216), (40, 90, 160))
    ImageDraw.Draw(image).ellipse((120, 48, 240, 168), (230, 190, 60))
    return image


@pytest.mark.parametrize("strength", ["robust", "invisible"])
def test_a_coarse_jpeg_of_flat_colours_gets_finer_tables(strength):
    data = saved(disc(), "JPEG", quality=30)
    marked = photo.embed(data, key="k", payload=bytes(range(16)), strength=strength)
    assert psnr(opened(marked.data), opened(data)) >= 40
    assert "compression_changed" in marked.notices
    assert photo.decode(marked.data, key="k").payload == bytes(range(16))


def test_a_file_that_doubles_says_so():
    flat, busy = saved(disc()), saved(scene(320, 240))
    assert "file_grew" in photo.embed(flat, key="k", payload="id 7").notices
    assert "file_grew" not in photo.embed(flat, key="k", payload="id 7", format="tiff").notices
    assert "file_grew" not in photo.embed(busy, key="k", payload="id 7").notices


@pytest.mark.parametrize(("top", "format"), [(1.3, None), (1.0, "jpeg")])
def test_the_psnr_is_against_the_picture_as_it_came(top, format):
    grey = np.asarray(scene(320, 240).convert("F").resize((400, 300)), np.float32)
    values = (grey / grey.max() * top).clip(0)
    marked = photo.embed(tiff_of(values), key="k", payload="id 7", format=format, psnr=50)
    samples = marked.to_array()
    after = samples * (255 / np.iinfo(samples.dtype).max)
    assert marked.psnr == pytest.approx(psnr(after, 255 * values), abs=0.15)
