"""Rarer files come back as they displayed, or are refused by name. None is spoilt in silence."""

import hashlib
import io
import struct
import zlib

import numpy as np
import png
import pytest
from PIL import Image, ImageCms

from spreadmark import InvalidValueError, UnsupportedImageError, image_size, photo
from spreadmark._images import converted, read_picture, read_shown, readable
from spreadmark._images.containers.boxes import Item, Property, read_container, write_container
from tests.engine.images.builders import (
    PHOTO,
    XMP_HEADER,
    canon_exif,
    heic_of,
    in_base64,
    in_srgb,
    jpeg_with,
    packet,
    png_with,
    psnr,
    resource,
    rewritten,
    segment,
    tiff_of,
)
from tests.engine.images.test_colours import SWATCHES, labelled
from tests.engine.images.test_copies import TARGETS, holds, raw_profile
from tests.pictures import cut_out, opened, saved, scene

PIXELS = np.asarray(PHOTO)
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
LARGER = scene(320, 180)
PREVIEWS = {
    "a scan with no header": saved(LARGER, "JPEG", quality=85).partition(b"\xff\xda")[2],
    "plain samples": LARGER.convert("L").tobytes(),
    "WebP": saved(LARGER, "WEBP", quality=50),
}
TABLES = np.random.default_rng(0).integers(0, 4, 12_000).astype("<u2").tobytes()


def with_property(data, *properties):
    container = read_container(data)
    container.items[container.primary].properties += properties
    return write_container(container)


def in_exif(tag, value):
    tags = Image.Exif()
    tags[tag] = value
    return tags.tobytes()


def in_iptc(value):
    pieces = (value[start : start + 30_000] for start in range(0, len(value), 30_000))
    record = b"".join(b"\x1c\2\xca" + len(piece).to_bytes(2) + piece for piece in pieces)
    return segment(0xED, b"Photoshop 3.0\0" + resource(1028, record))


PLACES = {
    "private segments": lambda p: jpeg_with(segment(0xE4, p[:99]), segment(0xE4, p[99:])),
    "comment": lambda p: jpeg_with(segment(0xFE, p)),
    "maker note": lambda p: jpeg_with(segment(0xE1, canon_exif(p))),
    "after the EXIF": lambda p: jpeg_with(segment(0xE1, canon_exif() + p)),
    "EXIF tag": lambda p: saved(PHOTO, "WEBP", exif=in_exif(65100, p)),
    "plug-in": lambda p: jpeg_with(segment(0xED, b"Photoshop 3.0\0" + resource(4001, p))),
    "IPTC": lambda p: jpeg_with(in_iptc(p)),
    "TIFF tag": lambda p: tiff_of(PIXELS, extratags=[(65100, "B", len(p), p)]),
    "PNG raw profile": lambda p: png_with(raw_profile("APP4", p)),
    "HEIC maker note": lambda p: heic_of(PIXELS, exif=canon_exif(p)),
    "AVIF property": lambda p: with_property(saved(PHOTO, "AVIF"), Property(b"uuid", p)),
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("coding", PREVIEWS)
def test_a_preview_in_an_unknown_coding_goes_with_a_notice(coding, place):
    data = PLACES[place](PREVIEWS[coding])
    assert holds(data, PREVIEWS[coding])
    for target in (None, "png"):
        result, notices = rewritten(data, target)
        assert not holds(result, PREVIEWS[coding])
        assert "preview_dropped" in notices


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    "harmless",
    [
        PREVIEWS["a scan with no header"][:4000],
        TABLES,
        b'{"step": 12}' * 5000,
        b"x" + bytes(50_000),
    ],
    ids=["small", "tables", "text", "padding"],
)
def test_unknown_data_that_is_no_picture_stays(harmless, place):
    result, notices = rewritten(PLACES[place](harmless))
    assert notices == set()
    assert harmless[:30_000] in result or holds(result, harmless)


