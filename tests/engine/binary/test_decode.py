import inspect
import itertools
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spreadmark import InvalidValueError, TooLargeError, binary
from tests.engine.binary.trials import KEY, plane, random_bits, trial
from tests.pictures import saved, scene

TEXT = "Grüße aus 東京 🌊\n"
PHOTO = saved(scene(301, 203))
CODES = st.sampled_from(["random", "orthogonal"])


def as_png(signal):
    return binary.write_signal(signal).data


@pytest.mark.parametrize("codes", ["random", "orthogonal"])
def test_a_photo_of_odd_size_carries_a_text_through_files_and_noise(codes):
    marked = as_png(binary.embed(PHOTO, key=KEY, text=TEXT, codes=codes).signal)
    noisy = as_png(binary.attack(marked, sigma=1.5, seed=1))
    for options in {}, {"original": PHOTO}, {"method": "correlation"}:
        decoded = binary.decode(noisy, key=KEY, codes=codes, **options)
        assert (decoded.found, decoded.text, decoded.bits, decoded.plane) == (
            True,
            TEXT,
            None,
            None,
        )


def test_a_short_text_outlasts_heavy_noise_and_a_lost_half():
    signal = binary.embed(plane(), key=KEY, text="hi").signal
    assert binary.decode(binary.attack(signal, sigma=8, seed=1), key=KEY).text == "hi"
    signal[:128] = 1
    assert binary.decode(binary.attack(signal, sigma=1, seed=1), key=KEY).text == "hi"


def test_a_text_may_fill_the_capacity():
    capacity = binary.embed(PHOTO, key=KEY, text="-", rate=0.5).text_capacity
    text = "".join(chr(33 + index % 90) for index in range(capacity))
    signal = binary.attack(
        binary.embed(PHOTO, key=KEY, text=text, rate=0.5).signal, sigma=0.6, seed=1
    )
    assert capacity > 1500
    assert binary.decode(signal, key=KEY, rate=0.5).text == text


def test_bits_fill_a_large_image():
    bits = "".join(map(str, random_bits(500_000)))
    signal = binary.embed(binary.sample(width=2000, height=2000, seed=1), key=KEY, bits=bits).signal
    assert binary.decode(signal, key=KEY, bit_count=len(bits)).bits == bits


@pytest.mark.parametrize("codes", ["random", "orthogonal"])
@pytest.mark.parametrize(
    "message",
    [{"text": TEXT}, {"bits": "0110" * 16}, {"bits": "01" * 3000}],
    ids=["text", "few", "many"],
)
def test_a_wrong_key_a_wrong_setting_or_no_mark_finds_nothing(message, codes):
    signal = binary.embed(PHOTO, key=KEY, codes=codes, **message).signal
    right = {"key": KEY, "codes": codes, "bit_count": len(message.get("bits", "")) or None}
    assert binary.decode(signal, **right).found
    wrongs = [{"key": f"key {n}"} for n in range(5)] + [{"rate": 0.25}, {"block": 16}]
    unmarked = binary.binarize(PHOTO), np.zeros((203, 301)), PHOTO
    for decoded in (
        *(binary.decode(signal, **right | wrong) for wrong in wrongs),
        *(binary.decode(image, **right) for image in unmarked),
    ):
        assert (decoded.found, decoded.text, decoded.estimated_ber) == (False, None, 0.5)


