"""The decoder's presence test and forecast, after channels that are not Gaussian noise."""

import functools

import numpy as np
import pytest
from PIL import Image, ImageEnhance, ImageFilter

from spreadmark import natural
from tests.engine.natural.hosts import KEY, colour, counting_error, filling, grey
from tests.pictures import opened, saved

CHANNELS = {
    "JPEG 95": lambda image: opened(saved(image, "JPEG", quality=95)),
    "JPEG 75": lambda image: opened(saved(image, "JPEG", quality=75)),
    "JPEG 50": lambda image: opened(saved(image, "JPEG", quality=50)),
    "WebP": lambda image: opened(saved(image, "WEBP", quality=80)),
    "blur": lambda image: image.filter(ImageFilter.GaussianBlur(1.2)),
    "box blur, which inverts fine detail": lambda image: image.filter(ImageFilter.BoxBlur(1)),
    "sharpening": lambda image: image.filter(ImageFilter.SHARPEN),
    "median": lambda image: image.filter(ImageFilter.MedianFilter(3)),
    "less contrast": lambda image: ImageEnhance.Contrast(image).enhance(0.15),
    "more contrast": lambda image: ImageEnhance.Contrast(image).enhance(2),
    "16 levels": lambda image: image.point(lambda level: level // 16 * 16),
}
CODING = {"key": KEY, "psnr": 36}
every_channel = pytest.mark.parametrize("channel", CHANNELS.values(), ids=CHANNELS)
both_kinds = pytest.mark.parametrize("kind", [grey, colour])


@functools.cache
def marked(kind, count):
    host = kind(320, 256)
    bits = filling(host)[:count]
    return natural.embed(host, bits=bits, **CODING).to_pil(), bits


@every_channel
@both_kinds
def test_a_short_message_is_read_and_found(kind, channel):
    image, bits = marked(kind, 16)
    decoded = natural.decode(channel(image), expected_bits=bits, **CODING)
    assert (decoded.found, decoded.ber) == (True, 0)
    assert decoded.estimated_ber < 0.05


@every_channel
@both_kinds
@pytest.mark.parametrize("count", [1000, None])
def test_the_forecast_holds(kind, channel, count):
    image, bits = marked(kind, count)
    decoded = natural.decode(channel(image), expected_bits=bits, **CODING)
    if decoded.found:
        error = counting_error(decoded.ber, len(bits)) + 0.1 * decoded.ber
        assert decoded.estimated_ber == pytest.approx(decoded.ber, abs=error)
    else:
        assert min(decoded.ber, decoded.estimated_ber) > 0.3


@every_channel
@both_kinds
def test_nothing_is_found_without_a_mark_or_under_another_key(kind, channel):
    unmarked = Image.fromarray(kind(320, 256))
    for count in 16, 10240:
        for image, key in (unmarked, KEY), (marked(kind, count)[0], "another"):
            decoded = natural.decode(channel(image), key=key, psnr=36, bit_count=count)
            assert (decoded.found, decoded.estimated_ber) == (False, pytest.approx(0.5, abs=0.05))


def test_a_mark_that_was_filtered_away_is_not_taken_off_again():
    host = grey(320, 256)
    blur = CHANNELS["blur"]
    blurred = blur(natural.embed(host, text="hi", **CODING).to_pil())
    decoded = natural.decode(blurred, include_image=True, **CODING)
    assert decoded.text == "hi"
    assert np.std(decoded.to_array() - np.asarray(blur(Image.fromarray(host)), float)) < 1
