import math

import numpy as np
import pytest

from spreadmark import InvalidValueError, binary, theory
from tests.engine.binary.trials import agrees, plane


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("told", [{"alpha": 1.5, "sigma": 0.8}, {}])
def test_restoration_reaches_the_theory(told, sign):
    image = plane(sign=sign)
    restored = binary.restore(binary.attack(image, sigma=0.8, seed=2), **told)
    # At so low a rate the mark is known, and only the noise is left.
    predicted = theory.ber(rate=1e-6, alpha=1.5, sigma=0.8).image_ber
    assert agrees(np.mean(restored.plane != image), predicted, image.size, 0)
    assert (restored.prior, restored.converged) == ("infinite_range", True)
    assert (restored.alpha, restored.sigma) == pytest.approx((1.5, 0.8), rel=0.03)


@pytest.mark.parametrize("estimator", ["mpm", "map"])
@pytest.mark.parametrize("shape", [(256, 256), (2000, 20), (20, 2000)])
def test_clusters_are_restored_far_better_than_by_a_threshold(shape, estimator):
    image = binary.sample(prior="ising", height=shape[0], width=shape[1], seed=1)
    noisy = binary.attack(binary.write_plane(image), sigma=1, seed=2)
    restored = binary.restore(binary.write_signal(noisy).data, estimator=estimator)
    assert (restored.prior, restored.sigma) == ("ising", pytest.approx(1, rel=0.03))
    assert np.mean(restored.plane != image) < np.mean(np.sign(noisy) != image) / 7


@pytest.mark.parametrize("prior", ["infinite_range", "ising"])
def test_a_clean_plane_comes_back_unchanged(prior):
    image = plane(64, prior=prior)
    np.testing.assert_array_equal(binary.restore(image).plane, image)


@pytest.mark.parametrize("function", [binary.check_restore, binary.restore])
@pytest.mark.parametrize("options", [{"prior": "potts"}, {"alpha": math.nan}, {"sigma": -1}])
def test_a_bad_option_is_named(function, options):
    with pytest.raises(InvalidValueError, match=next(iter(options))):
        function(plane(8), **options)
