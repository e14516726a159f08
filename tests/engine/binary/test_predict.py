import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from spreadmark import InvalidValueError, binary, theory

SMOOTH = binary.sample(prior="ising", alpha=0.8, width=320, height=320, seed=1)
# Its blocks differ, so that the theory of their average would be far off.
HALF_SNOW = np.hstack([SMOOTH[:, :160], binary.sample(alpha=0, width=160, height=320, seed=2)])
BITS = np.random.default_rng(3).integers(2, size=SMOOTH.size // 2)


def blur(noisy, variance):
    return 1.5 * gaussian_filter(noisy, 1.2)


def decoded(plane, *, ebn0_db=0, codes="random", **options):
    scheme = {"key": "k", "rate": 0.5, "codes": codes}
    signal = binary.attack(binary.embed(plane, bits=BITS, **scheme), ebn0_db=ebn0_db, seed=4)
    return binary.decode(signal, **scheme, expected_bits=BITS, include_image=True, **options)


@pytest.mark.parametrize(
    ("plane", "ebn0_db", "options"),
    [
        (SMOOTH, 0, {}),
        (SMOOTH, 0, {"denoiser": blur}),
        (HALF_SNOW, 2, {"prior": "ising", "alpha": 0.3}),
    ],
    ids=["learnt", "own denoiser", "uneven"],
)
def test_the_prediction_is_what_decoding_gives(plane, ebn0_db, options):
    expected = binary.predict(plane, rate=0.5, ebn0_db=ebn0_db, **options)
    found = decoded(plane, ebn0_db=ebn0_db, **options)
    # Over 2,000 wrong bits, and 1,000 wrong pixels in clusters: three standard errors.
    assert found.ber == pytest.approx(expected.message_ber, rel=0.09)
    assert np.mean(found.plane != plane) == pytest.approx(expected.image_ber, rel=0.15)


def test_measuring_the_infinite_range_prior_gives_the_replica_values():
    plane = binary.sample(width=512, height=512, seed=1)
    found = binary.predict(plane, rate=0.5, ebn0_db=0, prior="infinite_range", alpha=1.5)
    exact = theory.ber(rate=0.5, ebn0_db=0)
    assert (found.message_ber, found.image_ber) == pytest.approx(
        (exact.message_ber, exact.image_ber), rel=0.03
    )


@pytest.mark.parametrize("codes", ["random", "orthogonal", "coupled"])
def test_the_exact_denoiser_as_a_black_box_decodes_as_the_built_in_one(codes):
    plane = binary.sample(alpha=1.5, width=320, height=320, seed=1)
    field = np.arctanh(plane.mean())
    own = decoded(plane, codes=codes, denoiser=lambda y, variance: np.tanh(y / variance + field))
    assert own.found
    assert own.ber == pytest.approx(decoded(plane, codes=codes).ber, rel=0.05)
    assert own.estimated_ber == pytest.approx(own.ber, rel=0.1)
    assert (own.prior, own.alpha, own.sigma) == (None, None, pytest.approx(0.707, rel=0.03))


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"denoiser": "blur"}, "must be a function"),
        ({"denoiser": lambda y, v: y[1:]}, "shape"),
        ({"denoiser": lambda y, v: None}, "real numbers"),
        ({"denoiser": lambda y, v: y * np.nan}, "NaN"),
        ({"denoiser": lambda y, v: 255.0 * (y > 0)}, "-1 for black"),
        ({"denoiser": blur, "prior": "ising"}, "stands for the prior"),
    ],
)
def test_a_bad_denoiser_is_named(options, named):
    with pytest.raises(InvalidValueError, match=named):
        binary.predict(SMOOTH, sigma=1, **options)
    with pytest.raises(InvalidValueError, match=named):
        decoded(SMOOTH, **options)


@pytest.mark.parametrize(
    "options", [{"method": "gibbs"}, {"estimator": "map"}, {"original": SMOOTH}]
)
def test_a_denoiser_is_refused_where_it_would_go_unused(options):
    with pytest.raises(InvalidValueError, match="denoiser"):
        decoded(SMOOTH, denoiser=blur, **options)
