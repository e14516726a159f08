"""Embedding in pictures and decoding them, as a program meets it."""

import doctest
import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.ndimage import uniform_filter

from spreadmark import InvalidValueError, TooLargeError, natural, photo
from spreadmark.natural import _carrier, _windows
from tests.engine.natural.hosts import KEY, colour, counting_error, filling, grey
from tests.pictures import opened, page, saved, scene

FIXTURES = Path(__file__).with_name("fixtures")


def squared_error(first, second):
    return np.mean((np.asarray(first, float) - np.asarray(second)) ** 2)


@pytest.mark.parametrize(("name", "white"), [("grey", 255), ("deep", 65535)])
def test_a_framed_file_of_version_1_is_read_and_restored(name, white):
    path = FIXTURES / f"v1-{name}-text.png"
    decoded = natural.decode(path, key="fixture", include_image=True)
    assert (decoded.text, decoded.exact) == ("Grüße", True)
    marked, original = (
        np.asarray(opened(file.read_bytes())) for file in (path, FIXTURES / f"original-{name}.png")
    )
    unclipped = (marked > 0) & (marked < white)
    np.testing.assert_array_equal(decoded.to_array()[unclipped], original[unclipped])


def test_a_raw_file_of_version_1_is_read():
    path = FIXTURES / "v1-colour-bits.png"
    assert natural.decode(path, key="fixture", rate=0.25, psnr=36, bit_count=5).bits == "10011"


@given(
    width=st.integers(60, 140),
    height=st.integers(60, 140),
    kind=st.sampled_from([grey, colour]),
    payload=st.binary(min_size=1, max_size=12),
    psnr=st.floats(28, 38),
)
def test_a_framed_message_comes_off_exactly_but_for_what_clipped(
    width, height, kind, payload, psnr
):
    host = (kind()[:height, :width] * 2.0 - 100).clip(0, 255).astype(np.uint8)
    marked = natural.embed(host, key=KEY, payload=payload, psnr=psnr)
    decoded = natural.decode(marked, key=KEY, psnr=psnr, include_image=True)
    assert (decoded.payload, decoded.payload_hex, decoded.text) == (payload, payload.hex(), None)
    assert (decoded.exact, decoded.sigma, decoded.clipped) == (True, 0, marked.clipped)
    wrong = decoded.to_array() != host
    assert np.isin(marked.to_array()[wrong], (0, 255)).all()
    assert np.atleast_3d(wrong).any(axis=2).sum() <= marked.clipped


@given(shape=st.tuples(st.integers(1, 12), st.integers(1, 70), st.sampled_from([1, 3])))
def test_a_picture_of_any_shape_is_marked_and_read(shape):
    host = np.full(shape, 100, np.uint8)
    marked = natural.embed(host, key=KEY, bits="1", rate=1)
    assert marked.capacity == shape[0] * shape[1]
    assert natural.decode(marked, key=KEY, bit_count=1, rate=1, original=host).bits == "1"
    blind = natural.decode(marked, key=KEY, rate=1, include_image=True)
    assert (blind.found, blind.to_array().size) == (False, host.size)
    assert np.isfinite(blind.log_odds).all()


@pytest.mark.parametrize(("rate", "psnr"), [(1 / 1024, 50), (0.125, 40), (1, 30)])
def test_the_psnr_is_as_asked(rate, psnr):
    host = grey().clip(40, 215)
    marked = natural.embed(host, key=KEY, bits="1", rate=rate, psnr=psnr)
    assert marked.psnr == pytest.approx(10 * math.log10(255**2 / squared_error(marked, host)))
    assert marked.psnr == pytest.approx(psnr, abs=0.25)


