import numpy as np
import pytest

from spreadmark import InvalidValueError, binary
from tests.pictures import scene

PICTURE = scene(160, 128)
BITS = np.random.default_rng(1).integers(2, size=160 * 128 // 2)


def signal_of(image, **binarizing):
    marked = binary.embed(image, key="k", bits=BITS, rate=0.5, **binarizing)
    return binary.attack(marked, sigma=0.5, seed=2)


def informed(signal, original):
    options = {"key": "k", "rate": 0.5, "expected_bits": BITS, "include_image": True}
    return binary.decode(signal, original=original, **options)


@pytest.mark.parametrize("channel", ["luma", "red", "green", "blue"])
@pytest.mark.parametrize("method", ["parity", "lsb", "threshold"])
def test_the_signal_shows_how_its_original_was_binarized(method, channel):
    plane = binary.binarize(PICTURE, method=method, channel=channel)
    assert np.array_equal(informed(signal_of(plane), PICTURE).plane, plane)


@pytest.mark.parametrize("share", [0.04, 0.25, 0.5, 1])
def test_a_plane_that_differs_is_refused(share):
    plane = binary.binarize(PICTURE)
    other = np.where(np.random.default_rng(3).random(plane.shape) < share, -plane, plane)
    with pytest.raises(InvalidValueError, match="binarized in another way") as refusal:
        informed(signal_of(plane), other)
    assert refusal.value.code == "original_mismatch"


@pytest.mark.parametrize(
    "damage",
    [
        lambda signal: 0.7 * signal,
        lambda signal: signal.clip(-2, 2),
        lambda signal: signal * (np.arange(160) > 30),
        lambda signal: binary.attack(signal, sigma=30, seed=1),
    ],
    ids=["weakened", "clipped", "partly erased", "drowned"],
)
def test_the_right_original_of_a_damaged_signal_is_kept(damage):
    decoded = informed(damage(signal_of(PICTURE)), PICTURE)
    assert np.array_equal(decoded.plane, binary.binarize(PICTURE))


@pytest.mark.parametrize("codes", ["random", "orthogonal"])
def test_an_original_with_a_few_wrong_pixels_is_no_worse_than_none(codes):
    plane, random = binary.sample(prior="ising", seed=1), np.random.default_rng(1)
    options = {"key": "k", "rate": 1, "codes": codes}
    bits = random.integers(2, size=plane.size)
    signal = binary.attack(binary.embed(plane, bits=bits, **options).signal, sigma=0.3, seed=1)
    original = np.where(random.random(plane.shape) < 0.005, -plane, plane)
    blind, informed = (
        binary.decode(signal, expected_bits=bits, original=given, **options).ber * plane.size
        for given in (None, original)
    )
    assert informed <= blind + 3 * np.sqrt(blind + 1)
