"""A file displays as it did, whatever its colour tags, depth and channels."""

import io
import struct

import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps

from spreadmark import InvalidValueError
from spreadmark._images import read_picture
from spreadmark._images.containers.boxes import read_container, write_container
from tests.engine.images.builders import (
    PHOTO,
    heic_of,
    in_srgb,
    png_with,
    psnr,
    rewritten,
    tiff_of,
)
from tests.pictures import opened, saved, scene

PIXELS = np.asarray(PHOTO)
RANDOM = np.random.default_rng(0)
P3_TO_SRGB = np.array([[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0982]])
P3_POINTS = (31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)
SWATCHES = np.uint8([[190, 70, 60], [90, 170, 90], [70, 90, 200]]).repeat(32, 0)[None].repeat(64, 0)


def encoded(light):
    return 255 * np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def labelled(name, primaries, transfer, is_full=True, pixels=PIXELS):
    if name == "HEIF":
        codes = {"color_primaries": primaries, "transfer_characteristics": transfer}
        return heic_of(pixels, **codes, matrix_coefficients=9, full_range_flag=int(is_full))
    if name == "PNG":
        chunk = b"cICP", bytes([primaries, transfer, 0, is_full])
        return png_with(chunk, picture=saved(Image.fromarray(pixels)))
    data = saved(Image.fromarray(pixels), name, range="full" if is_full else "limited", quality=90)
    return data.replace(b"nclx\0\1\0\x0d", b"nclx" + struct.pack(">HH", primaries, transfer))


@pytest.mark.parametrize("name", ["AVIF", "HEIF"])
@pytest.mark.parametrize("codes", [(12, 13, True), (9, 16, False), (9, 18, True)], ids=str)
def test_primaries_transfer_and_range_come_back(name, codes):
    data = labelled(name, *codes)
    result, notices = rewritten(data)
    primaries, transfer, flags = struct.unpack_from(">HH2xB", result, result.index(b"nclx") + 4)
    assert (primaries, transfer, flags == 128, notices) == (*codes, set())
    assert psnr(opened(data), opened(result)) > 38


@pytest.mark.parametrize("name", ["AVIF", "HEIF"])
def test_the_coded_data_names_the_colours_too_and_is_believed_if_nothing_else_does(name):
    container = read_container(rewritten(labelled(name, 9, 16, False))[0])
    item = container.items[container.primary]
    item.properties = [each for each in item.properties if each.kind != b"colr"]
    bare = write_container(container)
    again = rewritten(bare)[0]
    assert b"nclx" not in again
    assert b"cICP\x09\x10" in rewritten(again, "png")[0]
    assert psnr(opened(bare), opened(again)) > 38


@pytest.mark.parametrize("target", ["png", "jpeg", "webp", "tiff"])
@pytest.mark.parametrize("name", ["AVIF", "HEIF", "PNG", "cHRM"])
def test_wide_primaries_display_the_same_in_another_format(name, target):
    if name == "cHRM":
        chunks = (b"gAMA", (45455).to_bytes(4)), (b"cHRM", struct.pack(">8I", *P3_POINTS))
        data = png_with(*chunks, picture=saved(Image.fromarray(SWATCHES)))
    else:
        data = labelled(name, 12, 13, pixels=SWATCHES)
    result, _ = rewritten(data, target)
    if name in ("PNG", "cHRM") and target == "png":
        assert data[33:49] in result
        return
    expected = encoded(((SWATCHES / 255 + 0.055) / 1.055) ** 2.4 @ P3_TO_SRGB.T)
    assert abs(expected - SWATCHES).max() > 15
    assert abs(in_srgb(result) - expected)[32, 16::32].max() < 5


@pytest.mark.parametrize("name", ["AVIF", "HEIF", "PNG"])
def test_hdr_goes_into_png_and_is_refused_elsewhere(name):
    data = labelled(name, 9, 16)
    assert b"cICP\x09\x10\0\1" in rewritten(data, "png")[0]
    for target in ("jpeg", "webp", "tiff"):
        with pytest.raises(InvalidValueError, match=r"HDR \(PQ\)") as error:
            rewritten(data, target)
        assert error.value.code == "colours_lost"


@pytest.mark.parametrize("target", ["jpeg", "webp", "tiff"])
def test_a_pngs_gamma_is_applied_where_it_cannot_be_said(target):
    linear = (b"gAMA", (100_000).to_bytes(4))
    result, notices = rewritten(png_with(linear), target)
    assert psnr(in_srgb(result), encoded(PIXELS / 255)) > 34
    assert notices == {"colours_converted"}
    for chunks in ([(b"gAMA", (45455).to_bytes(4))], [linear, (b"sRGB", b"\0")]):
        assert rewritten(png_with(*chunks), target) == rewritten(saved(PHOTO), target)


def test_a_grey_profile_is_applied_when_grey_becomes_rgb():
    tags = {
        b"kTRC": b"curv\0\0\0\0\0\0\0\1\1\0\0\0",
        b"wtpt": b"XYZ " + bytes(4) + struct.pack(">3I", 63190, 65536, 54061),
    }
    table = struct.pack(">I4sII4sII", 2, b"kTRC", 156, 16, b"wtpt", 172, 20)
    head = struct.pack(
        ">I4x16s12x4s28x12s48x", 192, b"\2\x10\0\0mntrGRAYXYZ ", b"acsp", tags[b"wtpt"][8:]
    )
    grey = PHOTO.convert("L")
    result, notices = rewritten(
        saved(grey, icc_profile=head + table + b"".join(tags.values())), "webp"
    )
    assert psnr(in_srgb(result)[..., 1], encoded(np.asarray(grey) / 255)) > 36
    assert notices == {"colours_converted"}


