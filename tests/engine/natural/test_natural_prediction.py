"""Predictions, against what embedding and decoding then do."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from spreadmark import InvalidValueError, natural
from tests.engine.natural.hosts import KEY, colour, grey


def blur(picture, variance):
    return uniform_filter(picture, 3, axes=(0, 1))


@pytest.mark.parametrize(
    ("host", "rate", "psnr", "sigma", "denoiser"),
    [
        (grey(256, 256), 0.125, 40, 4, None),
        (grey(256, 256), 0.75, 30, 4, None),
        (grey(256, 256), 0.125, 52, 0, None),
        (grey(70, 60), 1, 40, 2, None),
        (colour(256, 256), 0.25, 40, 4, None),
        ((grey(256, 256) * 4.0 - 300).clip(0, 255), 0.125, 36, 3, None),
        (grey(256, 256), 0.125, 36, 1, blur),
    ],
    ids=["grey", "many rounds", "rounded", "small", "colour", "clipped", "own denoiser"],
)
def test_the_error_rate_is_the_decoders(host, rate, psnr, sigma, denoiser):
    run = natural.simulate(
        [host], rates=[rate], psnrs=[psnr], sigmas=[sigma], denoiser=denoiser, trials=3, seed=1
    )
    predicted = natural.predict(host, rate=rate, psnr=psnr, sigma=sigma, denoiser=denoiser)
    assert predicted.message_ber == pytest.approx(run.points[0].message_ber, rel=0.2)


@pytest.mark.parametrize("grain", [0, 9, 14])
def test_the_capacity_is_accepted_under_any_key_and_twice_as_much_is_not(grain):
    host, random = grey(256, 256, grain), np.random.default_rng(0)
    size = natural.predict(host).capacity_bytes
    for key in "abcd":
        natural.embed(host, key=key, payload=random.bytes(size))
    with pytest.raises(InvalidValueError, match="would fit"):
        natural.embed(host, key=KEY, payload=random.bytes(2 * size + 4))


def test_the_readable_bytes_outlast_the_noise():
    host = grey(256, 256)
    predicted = natural.predict(host, sigma=9)
    assert 0 < predicted.readable_bytes < predicted.capacity_bytes
    for size, found in (predicted.readable_bytes, True), (predicted.capacity_bytes, False):
        noisy = natural.attack(natural.embed(host, key=KEY, text="x" * size), sigma=9, seed=1)
        assert natural.decode(noisy, key=KEY).found == found


def test_a_denoiser_that_does_nothing_reads_nothing():
    predicted = natural.predict(grey(), denoiser=lambda picture, _: picture)
    assert (predicted.message_ber, predicted.readable_bytes) == (0.5, 0)


@pytest.mark.parametrize(
    "wrong",
    [{"sigma": -1}, {"rate": 2}, {"psnr": None}, {"denoiser": "blur"}, {"image": grey()[:2, :2]}],
    ids=lambda wrong: next(iter(wrong)),
)
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(InvalidValueError, match=next(iter(wrong))):
        natural.predict(**{"image": grey()} | wrong)