def test_depth_transparency_orientation_and_metadata_pass_through():
    deep = np.dstack([colour().clip(20, 235), grey()]).astype(np.uint16) * 256 + 77
    marked = natural.embed(deep, key=KEY, text="deep")
    np.testing.assert_array_equal(marked.to_array()[..., 3], deep[..., 3])
    decoded = natural.decode(marked, key=KEY, include_image=True)
    np.testing.assert_array_equal(decoded.to_array(), deep)

    tags = Image.Exif()
    tags.update({0x0112: 6, 0x013B: "Zoe"})
    for name in "PNG", "JPEG":
        file = saved(scene(120, 80), name, exif=tags)
        marked = natural.embed(file, key=KEY, text="turned")
        assert (marked.width, marked.height) == (80, 120)
        assert opened(marked.data).getexif()[0x013B] == "Zoe"
        assert ("orientation_applied" in marked.notices) == (name == "JPEG")
        noisy = natural.attack(marked, sigma=1, seed=1)
        assert natural.decode(noisy, key=KEY).text == "turned"
        assert natural.decode(noisy, key=KEY, original=file).text == "turned"


def test_a_grey_picture_reads_after_it_was_saved_in_rgb_and_may_be_marked_so():
    host = grey().clip(20, 235)
    in_rgb = Image.fromarray(host).convert("RGB")
    resaved = natural.embed(host, key=KEY, text="hi").to_pil().convert("RGB")
    for marked in resaved, natural.embed(in_rgb, key=KEY, text="hi"):
        np.testing.assert_array_equal(
            natural.decode(marked, key=KEY, include_image=True).to_array(), in_rgb
        )
        assert natural.decode(marked, key=KEY, original=in_rgb).text == "hi"


def test_floats_are_levels_unless_they_lie_from_0_to_1():
    marked = natural.embed(grey().astype(float), key=KEY, text="hi")
    assert marked.data == natural.embed(grey(), key=KEY, text="hi").data
    noisy = marked + np.random.default_rng(0).normal(0, 5, (150, 200))
    for image in noisy, noisy.clip(0, 255) / 255:
        decoded = natural.decode(image, key=KEY, original=grey())
        assert (decoded.text, decoded.sigma) == ("hi", pytest.approx(5, rel=0.03))
    with pytest.raises(InvalidValueError, match="floats"):
        natural.decode(noisy * 257, key=KEY)


def test_warming_up_leaves_no_kernel_to_compile():
    natural.warm_up()
    kernels = _carrier._move, _windows._score
    marked = natural.embed(colour(), key=KEY, bits="10")
    for prior in (
        {},
        {"original": colour()},
        {"denoiser": lambda picture, _: picture.mean() + 0 * picture},
    ):
        natural.decode(marked, key=KEY, bit_count=2, include_image=True, sigma=1, **prior)
    assert [len(kernel.signatures) for kernel in kernels] == [1, 1]


def test_a_page_of_text_on_pure_white_carries_a_message():
    host = np.asarray(page(300, 200).convert("L"))
    decoded = natural.decode(
        natural.embed(host, key=KEY, text="x" * 200), key=KEY, include_image=True
    )
    assert decoded.exact
    assert np.mean(decoded.to_array() != host) < 0.1 * decoded.clipped / host.size


def test_a_file_that_was_touched_is_not_called_exact():
    marked = natural.embed(grey().clip(30, 225), key=KEY, text="hi").to_array()
    marked[70, 70] += 1
    blank = natural.embed(np.full((100, 100), 255, np.uint8), key=KEY, text="hi")
    for touched in marked, natural.attack(blank, sigma=0.5, seed=1):
        decoded = natural.decode(touched, key=KEY)
        assert (decoded.text, decoded.exact) == ("hi", False)


@pytest.mark.parametrize("grain", [0, 9, 14])
def test_a_refusal_says_how_much_would_fit_and_that_much_does(grain):
    host, random = grey(256, 256, grain), np.random.default_rng(0)
    with pytest.raises(InvalidValueError) as refusal:
        natural.embed(host, key=KEY, payload=random.bytes(508 if grain else 509))
    assert refusal.value.code == "message_too_long"
    fits = int(re.search(r"(\d+) bytes would fit", refusal.value.detail)[1])
    assert fits >= {0: 508, 9: 124, 14: 60}[grain]
    for message in {"text": "hi"}, {"text": "x" * fits}, {"bits": "1"}:
        assert natural.embed(host, key=KEY, **message).text_capacity == fits
    for payload in (random.bytes(fits) for _ in range(3)):
        assert (
            natural.decode(natural.embed(host, key=KEY, payload=payload), key=KEY).payload
            == payload
        )


