"""Creator and copyright survive every conversion, and the rest is kept or named."""

import io
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image

from spreadmark._images import Notice
from tests.engine.images.builders import (
    PHOTO,
    RIGHTS,
    XMP_HEADER,
    canon_exif,
    heic_of,
    iptc,
    jpeg_with,
    packet,
    png_with,
    resource,
    rewritten,
    segment,
    tags_of,
    tiff_of,
)
from tests.pictures import opened, saved

TARGETS = (None, "png", "jpeg", "webp", "tiff")
PIXELS = np.asarray(PHOTO)
RECORD = iptc("Zoë Studio".encode("latin-1"), "© Acme".encode("latin-1"))
WORDS = np.frombuffer(RECORD + bytes(-len(RECORD) % 4), "<u4")
CREATOR = "<dc:creator><rdf:Seq><rdf:li>Zoë Studio</rdf:li></rdf:Seq></dc:creator>"
CREDITED = {
    "JPEG IPTC": jpeg_with(segment(0xED, b"Photoshop 3.0\0" + resource(1028, RECORD))),
    "TIFF IPTC in words": tiff_of(PIXELS, extratags=[(33723, "I", len(WORDS), WORDS)]),
    "PNG text": png_with(
        (b"tEXt", "Author\0Zoë Studio".encode("latin-1")),
        (b"iTXt", b"Copyright\0\1\0\0\0" + zlib.compress("© Acme".encode())),
    ),
    "HEIF XMP": heic_of(PIXELS, xmp=packet(elements=CREATOR + RIGHTS)),
    "long XMP": saved(PHOTO, "WEBP", xmp=packet(f'dc:source="{"a" * 99_000}"', CREATOR + RIGHTS)),
}


@pytest.mark.parametrize("source", CREDITED)
def test_creator_and_copyright_survive(source, tmp_path):
    results = [rewritten(CREDITED[source], target)[0] for target in TARGETS]
    for target, tags in zip(TARGETS, tags_of(tmp_path, *results), strict=True):
        assert {"Zoë Studio", "© Acme"} <= set(map(str, tags.values())), target
        assert "long" not in source or tags["XMP-dc:Source"] == "a" * 99_000
        assert "ExifTool:Warning" not in tags, target


def test_a_maker_note_and_the_interop_directory_stay_valid(tmp_path):
    first = [rewritten(jpeg_with(segment(0xE1, canon_exif())), target) for target in TARGETS]
    results = [*first, rewritten(first[-1][0], "jpeg")]
    for tags in tags_of(tmp_path, *(data for data, _ in results)):
        assert tags["Canon:OwnerName"] == "Example owner"
        assert tags["InteropIFD:InteropIndex"].startswith("R03")
    assert not any(notices for _, notices in results)


def test_exif_that_is_too_long_for_a_jpeg_loses_its_largest_tag():
    data = tiff_of(PIXELS, extratags=[(65100, "B", 70_000, bytes(70_000)), (315, "s", 0, "Acme")])
    result, notices = rewritten(data, "jpeg")
    assert (opened(result).getexif()[315], notices) == ("Acme", {"metadata_dropped"})


def test_long_text_stays_in_a_png_and_is_named_elsewhere():
    chunk = b"workflow\0\0" + zlib.compress(b'{"node": 1}' * 300_000)
    data = png_with((b"zTXt", chunk))
    result, notices = rewritten(data)
    assert (chunk in result, notices) == (True, set())
    assert rewritten(data, "jpeg")[1] == {"metadata_dropped"}


@pytest.mark.parametrize("target", TARGETS)
def test_a_comment_follows_the_picture(target):
    result, notices = rewritten(saved(PHOTO, "JPEG", comment="By Acme"), target)
    assert (b"By Acme" in result, notices) == (True, set())


@pytest.mark.parametrize("name", ["JPEG", "PNG", "WEBP", "TIFF", "BMP", "AVIF", "HEIF"])
def test_an_ordinary_file_has_no_notice(name):
    exif = Image.Exif()
    exif[315] = "Acme"
    data = saved(PHOTO, name, exif=exif.tobytes(), dpi=(300, 300), xmp=packet(elements=RIGHTS))
    assert [rewritten(data, target)[1] for target in TARGETS] == [set()] * len(TARGETS)


def test_a_jpegs_segments_stay_byte_for_byte():
    segments = [
        segment(0xE1, canon_exif()),
        segment(0xE1, XMP_HEADER + packet('GCamera:MotionPhoto="0"', RIGHTS) + b"  \n"),
        segment(0xE5, b"a camera's own"),
        segment(0xFE, b"a comment"),
    ]
    result, notices = rewritten(jpeg_with(*segments))
    assert (b"".join(segments) in result, notices) == (True, set())
    assert rewritten(result, "png")[1] == {"metadata_dropped"}


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("cut", [9, 20, 50, 100])
def test_damaged_exif_neither_warns_nor_stops_the_marking(cut, target):
    result, _ = rewritten(jpeg_with(segment(0xE1, canon_exif()[:cut])), target)
    assert rewritten(result)[0]


@pytest.mark.parametrize(
    ("data", "target", "expected"),
    [
        (saved(PHOTO, "GIF"), None, {"format_changed", "palette_expanded"}),
        (saved(PHOTO.convert("1")), None, {"palette_expanded"}),
        (saved(PHOTO, "PPM"), "png", set()),
        (tiff_of(PIXELS * np.uint16(257)), "jpeg", {"depth_reduced"}),
        (tiff_of(PIXELS[..., 0] / 255), None, {"depth_reduced"}),
        (saved(PHOTO.convert("CMYK"), "JPEG"), "png", {"colours_converted"}),
        (saved(PHOTO, "TIFF", compression="jpeg"), None, {"compression_changed"}),
        (tiff_of(PIXELS, extratags=[(274, "H", 1, 6)]), None, {"orientation_applied"}),
    ],
    ids=lambda value: "" if isinstance(value, bytes | set) else str(value),
)
def test_a_change_is_a_notice(data, target, expected):
    assert rewritten(data, target)[1] == expected


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw", "packbits", "tiff_adobe_deflate"])
def test_a_tiff_keeps_its_compression_and_resolution(compression):
    data = saved(PHOTO, "TIFF", compression=compression, resolution=118, resolution_unit=3)
    result, notices = rewritten(data)
    with tifffile.TiffFile(io.BytesIO(result)) as file:
        assert (file.pages.first.resolution, file.pages.first.resolutionunit) == ((118, 118), 3)
    assert (opened(result).info["compression"], notices) == (compression, set())
    assert opened(result).tobytes() == PHOTO.tobytes()


def test_every_notice_has_a_sentence_and_a_row_in_the_docs(root):
    page = (root / "docs/files.md").read_text()
    for notice in Notice:
        assert notice.sentence.endswith(".")
        assert f"| `{notice}` |" in page
