import csv
import io
import statistics
import subprocess
import sys

import pytest

from spreadmark import InvalidValueError, theory
from spreadmark.simulation import Experiment, Result, run

ISING = {"prior": "ising", "alpha": 0.8}


@pytest.mark.parametrize(
    "decoder", [{}, {"learn": True}, {"assumed_alpha": 0.3}, {"assumed_sigma": 1.2}], ids=str
)
def test_the_ising_theory_predicts_the_decoder(decoder):
    setting = {"rates": [0.5], "alphas": [1.5], "ebn0_db": [-1], "prior": "ising"}
    (point,) = run(Experiment(**setting, **decoder, width=384, height=384, trials=4, seed=1)).points
    assert point.theory_sampled
    assert not point.near_transition
    # 295,000 bits give some 19,000 errors, and the image some 8,000 in clusters.
    assert point.message_ber == pytest.approx(point.theory_message_ber, rel=0.04)
    assert point.image_ber == pytest.approx(point.theory_image_ber, rel=0.12)


def test_an_ising_image_with_no_coupling_has_the_replica_values():
    setting = {"rates": [0.25, 1], "alphas": [0], "ebn0_db": [-3, 2], "assumed_sigma": 0.8}
    sampled, exact = theory.curve(**setting, prior="ising", sweeps=0), theory.curve(**setting)
    for ours, papers in zip(sampled.points, exact.points, strict=True):
        assert ours.message_ber == pytest.approx(papers.message_ber, rel=0.01)
        assert ours.image_ber == pytest.approx(papers.image_ber, rel=0.01)


def test_the_standard_errors_are_the_spread_over_seeds():
    points = [theory.ber(**ISING, rate=1, ebn0_db=0, sweeps=5, seed=seed) for seed in range(8)]
    for part in "message_ber", "image_ber":
        spread = statistics.stdev(getattr(point, part) for point in points)
        reported = statistics.mean(getattr(point, f"{part}_error") for point in points)
        assert 0.37 < spread / reported < 1.71  # 99% of the spreads of eight normal values


def test_a_sampled_curve_is_repeatable_and_says_whose_it_is_and_what_it_lacks():
    curve = theory.curve(
        rates=[2.2], alphas=[0.8], ebn0_db=[0, 20], decoders=["blind", "informed"], prior="ising"
    )
    noisy, forked, informed, _ = curve.points
    assert noisy == theory.ber(**ISING, rate=2.2, ebn0_db=0)
    assert (noisy.sampled, noisy.sweeps, noisy.seed) == (True, 20, 0)
    assert [(one.free_energy, one.dominant) for one in forked.solutions] == [(None, None)] * 2
    assert informed.message_ber == theory.ber(rate=2.2, ebn0_db=0, decoder="informed").message_ber
    assert (informed.sampled, informed.message_ber_error) == (False, None)
    rows = list(csv.DictReader(io.StringIO(curve.to_csv())))
    assert [row["theory"] for row in rows] == ["ours", "ours", "paper", "paper"]
    assert "blind (ours)" in curve.to_svg()
    assert "informed (ours)" not in curve.to_svg()


def test_a_sampled_capacity_is_the_highest_rate_that_meets_the_target():
    found = theory.capacity(**ISING, target_ber=0.01, ebn0_db=2)
    at, above = theory.curve(
        rates=[found.rate, found.rate * 1.002], alphas=[0.8], ebn0_db=[2], prior="ising"
    ).points
    assert found.message_ber == at.message_ber <= 0.01 < above.message_ber
    slope = (above.message_ber - at.message_ber) / (above.rate - at.rate)
    assert found.rate_error == pytest.approx(at.message_ber_error / slope, rel=0.05)


@pytest.mark.parametrize(
    ("alpha", "rate", "ebn0_db", "block", "near"),
    [
        (1.5, 1.7, 20, 32, True),
        (1, 0.8, 14, 32, False),
        (1, 0.8, 14, 8, True),
        (1, 0.5, 0, 32, False),
    ],
)
def test_a_simulation_says_where_its_blocks_stick(alpha, rate, ebn0_db, block, near):
    result = run(
        Experiment(rates=[rate], alphas=[alpha], ebn0_db=[ebn0_db], block=block, trials=4, seed=1)
    )
    (point,) = result.points
    assert point.near_transition == near
    assert (point.message_ber > 1.1 * point.theory_message_ber + 1e-4) == near
    assert ("stick" in Result.from_dict(result.to_dict()).to_svg()) == near


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"prior": "auto"}, "prior"),
        ({"sweeps": -1}, "sweeps"),
        ({"seed": 0.5}, "seed"),
        ({"learn": True, "assumed_alpha": 1}, "learn"),
    ],
)
def test_a_bad_option_is_named(options, named):
    with pytest.raises(InvalidValueError, match=named):
        theory.ber(rate=1, sigma=1, **options)


def test_the_closed_form_needs_neither_numba_nor_scipy():
    code = "import sys; from spreadmark import theory; theory.ber(rate=1, sigma=1)"
    code += "; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "scipy"} & set(modules)
