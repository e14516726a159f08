import io

import numpy as np
import png
import pytest
import tifffile
from PIL import Image, ImageOps

from spreadmark import TooLargeError, UnsupportedImageError, image_size
from spreadmark._images import read_picture, read_plane
from tests.pictures import saved, scene

PHOTO = scene(96, 64)


def test_pngsuite_agrees_with_an_independent_reader(test_data):
    paths = sorted((test_data / "images/pngsuite").glob("*.png"))
    assert len(paths) > 100
    for path in paths:
        data = path.read_bytes()
        # sBIT would have the reader rescale the samples, which viewers do not do.
        plain = io.BytesIO()
        png.write_chunks(plain, (c for c in png.Reader(bytes=data).chunks() if c[0] != b"sBIT"))
        width, height, rows, info = png.Reader(bytes=plain.getvalue()).asRGBA()
        rgba = np.array(list(rows), np.int64).reshape(height, width, 4)
        expected = rgba * 65535 // (2 ** info["bitdepth"] - 1)

        picture = read_picture(data)
        samples = picture.samples.astype(np.int64) * (1 if picture.is_deep else 257)
        assert (samples[..., : picture.colours] == expected[..., :3]).all(), path.name
        alpha = samples[..., -1] if picture.has_alpha else 65535
        assert (alpha == expected[..., 3]).all(), path.name


def test_exif_examples_are_read_as_displayed(test_data):
    paths = sorted((test_data / "images/exif").glob("*.jpg"))
    assert len(paths) == 18
    for path in paths:
        with Image.open(path) as image:
            expected = ImageOps.exif_transpose(image).convert("L")
        assert np.array_equal(read_plane(path.read_bytes()), expected), path.name


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["PNG", "TIFF", "WEBP"])
def test_every_orientation_is_applied_once(name, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    expected = ImageOps.exif_transpose(Image.open(io.BytesIO(saved(PHOTO, "PNG", exif=exif))))
    data = saved(PHOTO, name, exif=exif, lossless=True)
    assert np.array_equal(read_plane(data), expected.convert("L"))


@pytest.mark.parametrize(
    ("mode", "name", "options"),
    [
        ("RGB", "JPEG", {"progressive": True}),
        ("CMYK", "JPEG", {}),
        ("L", "JPEG", {}),
        ("RGB", "MPO", {"save_all": True, "append_images": [Image.new("RGB", (8, 8))]}),
        ("RGB", "HEIF", {}),
        ("RGB", "AVIF", {}),
        ("RGB", "WEBP", {}),
        ("RGB", "BMP", {}),
        ("RGB", "PPM", {}),
        ("P", "GIF", {}),
        ("P", "TIFF", {}),
        ("LAB", "TIFF", {}),
        ("1", "TIFF", {"compression": "group4"}),
        ("RGB", "TIFF", {"compression": "jpeg"}),
    ],
)
def test_a_file_reads_as_its_plain_twin(mode, name, options):
    data = saved(PHOTO.convert(mode), name, **options)
    twin = saved(Image.open(io.BytesIO(data)).convert("RGB"))
    for channel in ("luma", "red", "blue"):
        assert np.array_equal(read_plane(data, channel), read_plane(twin, channel))


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("planar", [False, True])
def test_16_bit_colour_tiff_keeps_every_bit(planar, byteorder, compression):
    samples = np.random.default_rng(0).integers(0, 65536, (20, 30, 3), np.uint16)
    file = io.BytesIO()
    tifffile.imwrite(
        file,
        np.moveaxis(samples, 2, 0) if planar else samples,
        photometric="rgb",
        planarconfig="separate" if planar else "contig",
        byteorder=byteorder,
        compression=compression,
    )
    assert np.array_equal(read_picture(file.getvalue()).samples[..., :3], samples)


@pytest.mark.parametrize(("dtype", "white"), [("f4", 1), ("f4", 255), ("i4", 255), ("u2", 65535)])
def test_deep_grey_is_scaled_and_not_clipped(dtype, white):
    grey = np.asarray(PHOTO.convert("L"))
    data = saved(Image.fromarray((grey * (white / 255)).astype(dtype)), "TIFF")
    assert np.array_equal(read_plane(data), grey)


def test_transparency_shows_a_white_page():
    assert (read_plane(saved(Image.new("RGBA", (4, 4), (9, 9, 9, 0)))) == 255).all()


def test_a_tiff_with_a_preview_is_one_page():
    file, pixels = io.BytesIO(), np.asarray(PHOTO)
    with tifffile.TiffWriter(file) as writer:
        writer.write(pixels)
        writer.write(pixels[::4, ::4], subfiletype=1)
    assert np.array_equal(read_plane(file.getvalue()), PHOTO.convert("L"))


@pytest.mark.parametrize("name", ["GIF", "PNG", "WEBP", "AVIF", "TIFF"])
def test_animations_and_pages_are_named(name):
    data = saved(PHOTO, name, save_all=True, append_images=[ImageOps.invert(PHOTO)])
    with pytest.raises(UnsupportedImageError, match="multi-page" if name == "TIFF" else "animat"):
        image_size(data)


@pytest.mark.parametrize("name", ["PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP", "AVIF", "HEIF"])
def test_truncated_files_are_refused(name):
    data = saved(PHOTO, name)
    with pytest.raises(UnsupportedImageError, match="damaged"):
        read_plane(data[: len(data) * 2 // 3])


@pytest.mark.parametrize(("data", "cause"), [(b"", "empty"), (b"%PDF-1.7", "not an image")])
def test_other_files_are_refused(data, cause):
    with pytest.raises(UnsupportedImageError, match=cause):
        image_size(data)


@pytest.mark.parametrize("side", [15_000, 60_000])
def test_size_is_refused_from_the_header(side):
    file = io.BytesIO()
    header = side.to_bytes(4) * 2 + bytes([8, 0, 0, 0, 0])
    png.write_chunks(file, [(b"IHDR", header), (b"IDAT", b""), (b"IEND", b"")])
    with pytest.raises(TooLargeError, match=r"210,000,000.*SPREADMARK_MAX_PIXELS"):
        read_plane(file.getvalue())
