"""JPEG 2000 is read and traced as a file, and marked only where a document encloses it."""

import struct

import numpy as np
import pytest
from PIL import Image

from spreadmark import UnsupportedImageError, photo
from spreadmark._images import read_draft, read_shown
from spreadmark._images.containers.boxes import boxed
from spreadmark._images.formats.jpeg2000 import Enclosed
from tests.pictures import opened, psnr, saved, scene

PHOTO = scene(401, 305)


def coded(image=PHOTO, **options):
    return saved(image, "JPEG2000", mct=int(image.mode == "RGB"), **options)


def with_boxes(codestream, *header):
    return boxed(b"jP  ", b"\r\n\x87\n") + boxed(b"jp2h", *header) + boxed(b"jp2c", codestream)


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "CMYK"])
def test_each_layout_is_read(mode):
    picture = read_shown(coded(PHOTO.convert(mode)))
    assert picture.layout.rstrip("X") == mode
    assert np.array_equal(picture.channels, np.atleast_3d(PHOTO.convert(mode)))


def test_a_palette_that_repeats_a_colour_is_applied():
    table = np.random.default_rng(0).integers(0, 256, (256, 3), np.uint8)
    table[1::2] = table[::2]
    palette = boxed(b"pclr", struct.pack(">H4B", 256, 3, 7, 7, 7), table.tobytes())
    file = with_boxes(coded(PHOTO.convert("L"), no_jp2=True), palette)
    assert np.array_equal(read_shown(file).channels, table[np.array(PHOTO.convert("L"))])


def test_channels_are_put_in_the_order_that_the_file_defines():
    roles = boxed(b"cdef", struct.pack(">10H", 3, 0, 0, 3, 1, 0, 2, 2, 0, 1))
    file = with_boxes(coded(no_jp2=True), roles)
    assert np.array_equal(read_shown(file).channels, np.array(PHOTO)[..., ::-1])


@pytest.mark.parametrize("factor", [2, 4, 8])
def test_a_draft_lies_where_the_means_of_boxes_do(factor):
    ramp = Image.fromarray(np.add.outer(np.arange(65), 2 * np.arange(65)).astype(np.uint8))
    draft, shrink = read_draft(coded(ramp), factor, 10**6)
    assert (shrink, draft.size) == (factor, ramp.reduce(factor).size)
    errors = draft.samples[..., 0].astype(int) - np.array(ramp.reduce(factor))
    assert abs(errors[1:-2, 1:-2]).max() <= 1


@pytest.mark.parametrize("no_jp2", [False, True])
def test_a_file_is_traced_as_leak_and_as_original_but_not_marked(no_jp2):
    original = coded(no_jp2=no_jp2)
    with pytest.raises(UnsupportedImageError, match="JPEG 2000") as error:
        photo.embed(original, key="k", recipient="ann")
    assert error.value.code == "foreign_format"
    leak = coded(photo.embed(PHOTO, key="k", recipient="ann").to_pil(), no_jp2=no_jp2)
    for given in (None, original):
        found = photo.trace(leak, key="k", recipients=["ann", "bob"], original=given)
        assert [match.recipient for match in found.matches] == ["ann"]


@pytest.mark.parametrize("irreversible", [False, True])
@pytest.mark.parametrize("ratio", [8, 25])
def test_a_lossy_picture_keeps_about_its_rate(irreversible, ratio):
    file = coded(irreversible=irreversible, quality_layers=[ratio])
    marked = photo.embed(Enclosed(file), key="k", payload="id 7")
    assert len(marked.data) < 1.3 * len(file)
    assert psnr(opened(marked.data), opened(file)) > 38
    assert photo.decode(bytes(marked.data), key="k").text == "id 7"


def test_a_lossless_picture_stays_so():
    marked = photo.embed(Enclosed(coded()), key="k", payload="id 7")
    assert np.array_equal(opened(marked.data), photo.embed(PHOTO, key="k", payload="id 7").to_pil())


def test_a_rate_too_low_for_a_mark_is_raised():
    file = coded(irreversible=True, quality_layers=[300])
    marked = photo.embed(Enclosed(file), key="k", payload="id 7")
    assert "compression_changed" in marked.notices
    assert photo.decode(marked.data, key="k").text == "id 7"


@pytest.mark.parametrize("length", [14, 60, 100, 150, 3000])
def test_a_file_cut_short_is_named(length):
    with pytest.raises(UnsupportedImageError) as error:
        read_shown(coded()[:length])
    assert error.value.code == "damaged_image"
