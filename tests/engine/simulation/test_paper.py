"""Simulations do as the paper does: start at the truth, assume wrongly, and measure overlaps."""

import csv
import inspect
import io
from dataclasses import astuple, replace

import pytest

from spreadmark import InvalidValueError, binary, theory
from spreadmark.simulation import Experiment, Result, run

FORKED = Experiment(rates=[1], alphas=[1], ebn0_db=[8], trials=8, seed=1)
USUAL = Experiment(rates=[0.5], ebn0_db=[0], trials=8, seed=1)


def test_each_start_lands_on_its_own_solution():
    cold, truth = theory.ber(rate=1, alpha=1, ebn0_db=8).solutions
    (stuck,), (started,) = (run(replace(FORKED, start=s)).points for s in ("cold", "truth"))
    assert (stuck.theory_message_ber, stuck.start) == (pytest.approx(cold.message_ber), "cold")
    assert (started.theory_message_ber, started.start) == (truth.message_ber, "truth")
    assert stuck.message_ber == pytest.approx(cold.message_ber, rel=0.15)
    assert abs(started.message_ber - truth.message_ber) < 4 * (truth.message_ber / 131072) ** 0.5
    assert started.message_ber > 0


@pytest.mark.parametrize(
    "change",
    [
        {"method": "gibbs", "width": 64, "height": 32},
        {"codes": "coupled", "rates": [1.3]},
        {"prior": "ising", "alphas": [0.2]},
        {"learn": True},
        {"decoders": ["informed"], "rates": [1.8], "ebn0_db": [10]},
    ],
    ids=str,
)
def test_every_decoder_can_start_at_the_truth(change):
    experiment = replace(FORKED, trials=2, **change)
    assert run(experiment).points[0].message_ber > 0.05
    assert run(replace(experiment, start="truth")).points[0].message_ber < 0.003


def test_the_start_makes_no_difference_where_there_is_one_solution():
    cold, truth = (run(replace(USUAL, start=s)).points[0] for s in ("cold", "truth"))
    assert truth.message_ber == pytest.approx(cold.message_ber, rel=0.02)


def test_no_public_decoder_takes_a_start():
    assert "start" not in inspect.signature(binary.decode).parameters


@pytest.mark.parametrize(
    "assumed", [{}, {"assumed_alpha": 0.5}, {"assumed_sigma": 1.2}, {"assumed_sigma": 0.6}], ids=str
)
def test_the_order_parameters_are_the_theory_s_matched_or_not(assumed):
    (point,) = run(replace(USUAL, **assumed)).points
    predicted = theory.ber(rate=0.5, ebn0_db=0, **assumed)
    assert point.theory_message_ber == pytest.approx(predicted.message_ber)
    assert (
        pytest.approx(predicted.solutions[0].order_parameters.Q) == point.theory_order_parameters.Q
    )
    assert abs(point.message_ber - predicted.message_ber) < 4 * point.message_ber_error
    # Four standard errors of a mean of 65,536 numbers within ±1.
    expected = pytest.approx(astuple(point.theory_order_parameters), abs=4 / 256)
    assert astuple(point.order_parameters) == expected


def test_only_what_a_decoder_has_is_reported():
    small = replace(USUAL, trials=2, width=32, height=32)
    informed = run(replace(small, decoders=["informed"]))
    (row,) = csv.DictReader(io.StringIO(informed.to_csv()))
    assert (float(row["m"]), row["R"]) == (informed.points[0].order_parameters.m, "")
    assert run(replace(small, method="correlation")).points[0].order_parameters is None
    assert "σ = 2 and the true α" in run(replace(small, assumed_sigma=2)).to_svg()


def test_a_result_stored_without_the_later_fields_is_read():
    stored = run(replace(USUAL, trials=2, width=32, height=32)).to_dict()
    stored["points"] = [dict(list(stored["points"][0].items())[:12])]
    del stored["experiment"]["start"]
    assert ",cold," in Result.from_dict(stored).to_csv()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"start": "warm"}, "start"),
        ({"start": "truth", "method": "correlation"}, "no start"),
        ({"assumed_alpha": 2, "learn": True}, "assumed_alpha"),
        ({"assumed_sigma": -1}, "assumed_sigma"),
        ({"learn": "no"}, "learn"),
    ],
)
def test_a_contradiction_is_named(change, named):
    with pytest.raises(InvalidValueError, match=named):
        replace(USUAL, **change)
