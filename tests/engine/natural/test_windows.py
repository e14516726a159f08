"""The kernel of the built-in prior, against the formula that it stands for."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dctn, idctn

from spreadmark._progress import Meter
from spreadmark.natural import _windows
from spreadmark.natural._priors import Prior, Windows
from tests.engine.natural.hosts import colour, grey


def plain_score(plane, spectrum, floor):
    coefficients = dctn(sliding_window_view(plane.astype(float), (5, 5)), axes=(2, 3), norm="ortho")
    c = coefficients.swapaxes(2, 3).reshape(*coefficients.shape[:2], 25)
    across, down = np.divmod(np.arange(25), 5)
    say = _windows._NEAR ** (abs(across[:, None] - across) + abs(down[:, None] - down)) - np.eye(25)
    say[:, 0] = 0
    sizes = (abs(c) / spectrum) @ say.T / say.sum(axis=1) * spectrum
    scores = c / (np.maximum(np.pi / 2 * sizes**2, floor) + _windows._OWN * c**2)
    scores[..., 0] = 0
    windows = idctn(scores.reshape(coefficients.shape).swapaxes(2, 3), axes=(2, 3), norm="ortho")
    total = np.zeros(plane.shape)
    for y, x in np.ndindex(5, 5):
        total[y : y + len(c), x : x + c.shape[1]] += windows[..., y, x] / 25
    return total


@pytest.mark.parametrize("shape", [(5, 5), (6, 21), (140, 20), (9, 516), (135, 530)])
def test_the_score_is_the_formula_s_across_tiles(shape):
    random = np.random.default_rng(0)
    plane = (100 + random.standard_t(3, shape) * 4).astype(np.float32)
    spectrum, found = random.uniform(1, 3, 25).astype(np.float32), np.zeros(shape, np.float32)
    _windows.score(plane, spectrum, 2.0, found, Meter(None))
    np.testing.assert_allclose(found, plain_score(plane, spectrum, 2.0), atol=1e-4)


class Probed(Windows):
    score = Prior.score


def test_the_closed_form_of_the_slope_agrees_with_a_probe():
    host = grey(320, 256)[None]
    seen = (host + 2 * np.random.default_rng(0).standard_normal(host.shape)).astype(np.float32)
    closed, probed = (prior.score(seen, 4.0, Meter(None)).slope for prior in (Windows(), Probed()))
    assert closed == pytest.approx(probed, rel=0.05)


def test_noise_is_measured_beside_a_sky_that_has_clipped():
    host = np.full((3, 256, 320), 100.0)
    host[:, :128] = 255
    host[:, 200:] = colour(320, 256).transpose(2, 0, 1)[:, 200:]
    seen = (host + 3 * np.random.default_rng(0).standard_normal(host.shape)).clip(0, 255)
    assert Windows().noise(seen.astype(np.float32), 0) == pytest.approx(9, rel=0.15)
