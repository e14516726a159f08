import csv
import io
import json
import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from spreadmark import InvalidValueError, TooLargeError, theory
from spreadmark.simulation import Experiment, Result, run

SMALL = Experiment(rates=[0.5], ebn0_db=[0], trials=3, width=64, height=64, seed=1)


@pytest.fixture(scope="module")
def result():
    both = ["blind", "informed"]
    return run(Experiment(rates=[0.5, 1], ebn0_db=[-2, 2], decoders=both, trials=12, seed=1))


def test_measurements_agree_with_theory_within_their_errors(result):
    assert [(p.decoder, p.rate, p.ebn0_db) for p in result.points] == [
        (decoder, rate, ebn0_db)
        for decoder in ("blind", "informed")
        for rate in (0.5, 1)
        for ebn0_db in (-2, 2)
    ]
    for point in result.points:
        predicted = theory.ber(rate=point.rate, ebn0_db=point.ebn0_db, decoder=point.decoder)
        assert point.theory_message_ber == predicted.message_ber
        assert point.bits == 12 * 128 * 128 * point.rate
        assert abs(point.message_ber - predicted.message_ber) < 4 * point.message_ber_error
        assert point.message_ber_error < 0.06 * point.message_ber
        if point.decoder == "blind":
            assert abs(point.image_ber - point.theory_image_ber) < 4 * point.image_ber_error
        else:
            assert point.image_ber is point.image_ber_error is point.theory_image_ber is None


def test_the_standard_error_is_the_scatter_between_runs():
    points = [run(replace(SMALL, trials=4, seed=seed)).points[0] for seed in range(30)]
    claimed = np.sqrt(np.mean([point.message_ber_error**2 for point in points]))
    # The scatter of 30 runs is itself known to 13%, and the claim to 7%.
    assert np.std([p.message_ber for p in points], ddof=1) == pytest.approx(claimed, rel=0.45)


def test_a_seed_repeats_a_point_whatever_else_is_measured():
    unseeded = run(replace(SMALL, seed=None))
    wider = run(replace(unseeded.experiment, rates=[0.25, 0.5], ebn0_db=[-2, 0]))
    assert wider.points[-1] == unseeded.points[0] != run(SMALL).points[0]


@pytest.mark.parametrize(
    ("change", "covered"),
    [
        ({"learn": True}, True),
        ({"method": "gibbs"}, True),
        ({"prior": "ising", "decoders": ["informed"]}, True),
        ({"prior": "ising", "block": 16}, True),
        ({"codes": "orthogonal"}, False),
        ({"method": "correlation"}, False),
        ({"estimator": "map"}, False),
    ],
    ids=str,
)
def test_each_setting_takes_effect_and_theory_is_shown_only_where_it_applies(change, covered):
    changed = run(replace(SMALL, **change))
    (point,), (usual,) = changed.points, run(SMALL).points
    assert (point.message_ber, point.image_ber) != (usual.message_ber, usual.image_ber)
    assert (point.theory_message_ber is not None) == covered
    assert (" theory" in changed.to_svg()) == covered


def test_noise_may_be_listed_as_sigmas():
    (point,) = run(replace(SMALL, ebn0_db=None, sigmas=[math.sqrt(0.5)])).points
    assert point.ebn0_db == pytest.approx(0, abs=1e-9)
    assert point.message_ber == run(SMALL).points[0].message_ber


def test_a_result_survives_json(result):
    assert Result.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False))) == result


def test_numpy_numbers_survive_json_too():
    experiment = replace(SMALL, rates=np.array([0.5], np.float32), trials=np.int64(3))
    assert json.dumps(run(experiment).to_dict()) == json.dumps(run(SMALL).to_dict())


def test_the_csv_has_a_row_for_each_point(result):
    rows = list(csv.DictReader(io.StringIO(result.to_csv())))
    assert [float(row["message_ber"]) for row in rows] == [p.message_ber for p in result.points]
    assert rows[-1]["image_ber"] == ""


@pytest.mark.parametrize(("quantity", "series"), [("message_ber", 4), ("image_ber", 2)])
def test_the_plot_puts_each_dot_on_the_end_of_its_theory_line(result, quantity, series):
    frame = ElementTree.fromstring(result.to_svg(quantity)).find("{*}svg")
    dots = [(float(dot.get("cx")), float(dot.get("cy"))) for dot in frame.iterfind("{*}circle")]
    lines = [line.get("points").split() for line in frame.iterfind("{*}polyline")]
    ends = [line[i].split(",") for line in lines if len(line) > 2 for i in (0, -1)]
    assert len(dots) == 2 * series
    np.testing.assert_allclose(dots, np.array(ends, float), atol=10)


def test_a_run_with_no_errors_can_be_plotted():
    clean = run(replace(SMALL, ebn0_db=[30], codes="orthogonal"))
    assert clean.points[0].message_ber == 0
    assert ElementTree.fromstring(clean.to_svg()).find("{*}svg/{*}circle") is None


def test_progress_rises_steadily_to_one():
    told = []
    run(replace(SMALL, rates=[0.25, 0.5]), progress=told.append)
    assert told[-1] == 1
    assert 0 <= np.diff(told).min() <= np.diff(told).max() < 0.1


def test_the_estimated_time_grows_with_the_work():
    assert replace(SMALL, trials=300).seconds > 50 * SMALL.seconds
    assert replace(SMALL, method="gibbs").seconds > 10 * SMALL.seconds


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"rates": []}, "rates is empty"),
        ({"rates": [0.5, 9]}, "rate"),
        ({"rates": [2], "codes": "orthogonal"}, "rate"),
        ({"rates": [0.01], "width": 4, "height": 4}, "no bit"),
        ({"alphas": [math.nan]}, "alpha"),
        ({"ebn0_db": [math.inf]}, "ebn0_db"),
        ({"ebn0_db": np.linspace(0, 1, 2001)}, "2,001"),
        ({"sigmas": [1]}, "not both"),
        ({"sigmas": [0], "ebn0_db": None}, "sigma"),
        ({"decoders": "blind"}, "list"),
        ({"decoders": ["deaf"]}, "decoder"),
        ({"prior": "auto"}, "prior"),
        ({"trials": 1}, "trials"),
        ({"block": 0}, "block"),
        ({"width": -1}, "width"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_bad_experiment_cannot_be_made(change, named):
    with pytest.raises(InvalidValueError, match=named):
        replace(SMALL, **change)


def test_a_huge_image_is_refused():
    with pytest.raises(TooLargeError):
        replace(SMALL, width=10**6, height=10**6)
