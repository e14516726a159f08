import numpy as np
import pytest
from PIL import Image

from spreadmark import InvalidValueError, TooLargeError, binary
from tests.engine.binary.trials import KEY, plane
from tests.pictures import opened, saved, scene

PICTURE = scene(37, 23)


@pytest.mark.parametrize("channel", ["luma", "red", "green", "blue"])
@pytest.mark.parametrize("method", ["parity", "lsb", "threshold"])
def test_a_plane_is_one_bit_of_each_level(method, channel):
    levels = PICTURE.convert("L") if channel == "luma" else PICTURE.getchannel(channel[0].upper())
    bits = np.unpackbits(np.asarray(levels)[..., None], axis=2)
    white = {"parity": bits.sum(axis=2) % 2, "lsb": bits[..., 7], "threshold": bits[..., 0]}[method]
    for source in saved(PICTURE), np.asarray(levels):
        found = binary.binarize(source, method=method, channel=channel)
        np.testing.assert_array_equal(found, np.where(white, 1, -1))


def test_a_plane_is_written_as_a_one_bit_png():
    image = opened(binary.write_plane(plane(21)))
    assert (image.format, image.mode) == ("PNG", "1")
    np.testing.assert_array_equal(np.asarray(image), plane(21) > 0)


@pytest.mark.parametrize("image", [plane(21), np.ones((8, 8), np.int8), -np.ones((8, 8), np.int8)])
def test_a_two_level_image_is_embedded_as_it_is(image):
    drawn = Image.fromarray(image > 0)
    twins = [saved(drawn.convert(mode)) for mode in ("1", "L", "P", "RGB", "RGBA")]
    for source in (*twins, image, image > 0, (image > 0).astype(np.uint8), image.astype(float)):
        np.testing.assert_array_equal(binary.embed(source, key=KEY, bits="1").plane, image)


def test_the_brighter_of_two_greys_is_white():
    greys = np.where(plane(21) > 0, 192, 64).astype(np.uint8)  # 192 has the parity of black
    np.testing.assert_array_equal(binary.embed(greys, key=KEY, bits="1").plane, plane(21))


@pytest.mark.parametrize("array", [np.full((4, 4), 0.5), np.full((4, 4), 256), np.ones((4, 4, 3))])
def test_an_array_that_is_no_image_is_refused(array):
    with pytest.raises(InvalidValueError, match="array"):
        binary.binarize(array)


def test_an_infinite_range_sample_has_the_papers_magnetisation_of_either_sign():
    means = np.array([binary.sample(alpha=1.5, seed=seed).mean() for seed in range(12)])
    np.testing.assert_allclose(np.abs(means), 0.8586, atol=4 * 0.66 / 256)
    assert means.min() < 0 < means.max()


def test_an_ising_sample_has_onsagers_correlation_of_neighbours():
    image = binary.sample(prior="ising", alpha=0.3, width=1200, height=900, sweeps=40, seed=1)
    for pairs in image[1:] * image[:-1], image[:, 1:] * image[:, :-1]:
        assert pairs.mean() == pytest.approx(0.35225, abs=0.005)


@pytest.mark.parametrize("prior", ["infinite_range", "ising"])
def test_a_seed_repeats_a_sample(prior):
    first, again, other, fresh = (
        binary.sample(prior=prior, alpha=0.4, width=30, height=20, seed=seed).tobytes()
        for seed in (0, 0, 1, None)
    )
    assert first == again
    assert len({first, other, fresh}) == 3


@pytest.mark.parametrize(
    "options", [{"prior": "auto"}, {"alpha": -1}, {"width": 0}, {"sweeps": -1}, {"seed": -1}]
)
def test_a_bad_sample_option_is_named(options):
    with pytest.raises(InvalidValueError, match=next(iter(options))):
        binary.sample(**{"prior": "ising"} | options)


def test_a_huge_sample_is_refused():
    with pytest.raises(TooLargeError):
        binary.sample(width=10**6, height=10**6)
