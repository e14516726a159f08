"""Files from phones, cameras and print shops, marked and read from end to end."""

import io

import numpy as np
import pillow_heif
import pytest
import tifffile

from spreadmark import UnsupportedImageError, photo
from tests.engine.images.builders import heic_of, tags_of
from tests.pictures import saved, scene

NOTICES = {
    # WebP 75 erases the marks of several, which are smooth and only 256 pixels wide.
    "pq10.avif": {"depth_reduced", "file_grew", "mark_is_frail"},
    "p3_8bit.avif": {"file_grew", "mark_is_frail"},
    "gain_map.jpg": {"preview_dropped"},  # 22 KB of coded notes in its XMP
    "portrait.jpg": {"preview_dropped"},
    "motion.jpg": {"clip_dropped"},
    "iptc.tif": set(),
    "iptc.jpg": set(),
    "text_gamma1.png": {"colours_converted", "metadata_dropped", "mark_is_frail"},
    "note1.jpg": set(),
    "cmyk_spot.tif": set(),
    "cmyk_alpha.tif": {"mark_is_frail"},
    "lab_icc.tif": {"colours_converted"},
    "two.heic": {"extra_images_dropped", "mark_is_frail", "mark_may_show"},
    "no_eoi.jpg": set(),
    "arith_large.jpg": {"compression_changed"},
    "long_text.png": set(),
    "drawio_photo.png": {"preview_dropped"},
    "lum_channel.tif": {"channels_dropped"},
}
FORMATS = {"iptc.jpg": "tiff", "note1.jpg": "tiff", "text_gamma1.png": "jpeg"}
KEPT_TAGS = {
    "pq10.avif": ("QuickTime:ColorPrimaries", "QuickTime:TransferCharacteristics"),
    "p3_8bit.avif": ("QuickTime:ColorPrimaries", "QuickTime:TransferCharacteristics"),
    "gain_map.jpg": ("XMP-hdrgm:Version",),
    "iptc.tif": ("IPTC:By-line", "IPTC:CopyrightNotice"),
    "iptc.jpg": ("IPTC:By-line", "IPTC:CopyrightNotice"),
    "note1.jpg": ("Canon:OwnerName", "InteropIFD:InteropIndex"),
    "long_text.png": ("PNG:Workflow",),
}


@pytest.mark.parametrize("name", NOTICES)
def test_it_is_marked_and_read_with_the_right_notices(name, test_data, tmp_path):
    path = test_data / "files" / name
    marked = photo.embed(path, key="k", payload="id 7", format=FORMATS.get(name))
    assert photo.decode(marked.data, key="k").text == "id 7"
    assert set(marked.notices) == NOTICES[name]
    if name in KEPT_TAGS:
        before, after = tags_of(tmp_path, path.read_bytes(), marked.data)
        assert all(before[tag] == after[tag] for tag in KEPT_TAGS[name])
    if name.startswith("cmyk"):
        before, after = tifffile.imread(path), tifffile.imread(io.BytesIO(marked.data))
        assert np.array_equal(before[..., 4], after[..., 4])


def test_a_raw_file_is_refused_as_one(test_data):
    with pytest.raises(UnsupportedImageError, match="camera raw"):
        photo.embed(test_data / "files/camera.dng", key="k", payload="id 7")


def test_a_10_bit_heic_is_marked_at_10_bits():
    data = heic_of(np.asarray(scene(320, 240)) * np.uint16(257), "RGB;16", bit_depth=10)
    marked = photo.embed(data, key="k", payload="id 7")
    assert pillow_heif.open_heif(io.BytesIO(marked.data)).info["bit_depth"] == 10
    assert (marked.notices, photo.decode(marked.data, key="k").text) == ((), "id 7")
    assert len(marked.data) < 1.5 * len(data)


def test_a_mark_is_read_from_whatever_a_viewer_shows():
    image = photo.embed(scene(480, 360), key="k", payload="id 7").to_pil()
    cut = [saved(image, "JPEG", quality=90), saved(image)]
    blank = image.point(lambda _: 200)
    later = [
        saved(blank, name, save_all=True, append_images=[image.copy()]) for name in ("GIF", "TIFF")
    ]
    for data in [*(whole[: len(whole) * 3 // 4] for whole in cut), *later]:
        assert photo.decode(data, key="k").text == "id 7"