@pytest.mark.parametrize("name", ["WEBP", "GIF", "AVIF", "TIFF", "BMP"])
def test_a_copy_in_base_64_goes_whatever_its_format(name):
    copy = saved(LARGER, name)
    text = f'workflow\0{{"in": "data:image/x;base64,{in_base64(copy)}", "seed": 7}}'
    result, notices = rewritten(png_with((b"tEXt", text.encode())))
    assert (holds(result, copy), b'"seed": 7' in result, notices) == (
        False,
        True,
        {"preview_dropped"},
    )


def extension(block):
    digest = hashlib.md5(block).hexdigest().upper()
    head = b"http://ns.adobe.com/xmp/extension/\0" + digest.encode() + len(block).to_bytes(4)
    return digest, [
        segment(0xE1, head + n.to_bytes(4) + block[n : n + 99]) for n in range(0, len(block), 99)
    ]


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(
    "link", ["", ' n:HasExtendedXMP="{}">', "><n:HasExtendedXMP>{}</n:HasExtendedXMP>"]
)
def test_only_the_extended_xmp_that_is_named_counts(link, target):
    digest, named = extension(packet('dc:source="Current"'))
    stale = extension(packet('dc:coverage="51N 0W"'))[1]
    main = packet('xmlns:n="http://ns.adobe.com/xmp/note/" xmp:Rating="5"')
    main = main.replace(b'"5">', b'"5"' + (link.format(digest) or ">").encode())
    data = jpeg_with(segment(0xE1, XMP_HEADER + main), *stale, *reversed(named), named[0])
    result, notices = rewritten(data, target)
    assert (b"51N" in result, b"Current" in result, b"Rating" in result) == (
        False,
        bool(link),
        True,
    )
    assert notices == {"metadata_dropped"}


def cropped_avif(image, **options):
    aperture = struct.pack(">IIIIiIiI", 60, 1, 40, 1, -8, 1, 4, 1)
    container = read_container(saved(image, "AVIF", quality=95, subsampling="4:4:4", **options))
    for item in (item for item in container.items.values() if item.kind == b"av01"):
        turns = [each for each in item.properties if each.kind in (b"irot", b"imir")]
        rest = [each for each in item.properties if each not in turns]
        item.properties = [*rest, Property(b"clap", aperture, True), *turns]
    return write_container(container)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("orientation", [1, 6])
def test_an_avifs_crop_is_applied(orientation, target):
    data = cropped_avif(PHOTO, exif=in_exif(274, orientation))
    shown = np.rot90(PIXELS[16:56, 10:70], -(orientation == 6))
    result, _ = rewritten(data, target)
    assert image_size(data) == (60, 40)
    assert psnr(read_picture(result).displayed(), shown) > 32
    assert b"clap" not in result


def test_a_gain_map_that_no_longer_fits_the_crop_goes_with_a_notice():
    container = read_container(cropped_avif(PHOTO))
    container.items[8] = read_container(cropped_avif(PHOTO.convert("L"))).items[1]
    container.items[9] = Item(b"tmap", [bytes(62)], references={b"dimg": [container.primary, 8]})
    result, notices = rewritten(write_container(container))
    assert (len(read_container(result).items), notices) == (1, {"gain_map_dropped"})


@pytest.mark.parametrize("size", [(1101, 301), (1100, 301), (1101, 300)])
def test_a_heic_grid_has_even_sides_and_shows_the_odd_ones(size):
    data = heic_of(np.asarray(scene(*size)), exif=in_exif(274, 6))
    result, _ = rewritten(data)
    container = read_container(result)
    grid = container.items[container.primary]
    assert grid.size == struct.unpack(">4xHH", grid.data) == tuple(n + n % 2 for n in size)
    assert psnr(opened(result), opened(data)) > 38


@pytest.mark.parametrize("target", ["jpeg", "webp", "tiff"])
def test_a_pngs_codes_outrank_its_profile(target):
    profile = b"iCCP", b"x\0\0" + zlib.compress(SRGB)
    alone = labelled("PNG", 12, 13, pixels=SWATCHES)
    result, _ = rewritten(png_with(profile, picture=alone), target)
    assert result == rewritten(alone, target)[0]
    assert abs(in_srgb(result) - SWATCHES).max() > 15


