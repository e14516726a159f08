"""Reading takes what a viewer shows, marking takes only whole pictures, and refusals say why."""

import io

import numpy as np
import png
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageFile, ImageOps

from spreadmark import (
    SpreadmarkError,
    TooLargeError,
    UnsupportedImageError,
    check_image,
    image_size,
)
from spreadmark._images import (
    MAX_FRAMES,
    foreign_kind,
    frame_count,
    frame_size,
    read_draft,
    read_picture,
    read_shown,
)
from tests.engine.images.builders import JPEG, PHOTO, canon_exif, psnr, rewritten, tiff_of
from tests.engine.images.test_copies import HIDING_PLACES
from tests.pictures import saved, scene

LARGE = scene(320, 240)
PIXELS = np.asarray(PHOTO)


def interlaced(image):
    file = io.BytesIO()
    writer = png.Writer(*image.size, greyscale=False, interlace=True)
    writer.write(file, np.asarray(image).reshape(image.height, -1))
    return file.getvalue()


FILES = {
    **{name: saved(LARGE, name) for name in ("JPEG", "PNG", "PPM")},
    "GIF": saved(LARGE, "GIF", interlace=False),
    "progressive JPEG": saved(LARGE, "JPEG", progressive=True),
    "JPEG with restarts": saved(LARGE, "JPEG", restart_marker_rows=1),
    "interlaced PNG": interlaced(LARGE),
    "TIFF": tiff_of(np.asarray(LARGE), compression="zlib", rowsperstrip=16),
}


@pytest.mark.parametrize("host_forgives", [False, True])
@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_short_is_shown_but_not_marked(name, host_forgives, monkeypatch):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", host_forgives)
    whole = FILES[name]
    for share in (0.55, 0.8, 0.99):
        data = whole[: int(share * len(whole))]
        check_image(data, lenient=True)
        assert psnr(np.asarray(read_shown(data).displayed())[:100], np.asarray(LARGE)[:100]) > 22
        for strict in (read_picture, check_image):
            with pytest.raises(UnsupportedImageError, match="truncated"):
                strict(data)


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith("PNG") or "JPEG" in name])
def test_a_file_that_lacks_only_its_end_marker_is_whole(name):
    data = FILES[name][: -2 if "JPEG" in name else -12]
    assert rewritten(data) == (rewritten(FILES[name])[0], set())


def test_a_jpeg_that_was_cut_and_given_an_end_is_not_marked():
    with pytest.raises(UnsupportedImageError, match="pixels are missing"):
        read_picture(FILES["JPEG"][:5000] + b"\xff\xd9")
    assert read_picture(saved(Image.new("RGB", (40, 40), (128, 128, 128)), "JPEG"))


def test_a_progressive_jpeg_cut_between_its_scans_is_not_marked():
    whole = FILES["progressive JPEG"]
    for end in (whole.rindex(b"\xff\xc4"), whole.rindex(b"\xff\xda") + 5):
        assert psnr(read_shown(whole[:end]).displayed(), LARGE) > 28
        with pytest.raises(UnsupportedImageError, match="scans are missing"):
            read_picture(whole[:end])


@pytest.mark.parametrize("name", ["GIF", "PNG", "WEBP", "AVIF", "TIFF", "HEIF"])
def test_every_frame_is_shown(name):
    frames = [PHOTO, ImageOps.invert(PHOTO), ImageOps.flip(PHOTO)]
    data = saved(
        frames[0],
        name,
        save_all=True,
        append_images=frames[1:],
        quality=90 if name != "TIFF" else None,
    )
    assert frame_count(data) == len(frames)
    for index, frame in enumerate(frames):
        assert psnr(read_shown(data, frame=index).displayed(), frame) > 28
        assert frame_size(data, 10**6, index) == PHOTO.size


def test_a_later_frame_that_is_damaged_shows_nothing():
    data = saved(PHOTO, "PNG", save_all=True, append_images=[ImageOps.invert(PHOTO)])
    data = data[: data.index(b"fdAT") + 6]
    assert frame_count(data) == 2
    assert not read_draft(data, 1, 10**6, 1)[0].samples.any()


def test_frames_are_counted_up_to_a_bound():
    frames = [Image.new("L", (4, 4), level) for level in range(MAX_FRAMES + 3)]
    for name in ("GIF", "TIFF"):
        assert (
            frame_count(saved(frames[0], name, save_all=True, append_images=frames[1:]))
            == MAX_FRAMES
        )


@pytest.mark.parametrize(
    ("data", "kind", "code"),
    [
        (tiff_of(PIXELS, extratags=[(50706, "B", 4, b"\1\4\0\0")]), "camera raw", "raw_image"),
        (tiff_of(PIXELS[..., 0], photometric="cfa"), "camera raw", "raw_image"),
        (b"II*\0\x10\0\0\0CR\2\0" + bytes(30), "camera raw", "raw_image"),
        (b"\0\0\0\x18ftypcrx " + bytes(30), "camera raw", "raw_image"),
        (b"FUJIFILMCCD-RAW 0201" + JPEG, "camera raw", "raw_image"),
        (b"8BPS\0\1" + bytes(30), "Photoshop", "foreign_format"),
        (b"\xff\x0a" + bytes(30), "JPEG XL", "foreign_format"),
        (b"\0\0\0\x0cJXL \r\n\x87\n", "JPEG XL", "foreign_format"),
        (b'<?xml version="1.0"?>\n<svg/>', "SVG", "foreign_format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_foreign_file_is_named(data, kind, code):
    assert kind in foreign_kind(data)
    with pytest.raises(UnsupportedImageError, match=kind) as error:
        image_size(data, lenient=True)
    assert error.value.code == code


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (JPEG.replace(b"\xff\xc0\0\x11\x08", b"\xff\xc1\0\x11\x0c"), "12 bits"),
        (tiff_of(PIXELS / 255, photometric="rgb"), "floating-point colour"),
        (b"BMW owners' club minutes", "not an image"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(data, cause):
    with pytest.raises(UnsupportedImageError, match=cause):
        read_picture(data)


def test_a_file_of_nothing_but_parts_is_refused():
    with pytest.raises(UnsupportedImageError, match="too many parts"):
        image_size(JPEG[:2] + b"\xff\xfe\0\2" * 300_000 + JPEG[2:])


def test_many_channels_count_towards_the_pixel_limit():
    data = tiff_of(np.zeros((10, 10, 40), "u2"), photometric="rgb", planarconfig="contig")
    assert image_size(data, max_pixels=500) == (10, 10)
    with pytest.raises(TooLargeError, match="channels"):
        image_size(data, max_pixels=499)


SAMPLES = [
    *HIDING_PLACES.values(),
    *(saved(PHOTO, name, exif=canon_exif()) for name in ("GIF", "BMP", "PNG", "JPEG")),
]


@settings(max_examples=300)
@given(
    st.integers(0, len(SAMPLES) - 1),
    st.lists(st.tuples(st.integers(0, 600), st.integers(0, 255)), min_size=1, max_size=4),
    st.sampled_from([None, "png", "jpeg", "tiff"]),
)
def test_a_spoilt_header_gives_a_result_or_our_own_error(sample, changes, target):
    spoilt = bytearray(SAMPLES[sample])
    for place, value in changes:
        spoilt[place] = value
    try:
        read_draft(bytes(spoilt), 2, 10**5)
        result, _ = rewritten(bytes(spoilt), target)
    except SpreadmarkError:
        return
    assert read_picture(result).samples.size
