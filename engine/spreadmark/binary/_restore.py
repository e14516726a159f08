"""Image restoration alone: r = f + noise."""

from dataclasses import dataclass, fields

from spreadmark import _checks
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS
from spreadmark._progress import Meter
from spreadmark.binary._estimate import Approach, Estimator, Problem, estimate
from spreadmark.binary._model.arrays import Source, source_shape
from spreadmark.binary._model.codes import no_code
from spreadmark.binary._model.planes import Plane
from spreadmark.binary._model.priors import Prior, PriorChoice
from spreadmark.binary._model.signals import read_signal


@dataclass(frozen=True)
class Restored:
    """A restored `plane`, with the prior and the noise as they were given or learnt."""

    plane: Plane
    prior: Prior
    alpha: float
    sigma: float
    iterations: int
    converged: bool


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
    """Check the arguments of `restore`, and return roughly the seconds it takes on one core."""
    approach = Approach("amp", estimator, prior, alpha, _checks.optional_noise(sigma, ebn0_db))
    height, width = source_shape(signal, max_pixels)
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
    """Estimate the plane under a noisy signal that has no mark. The options are `decode`'s."""
    approach = Approach("amp", estimator, prior, alpha, _checks.optional_noise(sigma, ebn0_db))
    received, meter = read_signal(signal, max_pixels=max_pixels), Meter(progress)
    approach.check_size(received.size, None)
    found = estimate(
        Problem(received, no_code(*received.shape), 0), approach, meter, with_plane=True
    )
    meter(1.0)
    return Restored(**{field.name: getattr(found, field.name) for field in fields(Restored)})