@pytest.mark.parametrize("name", ["PNG", "AVIF", "HEIF"])
def test_hdr_is_not_hidden_by_a_profile(name):
    if name == "PNG":
        data = png_with((b"iCCP", b"x\0\0" + zlib.compress(SRGB)), picture=labelled(name, 9, 16))
    else:
        data = with_property(labelled(name, 9, 16), Property(b"colr", b"prof" + SRGB))
    assert b"cICP\x09\x10" in rewritten(data, "png")[0]
    with pytest.raises(InvalidValueError, match=r"HDR \(PQ\)"):
        rewritten(data, "jpeg")


def test_an_avifs_profile_outranks_its_other_codes():
    data = with_property(labelled("AVIF", 12, 13), Property(b"colr", b"prof" + SRGB))
    assert opened(rewritten(data, "jpeg")[0]).info["icc_profile"] == SRGB


@pytest.mark.parametrize("target", [None, "tiff"])
def test_a_colour_chunk_that_viewers_ignore_does_not_come_alive(target):
    *chunks, end = png.Reader(bytes=saved(PHOTO)).chunks()
    file = io.BytesIO()
    png.write_chunks(file, [*chunks, (b"gAMA", (100_000).to_bytes(4)), end])
    plain = rewritten(saved(PHOTO), target)[0]
    assert rewritten(file.getvalue(), target) == (plain, {"metadata_dropped"})


