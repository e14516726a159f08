"""A large JPEG is written and read a strip to a core, with the pixels of the whole."""

import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spreadmark import _images, photo
from spreadmark._images.containers import segments
from spreadmark._images.formats import jpeg_strips
from spreadmark.errors import UnsupportedImageError
from tests.pictures import opened, saved, scene, static

NOISE = static(201, 333)
CODINGS = [("RGB", 0), ("RGB", 1), ("RGB", 2), ("L", 0), ("L", 2), ("CMYK", 0)]


@pytest.fixture(autouse=True, scope="module")
def _small_strips():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(jpeg_strips, "_STRIP_PIXELS", 201 * 32)
        yield


def strips_of(file):
    return jpeg_strips.parted(file, segments.header(file), in_colour=True)


@pytest.mark.parametrize(("mode", "subsampling"), CODINGS)
def test_written_strips_give_the_pixels_of_the_whole(mode, subsampling):
    image = NOISE.convert(mode)
    picture = _images.read_picture(saved(image, "TIFF"))
    joined = jpeg_strips.encoded(picture, {"subsampling": subsampling})
    assert len(strips_of(joined)) == 10
    whole = saved(image, "JPEG", subsampling=subsampling)
    assert joined.count(b"\xff\xd1") - whole.count(b"\xff\xd1") == 2
    assert np.array_equal(opened(joined), opened(whole))
    assert np.array_equal(*(_images.read_picture(file).samples for file in (joined, whole)))


def test_a_system_without_files_in_memory_writes_the_same_bytes(monkeypatch):
    picture = _images.read_picture(saved(NOISE, "TIFF"))
    expected = jpeg_strips.encoded(picture, {})
    monkeypatch.delattr(os, "memfd_create", raising=False)
    assert jpeg_strips.encoded(picture, {}) == expected


@given(
    coding=st.sampled_from(CODINGS),
    width=st.integers(170, 201),
    height=st.integers(200, 333),
    restarts=st.dictionaries(
        st.sampled_from(["restart_marker_rows", "restart_marker_blocks"]),
        st.integers(1, 5),
        min_size=1,
        max_size=1,
    ),
)
def test_read_strips_give_the_pixels_of_the_whole(coding, width, height, restarts):
    image = NOISE.convert(coding[0]).crop((0, 0, width, height))
    plain = saved(image, "JPEG", subsampling=coding[1])
    file = saved(image, "JPEG", subsampling=coding[1], **restarts)
    assert strips_of(plain) is None
    assert len(strips_of(file)) > 1
    np.testing.assert_array_equal(*(_images.read_picture(f).samples for f in (file, plain)))
    for shrink in (1, 4):
        ours, expected = (_images.read_draft(f, shrink, _images.MAX_PIXELS) for f in (file, plain))
        assert ours[1] == expected[1] == shrink
        np.testing.assert_array_equal(ours[0].samples, expected[0].samples)


def test_a_file_that_is_cut_short_is_not_parted():
    file = saved(NOISE, "JPEG", restart_marker_rows=1)
    assert jpeg_strips.parted(file[:-5000], segments.header(file)) is None


@pytest.mark.parametrize("ending", [b"", b"\xff\xd9"])
@pytest.mark.parametrize("missing", [300, 5000])
def test_a_file_that_is_cut_short_is_shown_but_not_taken_as_whole(missing, ending):
    whole = saved(NOISE, "JPEG", restart_marker_rows=1)
    file = whole[:-missing] + ending
    with pytest.raises(UnsupportedImageError, match="last pixels"):
        _images.read_picture(file)
    np.testing.assert_array_equal(*(_images.read_shown(f).samples[:200] for f in (file, whole)))


def test_the_psnr_that_is_measured_by_strips_is_that_of_the_file():
    file = saved(scene(400, 300), "JPEG", quality=90)
    marked = photo.embed(file, key="k", payload="strips")
    assert len(strips_of(marked.data)) > 4
    error = np.mean(np.square(np.asarray(opened(file), float) - np.asarray(opened(marked.data))))
    assert marked.psnr == pytest.approx(10 * np.log10(255**2 / error), abs=0.01)
