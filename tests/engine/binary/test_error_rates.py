import numpy as np
import pytest

from spreadmark import binary, theory
from tests.engine.binary.trials import agrees, plane, trial

PAPERS_POINTS = [(0.125, -4), (0.125, -2), (0.5, 0), (0.5, 4), (1, 0), (1, 4), (1, 8)]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize(("rate", "ebn0_db"), PAPERS_POINTS)
def test_blind_decoding_reaches_the_theory(rate, ebn0_db, told, sign):
    case = trial(plane(512, sign=sign), rate=rate, ebn0_db=ebn0_db)
    decoded = case.decode(**{"alpha": 1.5, "ebn0_db": ebn0_db} if told else {})
    predicted = theory.ber(rate=rate, alpha=1.5, ebn0_db=ebn0_db)
    assert agrees(decoded.ber, predicted.message_ber, len(case.bits), 0.1)
    assert agrees(case.image_ber(decoded), predicted.image_ber, case.plane.size, 0.1)
    assert (decoded.found, decoded.converged, decoded.prior) == (True, True, "infinite_range")
    assert decoded.sigma == pytest.approx(predicted.sigma, rel=0.02)
    assert decoded.alpha == pytest.approx(1.5, rel=0.03)


@pytest.mark.parametrize(("rate", "ebn0_db"), [(0.125, -4), (0.5, 0), (1, 4), (2, 4)])
def test_informed_decoding_reaches_the_theory(rate, ebn0_db):
    case = trial(plane(384), rate=rate, ebn0_db=ebn0_db)
    decoded = case.decode(original=case.plane)
    predicted = theory.ber(rate=rate, ebn0_db=ebn0_db, decoder="informed")
    assert agrees(decoded.ber, predicted.message_ber, len(case.bits), 0.1)
    assert (decoded.prior, decoded.alpha, case.image_ber(decoded)) == (None, None, 0)


def test_a_mismatched_decoder_reaches_the_mismatched_theory():
    case = trial(plane(512), rate=0.5, ebn0_db=2)
    decoded = case.decode(alpha=2, sigma=0.8)
    predicted = theory.ber(rate=0.5, ebn0_db=2, assumed_alpha=2, assumed_sigma=0.8)
    assert decoded.ber == pytest.approx(predicted.message_ber, rel=0.1)
    assert case.image_ber(decoded) == pytest.approx(predicted.image_ber, rel=0.1)
    assert (decoded.alpha, decoded.sigma) == (2, 0.8)


def test_a_cold_start_reaches_the_cold_solution_where_there_are_two():
    decoded = trial(plane(alpha=1), rate=1, ebn0_db=6).decode()
    cold, _ = theory.ber(rate=1, alpha=1, ebn0_db=6).solutions
    assert decoded.ber == pytest.approx(cold.message_ber, rel=0.1)


def test_gibbs_sampling_reaches_the_theory_and_correlation_falls_far_short():
    case = trial(plane(160), rate=0.5, ebn0_db=0)
    sampled = case.decode(method="gibbs")
    assert agrees(sampled.ber, 0.0613, len(case.bits), 0.1)
    assert agrees(case.image_ber(sampled), 0.0418, case.plane.size, 0.1)
    assert (sampled.iterations, sampled.converged) == (400, True)
    # The other bits, the noise and the image's variance interfere: Q(√(2 / 1.763)).
    assert agrees(case.decode(method="correlation").ber, 0.1434, len(case.bits), 0.05)


@pytest.mark.parametrize("told", [{"prior": "ising", "alpha": 1.5, "ebn0_db": 0}, {}])
def test_under_the_ising_prior_blind_is_nearly_as_good_as_informed(told):
    case = trial(plane(prior="ising"), rate=0.5, ebn0_db=0, block=16)
    blind = case.decode(**told)
    assert blind.prior == "ising"
    assert blind.ber <= 1.25 * case.decode(original=case.plane).ber
    assert case.decode(prior="infinite_range").ber > 3 * blind.ber


def test_the_ising_smoothness_is_learnt():
    decoded = trial(plane(prior="ising", alpha=0.3, sweeps=60), rate=0.25, ebn0_db=2).decode()
    assert (decoded.prior, decoded.alpha) == ("ising", pytest.approx(0.3, rel=0.05))


