"""Simulations of the binary model on the user's own hosts and channel."""

import json

import numpy as np
import pytest

from spreadmark import InvalidValueError, binary
from spreadmark.simulation import Experiment, Result, run
from tests.pictures import scene

SMALL = Experiment(
    rates=[0.5], ebn0_db=[0], decoders=["blind", "informed"], learn=True, trials=4, seed=1
)


def test_every_host_gets_every_trial_and_a_prediction_of_its_own():
    result = run(SMALL, hosts=[np.ones((64, 96)), scene(50, 40)])
    blind, informed = result.points
    assert blind.bits == 4 * (64 * 96 + 50 * 40) // 2
    assert (blind.theory_sampled, informed.theory_sampled) == (True, False)
    assert blind.theory_message_ber == pytest.approx(blind.message_ber, rel=0.15)
    assert "each of 2 hosts" in result.to_svg()
    assert Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result


def test_the_host_is_what_is_decoded():
    white, coins = (
        run(SMALL, hosts=[host]).points[0].message_ber
        for host in (np.ones((64, 64)), binary.sample(alpha=0, width=64, height=64, seed=1))
    )
    assert 2 * white < coins


def test_a_channel_is_told_sigma_and_has_no_theory():
    strengths = []

    def erase(signal, sigma, random):
        strengths.append(sigma)
        return random.standard_normal(signal.shape)

    result = run(SMALL, channel=erase)
    assert strengths == pytest.approx([0.5**0.5] * 8)
    for point in result.points:
        assert point.message_ber == pytest.approx(0.5, abs=2 / point.bits**0.5)
        assert point.theory_message_ber is None
    assert "Lines" not in result.to_svg()


def test_a_plot_can_add_the_informed_decoder_s_theory():
    result = run(Experiment(rates=[0.5], ebn0_db=[0, 2], width=32, height=32, trials=2, seed=1))
    assert "informed" not in result.to_svg()
    assert "informed" in result.to_svg(informed=True)
    assert result.to_svg("image_ber", informed=True) == result.to_svg("image_ber")


@pytest.mark.parametrize(
    "wrong",
    [{"hosts": []}, {"hosts": np.ones((8, 8))}, {"channel": 1}, {"channel": lambda *_: [1]}],
    ids=lambda wrong: next(iter(wrong)),
)
def test_a_wrong_part_is_named(wrong):
    with pytest.raises(InvalidValueError, match=next(iter(wrong))):
        run(SMALL, **wrong)
