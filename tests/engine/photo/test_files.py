import io

import numpy as np
import png
import pytest
import tifffile
from PIL import ExifTags, Image, ImageCms, ImageOps, JpegImagePlugin, PngImagePlugin

from spreadmark import InvalidValueError, TooLargeError, UnsupportedImageError, photo
from tests.pictures import cut_out, gradient, opened, page, psnr, saved, scene

SCENE = scene(480, 360)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
XMP = '<x:xmpmeta xmlns:x="adobe:ns:meta/">Zoë</x:xmpmeta>'.encode()
UNTOUCHED = photo.Geometry(1, 1, 1, 0, False)


def mark(data, **options):
    marked = photo.embed(data, key="k", payload="id 7", **options)
    reading = photo.decode(marked.data, key="k")
    assert reading.text == "id 7"
    assert vars(reading.geometry) == pytest.approx(vars(UNTOUCHED), abs=0.2)
    return marked


def described(name, image=SCENE, orientation=1):
    exif = Image.Exif()
    exif[ExifTags.Base.Artist] = "A studio"
    exif[ExifTags.Base.Orientation] = orientation
    exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DateTimeOriginal] = "2026:01:02 03:04:05"
    options = {"icc_profile": PROFILE, "dpi": (300, 300), "xmp": XMP, "quality": 92}
    if name == "PNG":
        options["pnginfo"] = PngImagePlugin.PngInfo()
        options["pnginfo"].add_itxt("XML:com.adobe.xmp", XMP.decode())
    if name == "TIFF":
        exif[ExifTags.Base.XMLPacket] = XMP
        del options["quality"]
    return saved(image, name, exif=exif.tobytes(), **options)


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        *(("PNG", mode) for mode in ("L", "LA", "RGB", "RGBA")),
        *(("JPEG", mode) for mode in ("L", "RGB", "CMYK")),
        *(("TIFF", mode) for mode in ("L", "LA", "RGB", "RGBA", "CMYK")),
        *((name, mode) for name in ("WEBP", "AVIF") for mode in ("RGB", "RGBA")),
        ("HEIF", "RGB"),
        *(("BMP", mode) for mode in ("L", "RGB")),
    ],
)
def test_a_file_keeps_its_format_mode_size_and_alpha(name, mode):
    data = saved((cut_out(SCENE) if "A" in mode else SCENE).convert(mode), name)
    marked = mark(data)
    before, after = opened(data), opened(marked.data)
    assert (after.format, after.mode, after.size) == (name, mode, SCENE.size)
    assert (marked.format, marked.width, marked.height) == (name.lower(), *SCENE.size)
    if "A" in mode:
        assert after.getchannel("A").tobytes() == before.getchannel("A").tobytes()


@pytest.mark.parametrize(
    ("source", "target"),
    [
        *((name, None) for name in ("JPEG", "PNG", "WEBP", "TIFF", "AVIF", "HEIF")),
        *(("JPEG", name) for name in ("png", "webp", "tiff")),
        *((name, "jpeg") for name in ("PNG", "TIFF")),
    ],
)
def test_metadata_comes_back(source, target):
    data = mark(described(source), format=target).data
    after = opened(data)
    assert after.format == (target or source).upper()
    assert after.info["icc_profile"] == PROFILE
    assert after.info["xmp"] == XMP
    exif = Image.open(io.BytesIO(data)).getexif()
    assert exif[ExifTags.Base.Artist] == "A studio"
    assert exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DateTimeOriginal].startswith("2026")
    if after.format in ("JPEG", "PNG", "TIFF"):
        assert after.info["dpi"] == pytest.approx((300, 300), abs=0.01)


@pytest.mark.parametrize(
    ("source", "target", "orientation"),
    [
        *(("JPEG", None, orientation) for orientation in range(2, 9)),
        *((name, None, 6) for name in ("PNG", "WEBP", "TIFF", "AVIF", "HEIF")),
        ("JPEG", "png", 7),
        ("JPEG", "webp", 8),
    ],
)
def test_a_turned_file_is_marked_as_it_is_displayed(source, target, orientation):
    data = described(source, orientation=orientation)
    marked = mark(data, format=target)
    before, after = (ImageOps.exif_transpose(opened(d)) for d in (data, marked.data))
    assert after.size == before.size == (marked.width, marked.height)
    assert psnr(before, after) == pytest.approx(marked.psnr, abs=0.05)
    assert marked.psnr > 37
    geometry = photo.decode(saved(after), key="k").geometry
    assert vars(geometry) == pytest.approx(vars(UNTOUCHED), abs=0.2)


@pytest.mark.parametrize(
    "options",
    [
        {"quality": 60},
        {"quality": 85, "subsampling": "4:2:2", "progressive": True},
        {"quality": 98, "subsampling": "4:4:4", "optimize": True},
    ],
    ids=str,
)
@pytest.mark.parametrize(
    "image",
    [scene(800, 600), page(800, 600), gradient(800, 600)],
    ids=["scene", "page", "gradient"],
)
def test_a_jpeg_keeps_its_compression_and_about_its_size(image, options):
    data = saved(image, "JPEG", **options)
    marked = mark(data)
    before, after = opened(data), opened(marked.data)
    assert after.quantization == before.quantization
    assert JpegImagePlugin.get_sampling(after) == JpegImagePlugin.get_sampling(before)
    assert after.info.get("progressive") == before.info.get("progressive")
    assert len(marked.data) < 1.5 * len(data)


