"""Pictures come in any form that a program holds, and results go back the same ways."""

import io
import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

from spreadmark import InvalidValueError, UnsupportedImageError, image_size, photo
from spreadmark._images import file_bytes, read_picture
from tests.engine.images.builders import JPEG, PHOTO, canon_exif, jpeg_with, png_with, segment
from tests.pictures import cut_out, opened, saved, scene

PIXELS = np.asarray(PHOTO)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture(scope="module")
def marked():
    exif = Image.Exif()
    exif[274], exif[315] = 6, "Acme"
    image = opened(saved(scene(320, 240), "JPEG", exif=exif, icc_profile=PROFILE))
    return photo.embed(image, key="k", payload="id 7")


def test_a_file_is_taken_in_every_form(tmp_path):
    path = tmp_path / "é.jpg"
    path.write_bytes(JPEG)
    just_written = io.BytesIO()
    just_written.write(JPEG)
    reader, writer = os.pipe()
    os.write(writer, JPEG)
    os.close(writer)
    with path.open("rb") as file, os.fdopen(reader, "rb") as pipe:
        forms = [JPEG, bytearray(JPEG), memoryview(JPEG), path, str(path), file, just_written, pipe]
        assert [file_bytes(form) for form in forms] == [JPEG] * len(forms)
    assert image_size(path) == image_size(PIXELS) == PHOTO.size


@pytest.mark.parametrize(
    "mode", ["1", "L", "LA", "P", "RGB", "RGBA", "CMYK", "YCbCr", "HSV", "LAB"]
)
def test_a_pil_image_is_taken_as_it_is_now(mode):
    image = (cut_out(PHOTO) if mode.endswith("A") else PHOTO).convert(mode)
    picture = read_picture(file_bytes(image))
    shown = picture.to_plain_pillow()
    assert shown.tobytes() == image.convert(shown.mode).tobytes()
    assert picture.metadata.format == ("tiff" if mode == "CMYK" else "png")


def test_a_pil_image_brings_its_edits_and_its_metadata():
    chunks = (b"tEXt", b"Copyright\0Acme"), (b"gAMA", (100_000).to_bytes(4))
    image = Image.open(io.BytesIO(png_with(*chunks)))
    image.putpixel((0, 0), (1, 2, 3))
    for edited in (image, image.crop((0, 0, 9, 9))):
        after = opened(file_bytes(edited))
        assert (after.getpixel((0, 0)), after.info["Copyright"], after.info["gamma"]) == (
            (1, 2, 3),
            "Acme",
            1,
        )
    grey = opened(saved(PHOTO, icc_profile=PROFILE)).convert("L")
    assert "icc_profile" not in opened(file_bytes(grey)).info


