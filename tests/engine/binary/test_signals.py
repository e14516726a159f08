import io
import pickle

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import ExifTags, Image
from scipy.stats import kstest

from spreadmark import (
    InvalidValueError,
    SpreadmarkError,
    TooLargeError,
    UnsupportedImageError,
    binary,
)
from tests.engine.binary.trials import KEY, plane
from tests.pictures import opened, saved

SIGNAL = (np.random.default_rng(0).integers(-100, 100, (13, 22)) / 16).astype(np.float32)
DEEP = (32768 + 4096 * SIGNAL).astype(np.uint16)
SHALLOW = Image.fromarray((128 + 16 * SIGNAL).astype(np.uint8))


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def tiff(array, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, array, **options)
    return file.getvalue()


def on_its_side(array, name):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    return saved(Image.fromarray(np.rot90(array)), name, exif=exif)


def test_each_format_holds_what_the_contract_says():
    png, tif, array = (binary.write_signal(SIGNAL, name) for name in ("png", "tiff", "npy"))
    np.testing.assert_array_equal(np.asarray(opened(png.data)), DEEP, strict=True)
    np.testing.assert_array_equal(tifffile.imread(io.BytesIO(tif.data)), SIGNAL, strict=True)
    np.testing.assert_array_equal(np.load(io.BytesIO(array.data)), SIGNAL, strict=True)
    assert (png.media_type, png.width, png.height, png.clipped) == ("image/png", 22, 13, 0)


@given(st.sampled_from(["png", "tiff", "npy"]), st.integers(1, 40), st.integers(1, 40))
def test_a_signal_round_trips(format, width, height):
    signal = np.random.default_rng(0).uniform(-7.9, 7.9, (height, width)).astype(np.float32)
    back = binary.read_signal(binary.write_signal(signal, format).data)
    np.testing.assert_allclose(back, signal, rtol=0, atol=0.5 / 4096 if format == "png" else 0)


def test_clipping_is_counted():
    signal = np.array([[-9, -8, 0, 7.999, 8, 100]])
    file = binary.write_signal(signal)
    assert (file.clipped, binary.write_signal(signal, "tiff").clipped) == (3, 0)
    np.testing.assert_allclose(binary.read_signal(file.data), signal.clip(-8, 8), atol=3e-4)


TWINS = {
    "8-bit": saved(SHALLOW),
    "8-bit RGB": saved(SHALLOW.convert("RGB"), "BMP"),
    "8-bit RGBA": saved(SHALLOW.convert("RGBA"), "WEBP", lossless=True),
    "palette": saved(SHALLOW, "GIF"),
    "16-bit big-endian": tiff(DEEP, byteorder=">"),
    "16-bit RGB": tiff(np.dstack([DEEP] * 3), photometric="rgb"),
    "16-bit on its side": on_its_side(DEEP, "PNG"),
    "float on its side": on_its_side(SIGNAL, "TIFF"),
    "float LZW": saved(Image.fromarray(SIGNAL), "TIFF", compression="tiff_lzw"),
    "float64 TIFF": tiff(SIGNAL.astype(np.float64)),
    "big-endian zipped TIFF": tiff(SIGNAL, byteorder=">", compression="zlib"),
    "float64 npy": npy(SIGNAL.astype(np.float64)),
    "float16 npy": npy(SIGNAL.astype(np.float16)),
    "big-endian npy": npy(SIGNAL.astype(">f4")),
    "Fortran npy": npy(np.asfortranarray(SIGNAL)),
    "npy with a channel": npy(SIGNAL[..., None]),
    "npy of levels": npy(DEEP),
}


@pytest.mark.parametrize("name", TWINS)
def test_a_copy_saved_another_way_reads_the_same(name):
    np.testing.assert_array_equal(binary.read_signal(TWINS[name]), SIGNAL, strict=True)


def test_an_eight_bit_copy_still_decodes():
    deep = opened(binary.write_signal(binary.embed(plane(64), key=KEY, text="hi").signal).data)
    copy = Image.fromarray((np.asarray(deep) >> 8).astype(np.uint8))
    assert binary.decode(saved(copy, "JPEG", quality=80), key=KEY).text == "hi"


def test_a_black_and_white_image_is_a_plane():
    for source in binary.write_plane(plane(9)), plane(9) > 0, (plane(9) > 0).astype(np.uint8):
        np.testing.assert_array_equal(binary.read_signal(source), plane(9))


BAD_FILES = {
    "empty": (b"", UnsupportedImageError, "empty"),
    "text": (b"hello", UnsupportedImageError, "not an image"),
    "a pickle": (pickle.dumps(SIGNAL), UnsupportedImageError, "not an image"),
    "pickled npy": (npy(np.array([[None]])), UnsupportedImageError, "pickled"),
    "cut npy": (npy(SIGNAL)[:-1], UnsupportedImageError, "cut short"),
    "cut npy header": (npy(SIGNAL)[:20], UnsupportedImageError, "header"),
    "cut png": (binary.write_signal(SIGNAL).data[:200], UnsupportedImageError, "truncated"),
    "cut tiff": (
        binary.write_signal(SIGNAL, "tiff").data[:600],
        UnsupportedImageError,
        "truncated",
    ),
    "NaN": (npy(np.array([[0, np.nan]])), InvalidValueError, "NaN"),
    "infinite tiff": (tiff(np.array([[0, np.inf]], np.float32)), InvalidValueError, "infinity"),
    "beyond float32": (npy(np.array([[1e300]])), InvalidValueError, "finite"),
    "complex": (npy(SIGNAL + 1j), InvalidValueError, "real numbers"),
    "strings": (npy(np.array([["a"]])), InvalidValueError, "real numbers"),
    "one row": (npy(np.zeros(5)), InvalidValueError, "height x width"),
    "no pixels": (npy(np.zeros((0, 5))), InvalidValueError, "at least one pixel"),
    "huge npy": (npy(np.zeros((40, 40)))[:128], TooLargeError, "1,000"),
    "huge tiff": (tiff(np.zeros((40, 40))), TooLargeError, "1,000"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_a_bad_file_is_named(name):
    data, error, words = BAD_FILES[name]
    with pytest.raises(error, match=words):
        binary.read_signal(data, max_pixels=1000)


@settings(max_examples=150)
@given(st.sampled_from(["float64 npy", "float64 TIFF"]), st.integers(0, 127), st.integers(0, 255))
@pytest.mark.filterwarnings("ignore::UserWarning")  # Pillow remarks on damaged tags
def test_a_damaged_header_is_read_or_refused_plainly(name, place, byte):
    data = bytearray(TWINS[name])
    data[place] = byte
    try:
        signal = binary.read_signal(bytes(data), max_pixels=1000)
    except SpreadmarkError:
        return
    assert np.isfinite(signal).all()


@pytest.mark.parametrize(("noise", "sigma"), [({"sigma": 1.5}, 1.5), ({"ebn0_db": 10}, 0.05**0.5)])
def test_the_attack_adds_seeded_gaussian_noise(noise, sigma):
    noisy = binary.attack(plane(), seed=3, **noise)
    assert kstest((noisy - plane()).ravel() / sigma, "norm").pvalue > 1e-3
    np.testing.assert_array_equal(binary.attack(plane(), seed=3, **noise), noisy)
    assert (binary.attack(plane(), **noise) != noisy).any()


@pytest.mark.parametrize("noise", [{}, {"sigma": 1, "ebn0_db": 1}, {"sigma": np.nan}])
def test_the_attack_needs_exactly_one_measure_of_noise(noise):
    with pytest.raises(InvalidValueError, match="sigma"):
        binary.attack(SIGNAL, **noise)
