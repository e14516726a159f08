import csv
import dataclasses
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from spreadmark import InvalidValueError, theory

RATES = st.floats(0.01, 3)
ALPHAS = st.floats(0, 4)
NOISES = st.floats(-10, 20)


def gaussian_average(function, mean, variance):
    """By adaptive quadrature, split where the integrand steps."""
    deviation = math.sqrt(variance)
    step = np.clip(-mean / deviation, -11, 11)
    return quad(
        lambda z: function(mean + deviation * z) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi),
        -12, 12, points=[step], epsabs=1e-13, limit=200,
    )[0]  # fmt: skip


def log_2cosh(h):
    return np.logaddexp(h, -h)


def test_every_reference_value_is_met(test_data):
    with (test_data / "theory-values.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) > 30
    for row in rows:
        names = "rate", "alpha", "ebn0_db", "assumed_alpha", "assumed_sigma"
        numbers = {name: float(row[name]) for name in names if row[name]}
        prediction = theory.ber(decoder=row["decoder"], **numbers)
        solution = next(s for s in prediction.solutions if s.start == row["start"])
        assert solution.converged
        for name in "message_ber", "image_ber":
            expected = pytest.approx(float(row[name]), rel=1e-4, abs=0) if row[name] else None
            assert getattr(solution, name) == expected, row


@pytest.mark.parametrize(
    ("rate", "alpha0", "sigma0", "alpha", "sigma"),
    [(0.5, 1.5, 0.7, 1.5, 0.7), (0.5, 1.5, 0.56, 2.0, 0.8), (1, 1, 0.28, 1, 0.28), (2, 3, 2, 1, 1)],
)
def test_solutions_satisfy_the_equations_as_the_paper_prints_them(
    rate, alpha0, sigma0, alpha, sigma
):
    prediction = theory.ber(
        rate=rate, alpha=alpha0, sigma=sigma0, assumed_alpha=alpha, assumed_sigma=sigma
    )
    for solution in prediction.solutions:
        m, q, r, R, Q, m_hat, q_hat, R_hat, Q_hat, r0 = dataclasses.astuple(
            solution.order_parameters
        )
        D, E = sigma**2 + 1 - q, q - 2 * m + sigma0**2 + 1

        def over_pixels(function, r=r, R_hat=R_hat, Q_hat=Q_hat, r0=r0):
            return sum(
                math.exp(alpha0 * r0 * f) / (2 * math.cosh(alpha0 * r0))
                * gaussian_average(lambda h, f=f: function(f, h), alpha * r + R_hat * f, Q_hat)
                for f in (1, -1)
            )  # fmt: skip

        free_energy = (
            rate * (q_hat * q / 2 - m_hat * m - q_hat / 2)
            + rate * gaussian_average(log_2cosh, m_hat, q_hat)
            + math.log(sigma) - math.log(D) / 2 - E / (2 * D) - alpha * r**2 / 2 - R * R_hat
            - (1 - Q) * Q_hat / 2 + (1 - Q) * E / (2 * D**2) - (1 - R) / D
            + over_pixels(lambda f, h: log_2cosh(h))
        )  # fmt: skip
        pairs = [
            (m, gaussian_average(math.tanh, m_hat, q_hat)),
            (q, gaussian_average(lambda h: math.tanh(h) ** 2, m_hat, q_hat)),
            (m_hat, 1 / (rate * D) - (1 - Q) / (rate * D**2)),
            (q_hat, (E + 1 - 2 * R + Q) / (rate * D**2) - 2 * (1 - Q) * E / (rate * D**3)),
            (r, over_pixels(lambda f, h: math.tanh(h))),
            (R, over_pixels(lambda f, h: f * math.tanh(h))),
            (Q, over_pixels(lambda f, h: math.tanh(h) ** 2)),
            (R_hat, 1 / D),
            (Q_hat, E / D**2),
            (r0, math.tanh(alpha0 * r0)),
            (solution.free_energy, free_energy),
        ]
        np.testing.assert_allclose(*zip(*pairs, strict=True), rtol=1e-7, atol=1e-9)


@given(RATES, ALPHAS, NOISES)
def test_a_matched_decoder_lies_on_the_nishimori_line(rate, alpha, ebn0_db):
    for solution in theory.ber(rate=rate, alpha=alpha, ebn0_db=ebn0_db).solutions:
        order = solution.order_parameters
        assert (order.m, order.R, order.r) == pytest.approx((order.q, order.Q, order.r0), abs=1e-7)


@given(RATES, ALPHAS, NOISES)
def test_more_knowledge_less_noise_and_a_lower_rate_never_hurt(rate, alpha, ebn0_db):
    setting = {"rate": rate, "alpha": alpha, "ebn0_db": ebn0_db}
    usual = theory.ber(**setting).message_ber
    for change in {"decoder": "informed"}, {"ebn0_db": ebn0_db + 1}, {"rate": rate / 2}:
        assert theory.ber(**setting | change).message_ber <= usual * (1 + 1e-6)


def test_noiseless_informed_decoding_fails_between_rates_2_08_and_2_09():
    assert theory.ber(rate=2.08, sigma=0, decoder="informed").message_ber == 0
    assert theory.ber(rate=2.09, sigma=0, decoder="informed").message_ber > 0.05


@pytest.mark.parametrize(("ebn0_db", "dominant"), [(6, "cold"), (8, "truth")])
def test_the_larger_free_energy_dominates(ebn0_db, dominant):
    prediction = theory.ber(rate=1, alpha=1, ebn0_db=ebn0_db)
    cold, truth = prediction.solutions
    assert (cold.start, truth.start) == ("cold", "truth")
    assert prediction.message_ber == cold.message_ber > 20 * truth.message_ber
    assert [s.start for s in prediction.solutions if s.dominant] == [dominant]


def test_one_solution_is_listed_once():
    prediction = theory.ber(rate=0.5, alpha=1.5, ebn0_db=0)
    assert [(s.start, s.dominant) for s in prediction.solutions] == [("cold", True)]
    assert prediction.message_ber == pytest.approx(0.0613, abs=5e-5)
    assert prediction.image_psnr == pytest.approx(-10 * math.log10(prediction.image_ber))
    assert theory.ber(rate=0.5, sigma=prediction.sigma).ebn0_db == pytest.approx(0)


@given(
    st.sampled_from([1e-6, 0.5, 100]),
    st.sampled_from([0, 1, 1 + 1e-9, 100]),
    st.sampled_from([0, 1e-200, 0.5, 1000]),
    st.sampled_from([None, 0, 100]),
    st.sampled_from([None, 0, 1000]),
)
def test_the_extremes_give_finite_numbers(rate, alpha, sigma, assumed_alpha, assumed_sigma):
    prediction = theory.ber(
        rate=rate, alpha=alpha, sigma=sigma, assumed_alpha=assumed_alpha,
        assumed_sigma=assumed_sigma,
    )  # fmt: skip
    json.dumps(dataclasses.asdict(prediction), allow_nan=False)
    assert 0 <= prediction.message_ber <= 1


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"rate": 0}, "rate"),
        ({"rate": math.nan}, "rate"),
        ({"alpha": -1}, "alpha"),
        ({"sigma": math.inf}, "sigma"),
        ({"sigma": None}, "noise is missing"),
        ({"ebn0_db": 3}, "not both"),
        ({"decoder": "psychic"}, "decoder"),
        ({"assumed_sigma": -1}, "assumed_sigma"),
    ],
)
def test_a_bad_value_is_named(change, named):
    with pytest.raises(InvalidValueError, match=named):
        theory.ber(**{"rate": 0.5, "sigma": 1.0} | change)


@pytest.mark.parametrize(("rate", "alpha"), [(0.125, 1.5), (0.5, 1), (0.5, 3), (1, 1.5)])
def test_the_paper_s_own_settings_have_one_solution(rate, alpha):
    both = ["blind", "informed"]
    curve = theory.curve(rates=[rate], alphas=[alpha], ebn0_db=range(-10, 31), decoders=both)
    assert {len(point.solutions) for point in curve.points} == {1}
