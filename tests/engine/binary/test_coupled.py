"""Coupled codes decode where random ones stick, and own up when their wave stalls."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spreadmark import binary, theory
from tests.engine.binary.trials import KEY, agrees, plane, trial


def snow(side=192):
    return plane(side, alpha=0)


@pytest.mark.parametrize(
    ("rate", "ebn0_db", "most"), [(1, 8, 5e-4), (1.5, 12, 1e-4), (1.7, 20, 1e-4)]
)
def test_they_reach_the_good_solution_from_cold_and_learn_the_noise(rate, ebn0_db, most):
    assert theory.ber(rate=rate, alpha=0, ebn0_db=ebn0_db).message_ber > 0.15
    case = trial(snow(), rate=rate, ebn0_db=ebn0_db, codes="coupled")
    decoded = case.decode()
    assert (decoded.found, decoded.converged) == (True, True)
    assert max(decoded.ber, decoded.estimated_ber, case.image_ber(decoded)) <= most
    assert decoded.sigma == pytest.approx((0.5 * 10 ** (-ebn0_db / 10)) ** 0.5, rel=0.03)


def test_they_cost_little_where_nothing_sticks():
    decoded = trial(snow(256), rate=0.5, ebn0_db=0, codes="coupled").decode()
    assert agrees(decoded.ber, theory.ber(rate=0.5, alpha=0, ebn0_db=0).message_ber, 32768, 0.05)


@pytest.mark.parametrize(("rate", "ebn0_db"), [(1.3, 8), (1, 6.5), (3, 20)])
def test_the_estimate_is_honest_when_the_wave_stalls(rate, ebn0_db):
    decoded = trial(snow(128), rate=rate, ebn0_db=ebn0_db, codes="coupled", block=16).decode()
    assert decoded.ber > 0.05
    assert decoded.estimated_ber == pytest.approx(decoded.ber, rel=0.15)


def test_the_ising_prior_and_the_original_each_raise_the_rate():
    case = trial(plane(128, prior="ising"), rate=1.9, ebn0_db=12, codes="coupled")
    assert case.decode(prior="infinite_range").ber > 0.1
    smooth, informed = case.decode(), case.decode(original=case.plane)
    assert smooth.prior == "ising"
    assert max(smooth.ber, informed.ber) < 1e-3


def test_a_short_message_pools_its_copies():
    case = trial(snow(128), rate=2, ebn0_db=0, bit_count=999, codes="coupled")
    assert case.decode().ber < 0.005


@pytest.mark.parametrize("options", [{"method": "gibbs"}, {"estimator": "map"}])
def test_the_markov_chains_take_them(options):
    assert trial(plane(45), rate=0.25, ebn0_db=4, codes="coupled").decode(**options).ber == 0


def test_plain_correlation_gains_nothing_from_them():
    coupled, random = (
        trial(snow(), rate=1, ebn0_db=8, codes=codes).decode(method="correlation").ber
        for codes in ("coupled", "random")
    )
    assert agrees(coupled, random, 192**2, 0.05)


@pytest.mark.parametrize("wrong", [{"key": "another"}, {"codes": "random"}, {"block": 16}])
def test_a_wrong_setting_finds_nothing(wrong):
    decoded = trial(snow(128), rate=0.25, ebn0_db=8, codes="coupled").decode(**wrong)
    assert (decoded.found, decoded.estimated_ber) == (False, 0.5)


@settings(max_examples=25)
@given(st.integers(1, 120), st.integers(1, 120), st.sampled_from([2, 11, 32]))
def test_any_size_and_block_gives_its_bit_back(width, height, block):
    image = binary.sample(width=width, height=height, seed=0)
    scheme = {"key": KEY, "rate": max(0.25, 1 / image.size), "block": block, "codes": "coupled"}
    signal = binary.embed(image, bits="1", **scheme).signal
    assert np.isfinite(binary.decode(signal, bit_count=1, **scheme).log_odds).all()
    assert binary.decode(signal, bit_count=1, original=image, **scheme).bits == "1"