@pytest.mark.parametrize(
    ("mode", "name", "profile"),
    [
        *(("L", name, SRGB) for name in ("TIFF", "JPEG", "PNG")),
        *(("RGB", n, SRGB.replace(b"RGB ", b"CMYK", 1)) for n in ("TIFF", "JPEG", "WEBP", "AVIF")),
        ("CMYK", "JPEG", SRGB),
        ("RGB", "PNG", SRGB.replace(b"mntr", b"link", 1)),
        ("RGB", "JPEG", SRGB[:300]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_profile_of_the_wrong_kind_goes_with_a_notice(mode, name, profile):
    data = saved(PHOTO.convert(mode), name, icc_profile=profile)
    for target in TARGETS:
        result, notices = rewritten(data, target)
        assert not opened(result).info.get("icc_profile")
        assert "metadata_dropped" in notices


def test_a_padded_profile_is_trimmed_for_a_png():
    result, notices = rewritten(saved(PHOTO, "JPEG", icc_profile=SRGB + bytes(2)), "png")
    assert (opened(result).info["icc_profile"], notices) == (SRGB, set())


@pytest.mark.parametrize("dtype", ["i1", ">i2", "i4", "f4"])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_samples_below_zero_are_read_but_not_marked(mode, dtype):
    levels = np.asarray(PHOTO.convert(mode), int)
    signed = ((levels - 128) * (1 if dtype == "i1" else 200)).astype(dtype)
    data = tiff_of(signed, photometric="rgb" if mode == "RGB" else "minisblack")
    with pytest.raises(UnsupportedImageError, match=r"signed|floating-point colour"):
        read_picture(data)
    assert np.corrcoef(np.ravel(read_shown(data).displayed()), levels.ravel())[0, 1] > 0.999


def test_a_pil_image_below_zero_is_not_marked_either():
    pixels = readable(Image.fromarray(PIXELS[..., 0].astype("i4") - 128))
    assert read_shown(pixels).size == PHOTO.size
    with pytest.raises(UnsupportedImageError, match="signed"):
        read_picture(pixels)


@pytest.mark.parametrize(("dtype", "white"), [("u4", 2**32 - 1), ("f4", 1e6), ("i2", 32767)])
def test_large_numbers_are_not_clipped(dtype, white):
    ramp = np.linspace(0, 0.7 * white, 200).astype(dtype)[None]
    picture = read_picture(tiff_of(ramp))
    assert (np.diff(picture.samples.ravel().astype(int)) > 0).all()
    assert picture.spent_error < 1e-6


def test_what_reading_and_converting_lose_is_counted():
    overshot = np.full((8, 8), 0.5, "f4")
    overshot[:4] = 1.2
    for source in (tiff_of(overshot), Image.fromarray(overshot)):
        assert read_picture(readable(source)).spent_error == pytest.approx(51**2 / 2, rel=1e-4)
    deep = np.random.default_rng(0).integers(0, 65536, (64, 96, 3), "u2")
    picture = converted(read_picture(tiff_of(deep)), "jpeg")
    error = np.mean((deep / 257 - picture.channels) ** 2)
    assert picture.spent_error == pytest.approx(error, rel=1e-4)
    assert picture.spent_error < 0.09


def apples(image):
    samples = np.asarray(image.convert("RGBa" if image.mode == "RGBA" else "RGB"))
    rows = samples[..., [2, 1, 0, 3][: samples.shape[2]]].reshape(image.height, -1)
    coded = zlib.compress(np.insert(rows, 0, 0, axis=1).tobytes(), wbits=-15)
    header = struct.pack(">IIBB3x", *image.size, 8, 6 if image.mode == "RGBA" else 2)
    chunks = (b"CgBI", b"P\0 \6"), (b"IHDR", header), (b"IDAT", coded[:50]), (b"IDAT", coded[50:])
    file = io.BytesIO()
    png.write_chunks(file, [*chunks, (b"IEND", b"")])
    return file.getvalue()


@pytest.mark.parametrize("image", [PHOTO, cut_out(PHOTO)], ids=["RGB", "RGBA"])
def test_apples_png_becomes_a_standard_one(image):
    result, notices = rewritten(apples(image))
    assert psnr(read_picture(result).displayed(), read_picture(saved(image)).displayed()) > 55
    assert (opened(result).mode, notices) == (image.mode, {"compression_changed"})
    with pytest.raises(UnsupportedImageError, match="truncated"):
        read_picture(apples(image)[:-900])


def test_a_lossless_animation_of_one_frame_stays_lossless():
    def chunk(kind, body):
        return kind + len(body).to_bytes(4, "little") + body

    size = (95).to_bytes(3, "little") + (63).to_bytes(3, "little")
    frame = bytes(6) + size + b"\x64\0\0\2" + saved(PHOTO, "WEBP", lossless=True)[12:]
    chunks = chunk(b"VP8X", b"\2\0\0\0" + size), chunk(b"ANIM", bytes(6)), chunk(b"ANMF", frame)
    result, notices = rewritten(chunk(b"RIFF", b"WEBP" + b"".join(chunks)))
    assert (opened(result).convert("RGB").tobytes(), notices) == (PHOTO.tobytes(), set())


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (b"%PDF-1.7", "PDF.*Extract the picture"),
        (b"\0\0\0\x18ftypmp42", "video.*Export the frame"),
        (b"\x1aE\xdf\xa3", "video.*Export the frame"),
        (b"RIFF\0\0\0\0AVI LIST", "video.*Export the frame"),
        (b"PK\3\4", "ZIP.*Unpack"),
        (b"<!DOCTYPE html>", "web page.*Save the picture"),
    ],
)
def test_a_file_that_holds_pictures_says_how_to_get_one_out(data, advice):
    with pytest.raises(UnsupportedImageError, match=advice) as error:
        image_size(data)
    assert error.value.code == "unsupported_image"


@pytest.mark.parametrize(
    ("name", "format", "size", "notices"),
    [
        ("preview_scalado.jpg", None, (960, 540), {"preview_dropped"}),
        ("stale_xmp.jpg", "webp", (640, 480), {"metadata_dropped"}),
        ("clap.avif", "jpeg", (400, 300), set()),
        ("cicp_and_icc.png", "jpeg", (320, 180), set()),
        ("grey_with_rgb_profile.tif", "png", (384, 256), {"metadata_dropped"}),
        ("cgbi_banner.png", None, (400, 240), {"compression_changed"}),
    ],
)
def test_the_sample_files_are_marked_and_read(name, format, size, notices, test_data):
    marked = photo.embed(test_data / "files" / name, key="k", payload="id 7", format=format)
    on_the_file = {n for n in marked.notices if not n.startswith(("mark_", "file_grew"))}
    assert ((marked.width, marked.height), on_the_file) == (size, notices)
    assert photo.decode(marked.data, key="k").text == "id 7"
