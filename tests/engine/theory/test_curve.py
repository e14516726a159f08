import csv
import io
from xml.etree import ElementTree

import pytest

from spreadmark import InvalidValueError, theory


def texts_and_lines(svg):
    root = ElementTree.fromstring(svg)
    lines = root.find("{*}svg").findall("{*}polyline")
    points = [
        [tuple(map(float, p.split(","))) for p in line.get("points").split()] for line in lines
    ]
    return [text.text for text in root.iterfind(".//{*}text")], points


def test_a_curve_holds_every_combination_in_order():
    told = []
    curve = theory.curve(rates=[0.5, 1], alphas=[1, 3], ebn0_db=[0, 8], progress=told.append)
    assert curve.points == tuple(
        theory.ber(rate=rate, alpha=alpha, ebn0_db=noise)
        for rate in (0.5, 1)
        for alpha in (1, 3)
        for noise in (0, 8)
    )
    assert told == [done / 8 for done in range(1, 9)]


def test_the_csv_keeps_every_digit_and_both_solutions():
    curve = theory.curve(rates=[1], alphas=[1], ebn0_db=[8], decoders=["blind", "informed"])
    blind, informed = csv.DictReader(io.StringIO(curve.to_csv()))
    assert float(blind["message_ber"]) == curve.points[0].message_ber
    assert float(blind["truth_message_ber"]) == pytest.approx(2.13e-4, rel=0.01)
    assert (informed["decoder"], informed["image_ber"]) == ("informed", "")


def test_the_plot_has_a_falling_line_for_each_rate_and_says_what_theory_covers():
    texts, lines = texts_and_lines(theory.curve(rates=[0.25, 0.5], ebn0_db=[4, -2, 0]).to_svg())
    assert {"β = 0.25", "β = 0.5", "Eb/N0 (dB)", theory.SCOPE} <= set(texts)
    assert len(lines) == 2
    for line in lines:
        across, down = zip(*line, strict=True)
        assert (list(across), list(down)) == (sorted(across), sorted(down))


def test_a_second_solution_is_drawn_too():
    texts, lines = texts_and_lines(theory.curve(rates=[1], alphas=[1], ebn0_db=[0, 8]).to_svg())
    assert "started at the truth" in texts
    assert lines[0][0] == lines[1][0]
    assert lines[0][1][1] < lines[1][1][1]


def test_at_one_noise_the_rate_runs_across():
    texts, lines = texts_and_lines(theory.curve(rates=[0.25, 0.5, 1], ebn0_db=[2]).to_svg())
    assert "Rate β (bits a pixel)" in texts
    assert [len(line) for line in lines] == [3]


@pytest.mark.parametrize("ebn0_db", [[0], [90, 100], [0, 1e-300]])
def test_a_lone_point_and_a_curve_with_no_errors_can_be_drawn(ebn0_db):
    assert texts_and_lines(theory.curve(rates=[0.1], ebn0_db=ebn0_db).to_svg("image_ber"))[1]


def test_an_informed_decoder_has_no_image_errors_to_plot():
    with pytest.raises(InvalidValueError, match="informed"):
        theory.curve(rates=[1], ebn0_db=[0], decoders=["informed"]).to_svg("image_ber")


@pytest.mark.parametrize(
    ("rates", "named"),
    [([], "rates is empty"), (0.5, "list"), ([1, -1], "rate"), (range(1, 22), "2,100")],
)
def test_a_bad_grid_is_refused_before_any_work(rates, named):
    with pytest.raises(InvalidValueError, match=named):
        theory.curve(rates=rates, ebn0_db=range(100), progress=pytest.fail)