def test_a_wrong_key_or_no_mark_finds_nothing():
    host = grey()
    marked = natural.embed(host, key=KEY, text="hi")
    for image, key in (marked, "another"), (host, KEY):
        assert not natural.decode(image, key=key)
        for count in 1, 64, marked.capacity:
            decoded = natural.decode(image, key=key, bit_count=count)
            assert (decoded.found, decoded.estimated_ber) == (False, pytest.approx(0.5, abs=0.01))


@pytest.mark.parametrize("kind", [grey, colour])
def test_attack_is_a_clean_gaussian_channel(kind):
    marked = natural.embed(kind().clip(40, 215), key=KEY, bits="1")
    noisy = photo.attack(marked, sigma=3, seed=1)
    assert noisy.data == natural.attack(marked, sigma=3, seed=1).data
    noise = np.atleast_3d(noisy.to_array() - marked.to_array().astype(float)) / (9 + 1 / 12) ** 0.5
    chance = 4 / noise.size**0.5
    assert abs(noise.mean()) < chance
    assert np.mean(noise**2) == pytest.approx(1, abs=2**0.5 * chance)
    assert np.mean(noise**4) == pytest.approx(3, abs=96**0.5 * chance)
    for axis in range(noise.ndim - (kind is grey)):
        assert abs(np.mean(noise * np.roll(noise, 1, axis))) < chance


def test_the_informed_decoder_errs_as_a_gaussian_channel_must():
    host, sigma = grey(320, 256).clip(50, 205), 6
    bits = filling(host)
    noisy = natural.attack(natural.embed(host, key=KEY, bits=bits), sigma=sigma, seed=1)
    decoded = natural.decode(noisy, key=KEY, expected_bits=bits, original=host)
    least = math.erfc((8 * 255**2 / 1e4 / sigma**2 / 2) ** 0.5) / 2
    assert decoded.ber == pytest.approx(least, abs=counting_error(least, len(bits)))
    assert decoded.sigma == pytest.approx(sigma, rel=0.02)


@pytest.mark.parametrize(("kind", "sigma"), [(grey, 4), (grey, 8), (colour, 6)])
def test_a_blind_decoder_learns_the_noise_forecasts_its_errors_and_restores(kind, sigma):
    host = kind(320, 256)
    bits = filling(host)
    noisy = natural.attack(natural.embed(host, key=KEY, bits=bits), sigma=sigma, seed=1)
    decoded = natural.decode(noisy, key=KEY, expected_bits=bits, include_image=True)
    assert (decoded.found, decoded.converged, decoded.exact) == (True, True, False)
    assert decoded.estimated_ber == pytest.approx(
        decoded.ber, abs=2 * counting_error(decoded.ber, len(bits))
    )
    grain = natural.decode(host, key=KEY).sigma
    assert decoded.sigma == pytest.approx(math.hypot(sigma, grain), rel=0.15)
    assert squared_error(decoded.to_array(), host) < 0.7 * squared_error(noisy, host)
    unscored = natural.decode(noisy, key=KEY, bit_count=len(bits))
    np.testing.assert_array_equal(unscored.log_odds, decoded.log_odds)
    assert natural.decode(noisy, key=KEY, bit_count=len(bits), sigma=sigma).sigma == sigma


def test_copies_of_a_short_message_are_pooled():
    noisy = natural.attack(natural.embed(grey(), key=KEY, bits="1101" * 4), sigma=20, seed=1)
    assert natural.decode(noisy, key=KEY, bit_count=16).bits == "1101" * 4