@pytest.mark.parametrize(
    "array",
    [
        PIXELS,
        PIXELS[..., 0],
        PIXELS[..., :2],
        PIXELS[::-1, ::2, ::-1],
        np.asarray(cut_out(PHOTO)),
        np.asfortranarray(PIXELS),
        PIXELS.astype(np.int64),
        (PIXELS * np.uint16(257)).astype(">u2"),
        PIXELS / np.float32(255),
        PIXELS[..., 0] > 128,
    ],
    ids=lambda array: f"{array.dtype} {array.shape}",
)
def test_an_array_loses_nothing(array):
    samples = read_picture(file_bytes(array)).channels
    white = 1 if array.dtype.kind in "fb" else 65535 if array.itemsize == 2 else 255
    assert np.allclose(
        samples / np.iinfo(samples.dtype).max, np.atleast_3d(array) / white, atol=1e-5
    )


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (None, "original must be an image file's bytes, a path.*not NoneType"),
        ([[1, 2]], "not list"),
        ("absent.jpg", "original 'absent.jpg' cannot be read. No such file"),
        (".", "directory"),
        ("a\0b", "not a path"),
        ("https://example.com/a.jpg", "URL"),
        (io.StringIO("text"), "binary mode"),
        (np.zeros((3, 64, 64), np.uint8), r"shape.*\(3, 64, 64\)"),
        (np.zeros((0, 4), np.uint8), "no pixels"),
        (Image.new("L", (0, 0)), "no pixels"),
        (np.full((4, 4), 200.0), "floats from 0 to 1. It holds float64 from 200 to 200"),
        (np.full((4, 4), np.nan), "nan"),
        (np.full((4, 4), "a"), "It holds <U1"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_wrong_input_is_named(image, cause):
    with pytest.raises(InvalidValueError, match=cause):
        file_bytes(image, "original")


def test_a_pil_image_of_a_cut_file_is_named():
    with pytest.raises(UnsupportedImageError, match="truncated"):
        file_bytes(Image.open(io.BytesIO(JPEG[:-300])))


def test_a_result_comes_back_upright_with_its_metadata(marked):
    image = marked.to_pil()
    assert (marked.format, marked.notices, image.size) == ("png", (), (240, 320))
    assert image.tobytes() == ImageOps.exif_transpose(opened(marked.data)).tobytes()
    assert (image.getexif()[274], image.getexif()[315], image.info["icc_profile"]) == (
        1,
        "Acme",
        PROFILE,
    )
    assert np.array_equal(marked.to_array(), image)
    assert photo.decode(marked.to_array(), key="k").text == "id 7"
    assert file_bytes(marked) is marked.data
    assert opened(marked._repr_png_()).size == image.size
    assert len(repr(marked)) < 200


def test_saving_never_mislabels(marked, tmp_path):
    for name in ("a.png", "b.PNG", "c", "d.bin"):
        assert marked.save(str(tmp_path / name)).read_bytes() == marked.data
    with pytest.raises(InvalidValueError, match=r"End the name in \.png.*format='jpeg'"):
        marked.save(tmp_path / "e.jpg")
    assert not (tmp_path / "e.jpg").exists()


@pytest.mark.parametrize("name", ["JPEG", "PNG", "WEBP", "TIFF", "BMP", "GIF", "AVIF", "HEIF"])
def test_the_hosts_own_limits_neither_bind_nor_change(name, monkeypatch):
    data = saved(PHOTO, name, **({"compression": "tiff_lzw"} if name == "TIFF" else {}))
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    monkeypatch.setattr(PngImagePlugin, "MAX_TEXT_CHUNK", 1)
    assert read_picture(data).displayed().size == PHOTO.size
    assert (Image.MAX_IMAGE_PIXELS, PngImagePlugin.MAX_TEXT_CHUNK) == (100, 1)


def test_the_host_is_left_alone_and_a_jpeg_loads_no_other_codec(tmp_path):
    (tmp_path / "a.jpg").write_bytes(jpeg_with(segment(0xE1, canon_exif()[:50])))
    (tmp_path / "b.heic").write_bytes(saved(PHOTO, "HEIF"))
    code = """if True:
        import sys, warnings
        from pathlib import Path
        from PIL import Image, ImageFile
        from spreadmark._images import converted, read_draft, read_picture, write_picture

        read_draft(Path("a.jpg").read_bytes(), 2, 10**9)
        heavy = "pillow_heif tifffile png PIL.ImageCms PIL.TiffImagePlugin xml.dom".split()
        assert not set(heavy) & set(sys.modules) and Image.ID == ["JPEG"]

        from pillow_heif import options
        def state():
            flags = Image.MAX_IMAGE_PIXELS, ImageFile.LOAD_TRUNCATED_IMAGES
            return repr((flags, vars(options), warnings.filters, "HEIF" in Image.ID))
        before = state()
        for name in "a.jpg", "b.heic":
            write_picture(converted(read_picture(Path(name).read_bytes())))
        assert state() == before
    """
    subprocess.run([sys.executable, "-W", "error", "-c", code], cwd=tmp_path, check=True)
