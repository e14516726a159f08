"""A master's copies are read back and measured truly, and it knows the memory that it holds."""

import gc
import tracemalloc

import numpy as np
import pytest
from PIL import Image

from spreadmark import photo
from spreadmark._marks.marking.medium import Medium
from spreadmark.errors import InvalidValueError
from tests.pictures import opened, psnr, saved, scene

SMALL, LARGE = scene(500, 400), scene(2003, 1301)


def turned(orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    return {"exif": exif}


@pytest.mark.parametrize(
    ("mode", "options"),
    [("RGB", turned(6)), ("L", turned(3)), ("RGB", {"progressive": True, "subsampling": 0})],
)
def test_a_large_jpeg_has_the_psnr_and_margin_that_others_measure(mode, options):
    file = saved(LARGE.convert(mode), "JPEG", quality=92, **options)
    copy = photo.Master(file, key="k").copy_for("ada")
    assert copy == photo.embed(file, key="k", recipient="ada")
    assert copy.psnr == pytest.approx(psnr(opened(file), opened(copy.data)), abs=0.01)
    assert copy.margin_db == pytest.approx(photo.decode(copy.data, key="k").margin_db, abs=0.5)


def test_a_large_jpeg_that_is_written_with_another_mark_is_not_returned(monkeypatch):
    master = photo.Master(saved(LARGE, "JPEG", quality=92), key="k", psnr=42)
    other = master.copy_for("bob").data
    monkeypatch.setattr(Medium, "write", lambda *_, **__: other)
    with pytest.raises(InvalidValueError, match="could not be read back"):
        master.copy_for("ada")


@pytest.mark.parametrize(
    ("file", "options"),
    [
        (saved(SMALL, "JPEG", quality=90), {}),
        (saved(SMALL, "JPEG", quality=8), {}),
        (saved(SMALL.convert("CMYK"), "TIFF"), {}),
        (saved(SMALL.convert("RGBA"), "WEBP"), {}),
        (saved(Image.fromarray(np.asarray(SMALL.convert("L"), np.uint16) * 257)), {}),
        (saved(LARGE, "TIFF"), {"max_side": 400, "format": "jpeg"}),
    ],
    ids=["jpeg", "coarse jpeg", "cmyk", "webp", "16 bits", "shrunk"],
)
def test_a_master_holds_a_little_less_than_it_says_and_frees_it_at_once(file, options):
    gc.disable()
    tracemalloc.start()
    try:
        master = photo.Master(bytes(bytearray(file)), key="k", **options)
        master.copy_for("ada")
        said, before = master.nbytes, tracemalloc.get_traced_memory()[0]
        del master
        freed = before - tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert freed <= said <= 1.1 * freed + 2**20
