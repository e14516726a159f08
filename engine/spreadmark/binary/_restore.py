"""Image restoration alone: r = f + noise, the paper's eqs. (11), (12) and (77)."""

from dataclasses import dataclass, fields

from spreadmark import _checks
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS
from spreadmark._progress import Meter
from spreadmark._reprs import short_repr
from spreadmark._spreading.arrays import Source, loaded, source_shape
from spreadmark._spreading.codes import no_code
from spreadmark._spreading.lanes import Floats
from spreadmark.binary._estimate import Approach, Estimator, Problem, estimate
from spreadmark.binary._model.planes import Plane
from spreadmark.binary._model.priors import Prior, PriorChoice
from spreadmark.binary._model.signals import read_signal
from spreadmark.binary._shown import Shown


@dataclass(frozen=True)
class Restored(Shown):
    """A restored `plane`, with the prior and the noise as they were given or learnt.

    `pixel_means` is each pixel's posterior mean, from -1 for surely black to +1 for surely white.
    """

    plane: Plane
    prior: Prior
    alpha: float
    sigma: float
    iterations: int
    converged: bool
    pixel_means: Floats | None = None

    def __repr__(self) -> str:
        return short_repr(self, "pixel_means")

    def _shown(self) -> Plane:
        return self.plane


def check_restore(
    signal: Source,
    *,
    prior: PriorChoice = "auto",
    alpha: float | None = None,
    sigma: float | None = None,
    ebn0_db: float | None = None,
    estimator: Estimator = "mpm",
    max_pixels: int = MAX_PIXELS,
) -> float:
    """Check the arguments of `restore`, and return roughly the seconds it takes on one core.

    >>> check_restore(sample(seed=1)) < 1
    True
    """
    approach = Approach("amp", estimator, prior, alpha, _checks.optional_noise(sigma, ebn0_db))
    height, width = source_shape(loaded(signal, "signal"), max_pixels)
    return approach.check_size(height * width, None)


@computing()
def restore(
    signal: Source,
    *,
    prior: PriorChoice = "auto",
    alpha: float | None = None,
    sigma: float | None = None,
    ebn0_db: float | None = None,
    estimator: Estimator = "mpm",
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Restored:
    """Estimate the plane under a noisy signal that has no mark.

    Args:
        signal: A signal in any form that `read_signal` takes.
        prior: `infinite_range`, `ising`, or `auto` for the one with more evidence.
        alpha: The prior's smoothness. Learnt if None.
        sigma, ebn0_db: The noise, in either way. Learnt if both are None.
        estimator: `mpm` for each pixel's likeliest value, `map` for the likeliest image.
        max_pixels: A larger image is refused.
        progress: Told the fraction done, now and then. It may raise to stop the work.

    >>> restore(attack(sample(prior="ising", seed=1), sigma=1, seed=2)).prior
    'ising'
    """
    approach = Approach("amp", estimator, prior, alpha, _checks.optional_noise(sigma, ebn0_db))
    received, meter = read_signal(loaded(signal, "signal"), max_pixels=max_pixels), Meter(progress)
    approach.check_size(received.size, None)
    found = estimate(
        Problem(received, no_code(*received.shape), 0), approach, meter, with_plane=True
    )
    meter(1.0)
    return Restored(**{field.name: getattr(found, field.name) for field in fields(Restored)})