@pytest.mark.parametrize("bits", [10, 12])
def test_a_heic_keeps_its_depth(bits):
    deep = (
        np.linspace(20_000, 30_000, 256).astype(np.uint16)[None, :, None].repeat(64, 0).repeat(3, 2)
    )
    result, notices = rewritten(heic_of(deep, "RGB;16", bit_depth=bits, quality=95))
    after = pillow_heif.open_heif(io.BytesIO(result), convert_hdr_to_8bit=False)
    assert (after.info["bit_depth"], notices) == (bits, set())
    assert len(np.unique(after)) > 100
    assert abs(np.asarray(after, float) - deep).mean() < 128


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_turned_heic_is_read_and_written_as_libheif_shows_it(orientation):
    exif = Image.Exif()
    exif[274] = orientation
    data = heic_of(PIXELS[:63, :95].copy(), exif=exif.tobytes())
    picture = read_picture(data)
    assert (picture.orientation, picture.displayed().tobytes()) == (
        orientation,
        opened(data).tobytes(),
    )
    for target in (None, "png"):
        assert psnr(ImageOps.exif_transpose(opened(rewritten(data, target)[0])), opened(data)) > 36


def test_a_large_heic_comes_back_in_tiles_and_near_its_size():
    data = heic_of(np.asarray(scene(1101, 301)), quality=45)
    result, _ = rewritten(data)
    assert [item.kind for item in read_container(result).items.values()].count(b"hvc1") == 2
    assert len(data) < len(result) < 1.5 * len(data)
    assert psnr(opened(data), opened(result)) > 38


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"bigtiff": True, "byteorder": ">", "compression": "zlib", "predictor": True},
        {"tile": (32, 48), "compression": "lzma"},
        {"planarconfig": "separate", "rowsperstrip": 7},
    ],
    ids=str,
)
@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize(
    ("photometric", "colours", "extra"),
    [
        ("separated", 4, (0,)),
        ("separated", 4, (2, 0)),
        ("rgb", 3, (2, 0, 0)),
        ("minisblack", 1, (2,)),
    ],
    ids=str,
)
def test_extra_channels_stay_untouched(photometric, colours, extra, dtype, options):
    before = RANDOM.integers(0, np.iinfo(dtype).max, (40, 50, colours + len(extra)), dtype)
    before = np.moveaxis(before, 2, 0) if "planarconfig" in options else before
    options = {
        "planarconfig": "contig",
        "photometric": photometric,
        "extrasamples": extra,
    } | options
    result, notices = rewritten(tiff_of(before, **options))
    with tifffile.TiffFile(io.BytesIO(result)) as file:
        assert (file.pages.first.extrasamples, file.pages.first.photometric.name.lower()) == (
            extra,
            photometric,
        )
        assert np.array_equal(file.asarray(), before)
    assert notices == ({"compression_changed"} if "tile" in options else set())


def test_cmyk_takes_its_alpha_into_a_png_and_names_the_spot_colour():
    before = RANDOM.integers(0, 256, (40, 50, 6), "u1")
    data = tiff_of(before, photometric="separated", planarconfig="contig", extrasamples=(0, 2))
    result, notices = rewritten(data, "png")
    assert np.array_equal(opened(result).getchannel("A"), before[..., 5])
    assert notices == {"colours_converted", "channels_dropped"}
    with pytest.raises(InvalidValueError, match="transparency"):
        rewritten(data, "jpeg")


@pytest.mark.parametrize("deep", [False, True])
@pytest.mark.parametrize("target", [None, "png"])
def test_lab_displays_the_same(deep, target):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("LAB")).tobytes()
    lab = np.frombuffer(PHOTO.convert("LAB").tobytes(), np.uint8).reshape(PIXELS.shape)
    lab = lab * np.uint16([257, 256, 256]) if deep else lab
    result, notices = rewritten(tiff_of(lab, photometric="cielab", iccprofile=profile), target)
    assert psnr(in_srgb(result), PIXELS) > 45
    assert (read_picture(result).is_deep, notices) == (deep, {"colours_converted"})


def test_a_bmp_with_a_profile_becomes_a_png_with_it():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    plain = saved(PHOTO, "BMP")
    rest = bytes(16) + b"DEBM" + bytes(52) + struct.pack("<III", len(plain) + 70, len(profile), 0)
    data = plain[:10] + struct.pack("<II", 138, 124) + plain[18:54] + rest + plain[54:] + profile
    result, notices = rewritten(data)
    assert (opened(result).info["icc_profile"], notices) == (profile, {"format_changed"})
    assert opened(result).tobytes() == PHOTO.tobytes()


def test_a_16_bit_ppm_keeps_every_bit():
    before = RANDOM.integers(0, 65536, (20, 30, 3), "u2")
    result, _ = rewritten(b"P6 30 20 65535\n" + before.astype(">u2").tobytes())
    assert np.array_equal(read_picture(result).channels, before)