@pytest.mark.parametrize("kind", [grey, colour])
def test_the_users_denoiser_is_the_prior(kind):
    host, calls = kind(), []
    bits = filling(host)
    noisy = natural.attack(natural.embed(host, key=KEY, bits=bits), sigma=5, seed=1)

    def oracle(picture, variance):
        calls.append((picture.shape, picture.dtype, variance))
        picture[:] = 0  # which must do the decoder no harm
        return host

    def blur(picture, variance):
        return uniform_filter(picture, 3, axes=(0, 1))

    best, informed, poor = (
        natural.decode(noisy, key=KEY, expected_bits=bits, include_image=True, **prior)
        for prior in ({"denoiser": oracle}, {"original": host}, {"denoiser": blur})
    )
    assert {call[:2] for call in calls} == {(host.shape, np.dtype("float32"))}
    assert all(20 < call[2] < 60 for call in calls)
    np.testing.assert_array_equal(best.to_array(), host)
    assert best.ber == pytest.approx(informed.ber, abs=counting_error(informed.ber, len(bits)))
    assert poor.ber > best.ber
    assert poor.estimated_ber == pytest.approx(
        poor.ber, abs=2 * counting_error(poor.ber, len(bits))
    )


def test_a_denoiser_that_does_nothing_reads_nothing():
    marked = natural.embed(grey(), key=KEY, bits="1")
    decoded = natural.decode(marked, key=KEY, bit_count=1, denoiser=lambda picture, _: picture)
    assert (decoded.found, decoded.estimated_ber) == (False, pytest.approx(0.5))


@pytest.mark.parametrize(
    "wrong",
    [
        {"key": b"secret"},
        {"rate": 2},
        {"psnr": 60},
        {"psnr": None},
        {"text": b"hi", "bits": None},
        {"text": "", "bits": None},
        {"payload": "hi", "bits": None},
        {"payload": b"", "bits": None},
        {"payload_hex": "abc", "bits": None},
        {"payload_hex": b"ab", "bits": None},
        {"text": "both"},
        {"bits": None},
        {"bits": "1" * 4000},
        {"image": None},
        {"progress": 1},
    ],
    ids=lambda wrong: next(iter(wrong)),
)
def test_embed_names_a_wrong_argument(wrong):
    with pytest.raises(InvalidValueError, match=next(iter(wrong))):
        natural.embed(**{"image": grey(), "key": KEY, "bits": "1"} | wrong)


@pytest.mark.parametrize(
    "wrong",
    [
        {"sigma": -1},
        {"bit_count": 0},
        {"expected_bits": "10", "bit_count": 3},
        {"original": grey(100, 100)},
        {"original": grey().T},
        {"original": colour()},
        {"denoiser": "wiener"},
        {"denoiser": lambda picture, _: picture[1:]},
        {"denoiser": lambda picture, _: picture * np.nan},
        {"denoiser": lambda picture, _: None},
        {"denoiser": print, "original": grey()},
        {"include_image": "yes"},
    ],
    ids=lambda wrong: next(iter(wrong)),
)
def test_decode_names_a_wrong_argument(wrong):
    with pytest.raises(InvalidValueError, match=next(iter(wrong))):
        natural.decode(grey(), key=KEY, **wrong)


def test_limits_hold_and_progress_can_stop_the_work():
    with pytest.raises(TooLargeError):
        natural.embed(grey(), key=KEY, text="hi", max_pixels=1000)
    with pytest.raises(InvalidValueError, match="0 bytes would fit"):
        natural.embed(grey()[:20, :20], key=KEY, text="hi")
    told = []
    marked = natural.embed(grey(), key=KEY, text="hi", progress=told.append)
    assert (told, told[-1]) == (sorted(told), 1)
    with pytest.raises(ZeroDivisionError):
        natural.decode(marked, key=KEY, progress=lambda done: 1 / (done < 0.2))
    with pytest.raises(InvalidValueError, match="include_image"):
        natural.decode(marked, key=KEY).to_pil()


def test_the_docstrings_examples_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scene(768, 512).convert("L").save("photo.jpg", quality=90)
    names = {name: getattr(natural, name) for name in natural.__all__}
    runner, finder = doctest.DocTestRunner(), doctest.DocTestFinder()
    for name, value in names.items():
        for test in finder.find(value, name, globs=dict(names)):
            runner.run(test)
    assert (runner.failures, runner.tries > 0) == (0, True)