def test_quality_replaces_a_jpegs_own():
    marked = mark(saved(SCENE, "JPEG", quality=95), quality=80)
    assert opened(marked.data).quantization == opened(saved(SCENE, "JPEG", quality=80)).quantization


def test_a_phone_jpeg_comes_back_as_its_first_frame():
    data = saved(SCENE, "MPO", save_all=True, append_images=[SCENE.resize((60, 45))], quality=90)
    assert mark(data).data == mark(saved(SCENE, "JPEG", quality=90)).data


def test_a_lossless_webp_stays_lossless():
    marked = mark(saved(SCENE, "WEBP", lossless=True))
    assert opened(marked.data).tobytes() == opened(mark(saved(SCENE)).data).tobytes()


@pytest.mark.parametrize(
    ("name", "channels"), [*(("png", n) for n in (1, 2, 3, 4)), *(("tiff", n) for n in (1, 3, 4))]
)
def test_16_bits_stay_16_bits(name, channels):
    mode = ["L", "LA", "RGB", "RGBA"][channels - 1]
    before = np.asarray(cut_out(SCENE).convert(mode), np.uint16).reshape(360, 480, -1) * 256 + 77
    file = io.BytesIO()
    if name == "png":
        png.from_array(before.reshape(360, -1), mode + ";16").write(file)
        rows = png.Reader(bytes=mark(file.getvalue()).data).read()[2]
        after = np.array(list(rows)).reshape(before.shape)
    else:
        extra = {"extrasamples": ["unassalpha"]} if "A" in mode else {}
        photometric = "rgb" if channels > 2 else "minisblack"
        tifffile.imwrite(file, before.squeeze(), photometric=photometric, **extra)
        after = tifffile.imread(io.BytesIO(mark(file.getvalue()).data)).reshape(before.shape)
    colours = 3 if channels > 2 else 1
    is_cleared = (before[..., -1:] <= 8 * 257) & ("A" in mode)
    shown = np.where(is_cleared, before, after)
    assert 44.9 < psnr(before[..., :colours] / 257, shown[..., :colours] / 257) < 52
    assert len(np.unique(after[..., 0] % 256)) == 256
    assert (after[..., colours:] == before[..., colours:]).all()


@pytest.mark.parametrize(
    ("name", "mode"), [("GIF", "P"), ("PNG", "P"), ("PNG", "1"), ("PPM", "RGB"), ("HEIF", "RGBA")]
)
def test_a_format_that_cannot_carry_the_mark_becomes_png(name, mode):
    data = saved(
        page(480, 360).convert(mode, dither=0) if mode == "1" else SCENE.convert(mode), name
    )
    marked = mark(data)
    after = opened(marked.data)
    assert (marked.media_type, marked.extension, after.format) == ("image/png", "png", "PNG")
    measured = psnr(opened(data).convert("RGB"), after.convert("RGB"))
    assert measured == pytest.approx(marked.psnr, abs=0.01)


def test_16_bit_grey_with_alpha_goes_into_a_tiff_that_programs_read():
    levels = np.asarray(cut_out(SCENE).convert("LA"), np.uint16) * 257
    file = io.BytesIO()
    png.from_array(levels.reshape(360, -1), "LA;16").write(file)
    after = tifffile.imread(io.BytesIO(mark(file.getvalue(), format="tiff").data))
    assert (after[..., 3] == levels[..., 1]).all()


def test_transparency_is_never_flattened_unasked():
    with pytest.raises(InvalidValueError, match="transparency"):
        mark(saved(cut_out(SCENE)), format="jpeg")
    assert mark(saved(SCENE.convert("RGBA")), format="jpeg").format == "jpeg"


@pytest.mark.parametrize("name", ["png", "jpeg", "webp", "tiff"])
@pytest.mark.parametrize("mode", ["L", "LA", "RGBA", "CMYK"])
def test_any_opaque_layout_goes_into_any_format(mode, name):
    image = SCENE.convert(mode)
    after = opened(mark(saved(image, "TIFF"), format=name).data)
    assert psnr(image.convert("RGB"), after.convert("RGB")) > 36


def test_every_exif_example_is_marked_as_displayed(test_data):
    for path in sorted((test_data / "images/exif").glob("*.jpg")):
        marked = mark(path.read_bytes())
        before, after = (
            ImageOps.exif_transpose(opened(d)) for d in (path.read_bytes(), marked.data)
        )
        assert psnr(before, after) == pytest.approx(marked.psnr, abs=0.01), path.name


def test_every_pngsuite_file_is_read_and_is_too_small_to_mark(test_data):
    paths = sorted((test_data / "images/pngsuite").glob("*.png"))
    assert len(paths) > 100
    for path in paths:
        assert not photo.decode(path.read_bytes(), key="k").found
        with pytest.raises(InvalidValueError, match="too small"):
            mark(path.read_bytes())


@pytest.mark.parametrize("call", [mark, photo.attack])
def test_a_damaged_file_is_named(call):
    for name in ("JPEG", "PNG"):
        with pytest.raises(UnsupportedImageError, match="truncated"):
            call(saved(SCENE, name)[:9000])


def test_the_pixel_limit_holds():
    with pytest.raises(TooLargeError):
        photo.decode(saved(SCENE), key="k", max_pixels=1000)
    with pytest.raises(TooLargeError):
        mark(saved(SCENE), max_pixels=1000)