@settings(max_examples=60)
@given(st.integers(1, 200), st.integers(1, 200), st.sampled_from([16, 32, 64]), CODES, st.data())
def test_any_size_round_trips(width, height, block, codes, data):
    height = max(height, -(-256 // width))
    prior = data.draw(st.sampled_from(["infinite_range", "ising"]))
    image = binary.sample(prior=prior, width=width, height=height, seed=0)
    count = data.draw(st.integers(1, image.size // 8))
    case = trial(image, rate=0.125, ebn0_db=20, bit_count=count, block=block, codes=codes)
    decoded = case.decode(prior=prior)
    assert (decoded.ber, case.image_ber(decoded)) == (0, 0)


@settings(max_examples=150)
@given(
    st.sampled_from([(1, 1), (1, 9), (40, 2), (33, 35)]),
    st.sampled_from(["zero", "flat", "huge", "spike", "tiny", "noise"]),
    st.fixed_dictionaries(
        {"codes": CODES, "block": st.sampled_from([2, 8, 32]), "rate": st.sampled_from([0.25, 1])},
        optional={
            "prior": st.sampled_from(["infinite_range", "ising"]),
            "alpha": st.sampled_from([0, 1, 100]),
            "sigma": st.sampled_from([0, 1, 1000]),
            "method": st.just("correlation"),
        },
    ),
)
def test_any_signal_gives_finite_numbers_and_no_text(shape, kind, options):
    noise = np.random.default_rng(0).standard_normal(shape)
    signal = {
        "zero": 0 * noise,
        "flat": 0 * noise + 3,
        "huge": 1e6 * np.sign(noise),
        "spike": 1e6 * (noise == noise.max()),
        "tiny": 1e-30 * noise,
        "noise": noise,
    }[kind]
    decoded = binary.decode(signal, key=KEY, include_image=True, **options)
    assert (decoded.found, decoded.text, decoded.plane.shape) == (False, None, shape)
    assert np.isfinite(decoded.log_odds).all()
    assert all(math.isfinite(x or 0) for x in (decoded.alpha, decoded.sigma, decoded.estimated_ber))


def test_the_original_is_binarized_as_it_was_for_embedding():
    bits = random_bits(1000)
    signal = binary.embed(PHOTO, key=KEY, bits=bits, method="lsb", channel="red").signal
    decoded = binary.decode(
        signal, key=KEY, expected_bits=bits, original=PHOTO, original_method="lsb",
        original_channel="red",
    )  # fmt: skip
    assert (decoded.ber, decoded.sigma) == (0, pytest.approx(0, abs=0.01))


@pytest.mark.parametrize("function", [binary.check_decode, binary.decode])
@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"key": ""}, "key is empty"),
        ({"rate": 1e9}, "rate"),
        ({"rate": math.nan}, "rate"),
        ({"block": 10**6}, "block"),
        ({"bit_count": 0}, "bit_count"),
        ({"bit_count": 513}, "capacity of this image at this rate is 512"),
        ({"expected_bits": "0" * 513}, "512"),
        ({"expected_bits": "012"}, "item 3"),
        ({"expected_bits": "01", "bit_count": 3}, "must agree"),
        ({"prior": "potts"}, "prior"),
        ({"alpha": -1}, "alpha"),
        ({"sigma": math.inf}, "sigma"),
        ({"sigma": 1, "ebn0_db": 0}, "not both"),
        ({"method": "guess"}, "method"),
        ({"estimator": "mean"}, "estimator"),
        ({"original": PHOTO}, "301 x 203 pixels, but the signal is 64 x 64"),
        ({"method": "gibbs", "codes": "orthogonal", "block": 128}, "Use amp"),
    ],
)
def test_a_bad_option_is_named(function, options, named):
    with pytest.raises(InvalidValueError, match=named):
        function(plane(64), **{"key": KEY} | options)


def test_an_original_on_its_side_is_refused():
    with pytest.raises(InvalidValueError, match="203 x 301"):
        binary.decode(binary.binarize(PHOTO), key=KEY, original=binary.binarize(PHOTO).T)


def test_the_check_reads_the_header_alone_and_weighs_the_work():
    header = as_png(np.zeros((1000, 1000)))[:100]
    usual = binary.check_decode(header, key=KEY)
    assert binary.check_decode(header, key=KEY, method="gibbs") > 50 * usual
    assert binary.check_decode(header, key=KEY, rate=1) > usual
    with pytest.raises(TooLargeError):
        binary.check_decode(header, key=KEY, max_pixels=999_999)


@pytest.mark.parametrize("name", ["decode", "restore", "sample"])
def test_a_check_takes_the_arguments_of_its_function(name):
    checked, used = (
        dict(inspect.signature(getattr(binary, f)).parameters) for f in (f"check_{name}", name)
    )
    del used["progress"]
    assert checked == used


@pytest.mark.parametrize(
    "options", [{}, {"prior": "ising"}, {"method": "gibbs", "estimator": "map"}]
)
def test_progress_rises_to_one_and_can_stop_the_work(options):
    case, told = trial(plane(64), rate=0.25, ebn0_db=0), []
    case.decode(progress=told.append, **options)
    assert told == sorted(told)
    assert told[-1] == 1
    assert max(b - a for a, b in itertools.pairwise([0, *told])) < 0.6

    def cancel(fraction):
        if fraction > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        case.decode(progress=cancel, **options)


def test_concurrent_decodes_change_no_result():
    case = trial(plane(384, prior="ising"), rate=0.5, ebn0_db=1)
    alone = case.decode().log_odds
    with ThreadPoolExecutor(4) as pool:
        for decoded in pool.map(lambda _: case.decode(), range(6)):
            np.testing.assert_array_equal(decoded.log_odds, alone)


def test_the_thread_count_changes_no_result_and_warm_up_compiles_everything(pytestconfig):
    script = """
import hashlib, numpy as np
from numba.core import event
from spreadmark import binary
from tests.engine.binary.trials import plane, trial
binary.warm_up()
with event.install_recorder("numba:compiler_lock") as compiling:
    image = plane(384, prior="ising")
    case = trial(image, rate=0.5, ebn0_db=1, codes="orthogonal", block=np.int32(8))
    case.signal = binary.write_signal(case.signal, "npy").data
    binary.restore(plane(40), prior="ising", alpha=1, sigma=1, estimator="map")
    small = trial(plane(40), rate=1, ebn0_db=0, bit_count=9)
    small.decode(original=small.plane, method="gibbs", sigma=1)
    print(hashlib.sha256(case.decode().log_odds).hexdigest(), len(compiling.buffer))
"""
    one, many = (
        subprocess.check_output(
            [sys.executable, "-c", script],
            cwd=pytestconfig.rootpath,
            env=os.environ | {"SPREADMARK_THREADS": threads},
        )
        for threads in "15"
    )
    assert one == many
    assert one.split()[1] == b"0"
