"""No unmarked copy stays in a marked file, and nothing points at what is gone."""

import base64
import hashlib
import io
import re
import struct
import zlib

import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image

from spreadmark._images.containers.boxes import Item, Property, read_container, write_container
from tests.engine.images.builders import (
    CLIP,
    COPY,
    JPEG,
    PHOTO,
    RIGHTS,
    THUMBNAIL,
    XMP_HEADER,
    canon_exif,
    directory,
    exif_with_thumbnail,
    heic_of,
    in_base64,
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
ORIGINAL = packet(f'GImage:Mime="image/jpeg" GImage:Data="{in_base64(COPY)}"', RIGHTS)
WRAPPED = base64.encodebytes(COPY).decode().replace("\n", "&#xA;")
PREVIEW = packet(
    elements=f'<xmp:Thumbnails><rdf:Alt><rdf:li rdf:parseType="Resource"><xmpGImg:image>{WRAPPED}'
    f"</xmpGImg:image></rdf:li></rdf:Alt></xmp:Thumbnails>{RIGHTS}"
)
PHOTOSHOP = resource(1036, struct.pack(">III16x", 1, 300, 200) + COPY)
GAIN_MAP = jpeg_with(
    segment(0xE1, XMP_HEADER + packet('hdrgm:Version="1.0" hdrgm:GainMapMax="2"')),
    picture=saved(Image.linear_gradient("L").resize((300, 200)), "JPEG"),
)


def extended(packet_):
    digest = hashlib.md5(packet_).hexdigest().upper()
    main = packet(f'xmlns:n="http://ns.adobe.com/xmp/note/" n:HasExtendedXMP="{digest}"')
    prefix = b"http://ns.adobe.com/xmp/extension/\0" + digest.encode() + len(packet_).to_bytes(4)
    starts = range(0, len(packet_), 5000)
    pieces = (segment(0xE1, prefix + n.to_bytes(4) + packet_[n : n + 5000]) for n in starts)
    return jpeg_with(segment(0xE1, XMP_HEADER + main), *pieces)


def raw_profile(name, block):
    text = f"\n{name}\n{len(block):8}\n{block.hex()}\n".encode()
    return b"zTXt", f"Raw profile type {name}\0\0".encode() + zlib.compress(text)


def tiff_with_preview(**first):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(PIXELS, metadata=None, **first)
        writer.write(np.frombuffer(COPY, np.uint8)[None], subfiletype=1, metadata=None)
    return file.getvalue()


HIDING_PLACES = {
    **{
        f"{name} thumbnail": saved(PHOTO, name, exif=exif_with_thumbnail(COPY))
        for name in ("JPEG", "PNG", "WEBP")
    },
    **{f"{name} XMP": saved(PHOTO, name, xmp=ORIGINAL) for name in ("JPEG", "WEBP", "AVIF")},
    "HEIF thumbnail": heic_of(PIXELS, exif=exif_with_thumbnail(COPY)),
    "HEIF XMP": heic_of(PIXELS, xmp=PREVIEW),
    "JPEG extended XMP": extended(ORIGINAL),
    "WEBP XMP in UTF-16": saved(PHOTO, "WEBP", xmp=ORIGINAL.decode().encode("utf-16")),
    "JPEG XMP with a stray byte": saved(PHOTO, "JPEG", xmp=ORIGINAL.replace(b"Acme", b"Acme\xe9")),
    "JPEG broken XMP": saved(PHOTO, "JPEG", xmp=ORIGINAL[:-9]),
    "JPEG Photoshop": jpeg_with(segment(0xED, b"Photoshop 3.0\0" + PHOTOSHOP)),
    "JPEG own segments": jpeg_with(segment(0xE4, COPY[:90]), segment(0xE4, COPY[90:])),
    "JPEG JFXX": jpeg_with(segment(0xE0, b"JFXX\0\x10" + COPY)),
    "JPEG maker note": jpeg_with(segment(0xE1, canon_exif(COPY))),
    "JPEG trailer": JPEG + COPY,
    "PNG trailer": saved(PHOTO) + COPY,
    "PNG XMP": png_with((b"iTXt", b"XML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(PREVIEW))),
    "PNG text": png_with((b"tEXt", b'workflow\0{"in": "%b"}' % base64.b64encode(COPY))),
    "PNG raw EXIF": png_with(raw_profile("exif", exif_with_thumbnail(COPY))),
    "PNG raw Photoshop": png_with(raw_profile("8bim", PHOTOSHOP)),
    "PNG private chunk": png_with((b"orIg", COPY)),
    "TIFF XMP": tiff_of(PIXELS, extratags=[(700, "B", len(PREVIEW), PREVIEW)]),
    "TIFF Photoshop": tiff_of(PIXELS, extratags=[(34377, "B", len(PHOTOSHOP), PHOTOSHOP)]),
    "TIFF private tag": tiff_of(PIXELS, extratags=[(65100, "B", len(COPY), COPY)]),
    "TIFF page": tiff_with_preview(),
    "TIFF subdirectory": tiff_with_preview(subifds=1),
}


def holds(data, picture):
    """Look for a picture as it is, in base 64 and in hexadecimal, also in PNG's packed text."""
    for match in re.finditer(rb"(?:zTXt[^\0]+\0\0|iTXt[^\0]+\0\x01\0\0\0)", data):
        data += zlib.decompressobj().decompress(data[match.end() :])
    text, part = re.sub(rb"[\s\0]|&#xA;", b"", data), picture[900:960]
    return part in data or base64.b64encode(part) in text or part.hex().encode() in text


@pytest.mark.parametrize("place", HIDING_PLACES)
def test_an_unmarked_copy_goes_with_a_notice(place):
    data = HIDING_PLACES[place]
    assert holds(data, COPY)
    for target in TARGETS:
        result, notices = rewritten(data, target)
        assert not holds(result, COPY), target
        assert "preview_dropped" in notices
        assert b"GImage" not in result or "broken" in place
        assert b"HasExtendedXMP" not in result
        assert ("© Acme".encode() in result) == ("XMP" in place)


def test_a_small_thumbnail_stays_unless_it_would_lie_on_its_side():
    data = jpeg_with(segment(0xE1, exif_with_thumbnail(THUMBNAIL, orientation=6)))
    result, notices = rewritten(data)
    assert (holds(result, THUMBNAIL), notices) == (True, set())
    result, notices = rewritten(data, "webp")
    assert (holds(result, THUMBNAIL), notices) == (
        False,
        {"orientation_applied", "preview_dropped"},
    )


def test_a_maker_note_that_records_its_previews_length_stays_without_it(tmp_path):
    record = len(COPY).to_bytes(4, "little")
    inside = jpeg_with(segment(0xE1, canon_exif(record + COPY)))
    outside = jpeg_with(segment(0xE1, canon_exif(record)), trailer=COPY)
    results = [rewritten(data) for data in (inside, outside)]
    for (result, notices), tags in zip(
        results, tags_of(tmp_path, *(r for r, _ in results)), strict=True
    ):
        assert (tags["Canon:OwnerName"], notices) == ("Example owner", {"preview_dropped"})
        assert not holds(result, COPY)
        assert b"owner\0" + bytes(4) in result


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(
    "tags",
    [
        packet('GCamera:MotionPhoto="1"', directory(MotionPhoto=len(CLIP)) + RIGHTS),
        packet(f'GCamera:MicroVideo="1" GCamera:MicroVideoOffset="{len(CLIP)}"', RIGHTS),
    ],
    ids=["motion photo", "micro video"],
)
def test_a_clip_goes_with_its_tags(tags, target):
    result, notices = rewritten(jpeg_with(segment(0xE1, XMP_HEADER + tags), trailer=CLIP), target)
    assert notices == {"clip_dropped"}
    assert not re.search(b"ftyp|Motion|MicroVideo|Container", result)
    assert "© Acme".encode() in result


def test_a_gain_map_stays_and_is_found_when_the_clip_and_the_original_go(tmp_path):
    listed = directory(GainMap=len(GAIN_MAP) + 1, Original=len(COPY), MotionPhoto=len(CLIP))
    tags = segment(0xE1, XMP_HEADER + packet('hdrgm:Version="1.0"', listed))
    data = jpeg_with(tags, trailer=GAIN_MAP + COPY + CLIP)
    result, notices = rewritten(data)
    (found,) = tags_of(tmp_path, result)
    start = found["MPImage2:MPImageStart"]
    assert b'hdrgm:GainMapMax="2"' in result[start:]
    assert (found["MPImage1:MPImageLength"], found["MPImage2:MPImageLength"]) == (
        start,
        len(result) - start,
    )
    assert re.findall(rb'Semantic="(\w+)" Item:Length="(\d+)"', result)[1:] == [
        (b"GainMap", b"%d" % (len(result) - start))
    ]
    assert notices == {"clip_dropped", "preview_dropped", "extra_images_dropped"}
    for target in ("png", "webp", "tiff"):
        result, notices = rewritten(data, target)
        assert "gain_map_dropped" in notices
        assert not re.search(b"hdrgm|GainMap", result)


@pytest.mark.parametrize(
    ("data", "notice"),
    [
        (saved(PHOTO, "JPEG", xmp=packet('GDepth:Format="RangeLinear"')), "depth_map_dropped"),
        (jpeg_with(segment(0xEB, b"JP\0\1jumbc2pa")), "signature_dropped"),
        (png_with((b"caBX", b"c2pa")), "signature_dropped"),
        (tiff_of(PIXELS, extratags=[(37724, "B", 8, b"8BIMLayr")]), "layers_dropped"),
        (JPEG + b"c2pa or anything", "trailing_data_dropped"),
        (heic_of(PIXELS) + b"\0\0\0\x10mpvdftypmp42", "clip_dropped"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_parts_go_with_their_own_notice(data, notice):
    result, notices = rewritten(data)
    assert notices == {notice}
    assert not re.search(b"GDepth|c2pa|Layr|mp42", result)


def heic_with_auxiliaries(*roles):
    container = read_container(heic_of(PIXELS))
    other = read_container(heic_of(np.asarray(PHOTO.convert("L"))[::2, ::2, None].copy(), "L"))
    for number, role in enumerate(roles, 10):
        coded = other.items[other.primary]
        properties = [*coded.properties, Property(b"auxC", bytes(4) + role + b"\0", True)]
        references = {b"auxl": [container.primary]}
        container.items[number] = Item(b"hvc1", coded.extents, b"\0", True, properties, references)
    return write_container(container)


def test_a_heic_keeps_its_gain_map_and_drops_its_depth_map():
    role = "urn:com:apple:photo:2020:aux:hdrgainmap"
    data = heic_with_auxiliaries(role.encode(), b"urn:mpeg:hevc:2015:auxid:2")
    result, notices = rewritten(data)
    before, after = (pillow_heif.open_heif(io.BytesIO(file)) for file in (data, result))
    assert len(after.info["aux"][role]) == 1
    assert (len(before.info["depth_images"]), len(after.info["depth_images"])) == (1, 0)
    assert notices == {"depth_map_dropped"}
    assert "gain_map_dropped" in rewritten(data, "jpeg")[1]


def test_an_avif_keeps_its_tone_map():
    container = read_container(saved(PHOTO, "AVIF"))
    other = read_container(saved(PHOTO.convert("L"), "AVIF"))
    primary = container.items[container.primary]
    container.items[8] = other.items[other.primary]
    inputs = {b"dimg": [container.primary, 8]}
    container.items[9] = Item(
        b"tmap", [bytes(62)], properties=primary.properties[:1], references=inputs
    )
    container.groups.append((b"altr", [9, container.primary]))
    result, notices = rewritten(write_container(container))
    after = read_container(result)
    ((kind, (tone_map, base)),) = after.groups
    base_again, gain_map = after.items[tone_map].references[b"dimg"]
    assert (kind, base, base_again, notices) == (b"altr", after.primary, after.primary, set())
    assert after.items[gain_map].size == (12, 8)
    assert b"tmap" in after.brands


@pytest.mark.parametrize(("side", "kept"), [(128, [128]), (288, [])])
def test_a_heics_own_thumbnail_stays_only_if_small(side, kept):
    result, notices = rewritten(heic_of(np.asarray(PHOTO.resize((384, 256))), thumbnails=[side]))
    assert pillow_heif.open_heif(io.BytesIO(result)).info["thumbnails"] == kept
    assert notices == (set() if kept else {"preview_dropped"})


def test_a_heic_of_two_pictures_comes_back_as_the_primary_one():
    other = PHOTO.resize((64, 80))
    data = saved(other, "HEIF", save_all=True, append_images=[PHOTO], primary_index=1)
    result, notices = rewritten(data)
    assert (opened(result).size, opened(result).n_frames) == (PHOTO.size, 1)
    assert notices == {"extra_images_dropped"}
