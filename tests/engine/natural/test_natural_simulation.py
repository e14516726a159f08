"""Simulations on the user's own hosts, channel and prior."""

import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest

from spreadmark import InvalidValueError, natural
from tests.engine.natural.hosts import colour, grey


def test_each_decoder_does_better_than_the_last():
    decoders = "correlation", "one_round", "blind", "informed"
    result = natural.simulate(
        [grey(256, 256)], rates=[0.25], psnrs=[34], sigmas=[3], decoders=decoders, seed=1
    )
    bers = [point.message_ber for point in result.points]
    assert bers == sorted(set(bers), reverse=True)
    assert [point.restored_psnr is not None for point in result.points] == [0, 0, 1, 0]


def test_a_run_is_repeatable_and_a_point_does_not_depend_on_the_others():
    hosts = [grey(), colour(90, 70)]
    first = natural.simulate(hosts, sigmas=[4, 8], trials=2)
    again = natural.simulate(iter(hosts), sigmas=[8], trials=2, seed=first.seed)
    assert again.points == first.points[1:]
    assert again.points[0].bits == 2 * (200 * 150 // 8 + 90 * 70 // 8)


def test_the_users_channel_and_denoiser_are_used():
    host, strengths = grey(), []

    def lose_some(picture, share, random):
        strengths.append(share)
        return np.where(random.random(picture.shape) < share, host, picture)

    whole, lost = natural.simulate(
        [host], sigmas=[0, 1], channel=lose_some, denoiser=lambda *_: host, seed=1
    ).points
    assert strengths == [0, 1]
    assert whole.message_ber == 0
    assert lost.message_ber == pytest.approx(0.5, abs=4 * lost.message_ber_error)


def test_only_gaussian_noise_is_called_sigma():
    for channel in None, lambda picture, *_: picture:
        result = natural.simulate([grey(64, 64)], sigmas=[75], channel=channel, seed=1)
        texts = result.to_svg(), result.to_csv(), repr(result.points), str(result.to_dict())
        for text in map(str.lower, texts):
            assert ("strength" in text) == (channel is not None)
            assert ("σ" in text or "sigma" in text) == (channel is None)


def test_a_result_is_a_table_and_a_plot():
    result = natural.simulate([grey(64, 64)], rates=np.array([0.1, 0.2]), sigmas=[0, 6], seed=1)
    rows = list(csv.DictReader(result.to_csv().splitlines()))
    assert [float(row["message_ber"]) for row in rows] == [p.message_ber for p in result.points]
    assert len(json.loads(json.dumps(result.to_dict()))["points"]) == 4
    assert "<&>" in "".join(ElementTree.fromstring(result.to_svg(heading="<&>")).itertext())


@pytest.mark.parametrize(
    "wrong",
    [
        {"hosts": []},
        {"hosts": grey()},
        {"hosts": colour()},
        {"hosts": "photo.png"},
        {"channel": 3},
        {"channel": lambda picture, *_: picture[::2]},
        {"decoders": "blind"},
        {"sigmas": []},
        {"trials": 0},
    ],
    ids=lambda wrong: next(iter(wrong)),
)
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(InvalidValueError, match=next(iter(wrong))):
        natural.simulate(**{"hosts": [grey()]} | wrong)