@pytest.mark.parametrize("ebn0_db", [-10, -4, 4])
@pytest.mark.parametrize(
    ("prior", "alpha"),
    [("infinite_range", 0), ("infinite_range", 1.5), ("infinite_range", 3), ("ising", 0.4)],
)
def test_auto_chooses_the_prior_that_drew_the_image(prior, alpha, ebn0_db):
    case = trial(plane(320, prior=prior, alpha=alpha), rate=0.125, ebn0_db=ebn0_db)
    assert case.decode().prior == prior


@pytest.mark.parametrize("told", [{"alpha": 1.5, "ebn0_db": 4}, {}])
def test_orthogonal_codes_beat_the_papers(told):
    assert trial(plane(), rate=1, ebn0_db=4, codes="orthogonal").decode(**told).ber <= 0.03


def test_informed_orthogonal_bits_do_not_interfere_at_all():
    case = trial(plane(), rate=1, ebn0_db=0, codes="orthogonal")
    lone_bit = 0.07865  # Q(√2)
    assert agrees(case.decode(original=case.plane).ber, lone_bit, len(case.bits), 0)


@pytest.mark.parametrize("codes", ["random", "orthogonal"])
def test_copies_of_a_short_message_are_as_good_as_a_low_rate(codes):
    decoded = trial(plane(512), rate=1, ebn0_db=-6, bit_count=32768, codes=codes).decode()
    assert decoded.ber < 1.2 * theory.ber(rate=0.125, ebn0_db=-6).message_ber


@pytest.mark.parametrize("codes", ["random", "orthogonal"])
@pytest.mark.parametrize(
    ("image", "channel", "options"),
    [
        ({}, {"rate": 0.125, "ebn0_db": -6}, {}),
        ({}, {"rate": 0.5, "ebn0_db": 0}, {}),
        ({}, {"rate": 1, "ebn0_db": 4}, {}),
        ({}, {"rate": 0.5, "ebn0_db": 0, "block": 8}, {}),
        ({}, {"rate": 1, "ebn0_db": -4, "bit_count": 25_000}, {}),
        ({"alpha": 0}, {"rate": 1, "ebn0_db": 8}, {}),
        ({"prior": "ising"}, {"rate": 0.5, "ebn0_db": 0, "block": 16}, {}),
        ({"prior": "ising"}, {"rate": 0.5, "ebn0_db": 0}, {"prior": "infinite_range"}),
        ({"prior": "ising"}, {"rate": 0.5, "ebn0_db": 0}, {"alpha": 10}),
        ({}, {"rate": 0.5, "ebn0_db": 0}, {"sigma": 0.3}),
        ({}, {"rate": 0.5, "ebn0_db": 0}, {"sigma": 2, "alpha": 0.5}),
        ({}, {"rate": 0.5, "ebn0_db": 0}, {"method": "correlation"}),
        ({}, {"rate": 0.5, "ebn0_db": 0}, {"estimator": "map"}),
        ({}, {"rate": 0.5, "ebn0_db": 0}, {"key": "another"}),
    ],
    ids=str,
)
def test_the_estimated_error_rate_is_honest(image, channel, options, codes):
    decoded = trial(plane(320, **image), codes=codes, **channel).decode(**options)
    assert decoded.ber > 0.005
    assert decoded.estimated_ber == pytest.approx(decoded.ber, rel=0.2)


def test_a_frozen_chain_does_not_hide_its_errors():
    decoded = trial(plane(64, alpha=1), rate=1, ebn0_db=14).decode(method="gibbs")
    assert decoded.ber > 0.05
    assert decoded.estimated_ber == pytest.approx(decoded.ber, rel=0.2)


def test_the_log_odds_are_calibrated():
    case = trial(plane(512), rate=0.5, ebn0_db=0)
    odds = case.decode().log_odds
    for centre in -2, 0, 1, 3:
        near = np.abs(odds - centre) < 0.2
        assert agrees(case.bits[near].mean(), 1 / (1 + np.exp(-centre)), near.sum(), 0)


def test_the_expected_bits_do_not_reach_the_decoder():
    case = trial(plane(64), rate=0.5, ebn0_db=0)
    scored, lied_to = case.decode(), case.decode(expected_bits=1 - case.bits)
    unscored = binary.decode(case.signal, key="a key for tests", rate=0.5, bit_count=len(case.bits))
    assert scored.bits == lied_to.bits == unscored.bits
    assert (lied_to.ber, unscored.ber) == (pytest.approx(1 - scored.ber), None)
