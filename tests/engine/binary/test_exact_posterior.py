"""An image of 3 x 4 pixels with 4 bits, whose 65,536 states can all be weighed."""

import itertools

import numpy as np
import pytest

from spreadmark import binary
from tests.engine.binary.trials import KEY, random_bits

HEIGHT, WIDTH, BITS = 3, 4, 4
SIGMA = 1.0
ALPHAS = {"infinite_range": 1.5, "ising": 0.4}
MESSAGES = np.array(list(itertools.product([-1, 1], repeat=BITS)))
PLANES = np.array(list(itertools.product([-1, 1], repeat=HEIGHT * WIDTH)), np.int8)


def mark_of(message, scheme):
    white = np.ones((HEIGHT, WIDTH), np.int8)
    return binary.embed(white, key=KEY, bits=message > 0, **scheme).signal.ravel() - 1


def log_prior(prior):
    if prior == "infinite_range":
        return ALPHAS[prior] * PLANES.sum(axis=1) ** 2 / (2 * HEIGHT * WIDTH)
    grids = PLANES.reshape(-1, HEIGHT, WIDTH)
    down, across = grids[:, 1:] * grids[:, :-1], grids[:, :, 1:] * grids[:, :, :-1]
    return ALPHAS[prior] * (down.sum(axis=(1, 2)) + across.sum(axis=(1, 2)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("prior", "scheme"),
    [
        ("infinite_range", {"rate": 1 / 3}),
        ("ising", {"rate": 1 / 3}),
        ("ising", {"rate": 0.75, "block": 2}),  # several blocks, with copies of each bit
        ("infinite_range", {"rate": 0.5, "codes": "orthogonal"}),
    ],
    ids=str,
)
def test_gibbs_marginals_and_map_agree_with_the_exact_posterior(prior, scheme, seed):
    image = binary.sample(prior=prior, alpha=ALPHAS[prior], width=WIDTH, height=HEIGHT, seed=seed)
    marked = binary.embed(image, key=KEY, bits=random_bits(BITS, seed), **scheme)
    signal = binary.attack(marked.signal, sigma=SIGMA, seed=seed)
    marks = np.array([mark_of(message, scheme) for message in MESSAGES])
    misfit = np.square(signal.ravel() - marks[:, None] - PLANES).sum(axis=2)
    weights = np.exp(log_prior(prior) - misfit / (2 * SIGMA**2))  # [message, plane]
    weights /= weights.sum()
    bit_means, pixel_means = weights.sum(axis=1) @ MESSAGES, weights.sum(axis=0) @ PLANES
    best_message, best_plane = np.unravel_index(weights.argmax(), weights.shape)

    def decode(**options):
        return binary.decode(
            signal, key=KEY, bit_count=BITS, prior=prior, alpha=ALPHAS[prior], sigma=SIGMA,
            include_image=True, **scheme, **options,
        )  # fmt: skip

    sampled = decode(method="gibbs")
    # Four standard errors of 5,800 sweeps, of which about one in eight is independent.
    tolerance = 4 * np.sqrt((1 - bit_means**2 + 0.01) * 8 / 5800)
    assert (np.abs(np.tanh(sampled.log_odds / 2) - bit_means) < tolerance).all()
    clear = np.abs(pixel_means) > 0.15
    np.testing.assert_array_equal(sampled.plane.ravel()[clear], np.sign(pixel_means[clear]))

    peak = decode(estimator="map", method="gibbs" if seed == 0 else "amp")
    assert peak.bits == "".join("01"[int(bit > 0)] for bit in MESSAGES[best_message])
    np.testing.assert_array_equal(peak.plane.ravel(), PLANES[best_plane])


@pytest.mark.parametrize("prior", ALPHAS)
def test_restoration_agrees_with_the_exact_posterior(prior):
    for seed in range(3):
        image = binary.sample(prior=prior, width=WIDTH, height=HEIGHT, seed=seed)
        signal = binary.attack(image, sigma=SIGMA, seed=seed)
        heights = log_prior(prior) + PLANES @ signal.ravel() / SIGMA**2
        means = np.exp(heights) @ PLANES / np.exp(heights).sum()
        told = {"prior": prior, "alpha": ALPHAS[prior], "sigma": SIGMA}
        peak = binary.restore(signal, estimator="map", **told).plane.ravel()
        np.testing.assert_array_equal(peak, PLANES[heights.argmax()])
        clear = np.abs(means) > 0.15
        likeliest = binary.restore(signal, **told).plane.ravel()
        np.testing.assert_array_equal(likeliest[clear], np.sign(means[clear]))


@pytest.mark.parametrize("prior", ALPHAS)
def test_samples_follow_the_exact_prior(prior):
    weights = np.exp(log_prior(prior))
    expected = np.bincount((PLANES > 0).sum(axis=1), weights / weights.sum())
    options = {"prior": prior, "alpha": ALPHAS[prior], "width": WIDTH, "height": HEIGHT}
    whites = [(binary.sample(seed=seed, **options) > 0).sum() for seed in range(1500)]
    for seen, share in zip(np.bincount(whites, minlength=13), expected, strict=True):
        assert abs(seen - 1500 * share) < 4 * np.sqrt(1500 * share)
