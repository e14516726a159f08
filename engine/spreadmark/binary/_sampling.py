"""Planes drawn from the image priors."""

import math

import numpy as np

from spreadmark import _checks
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS
from spreadmark._progress import Meter
from spreadmark._spreading.arrays import check_pixels
from spreadmark._spreading.bits import to_signs
from spreadmark.binary._gibbs.heat_bath import thermal_noise, update_ising
from spreadmark.binary._model.planes import Plane
from spreadmark.binary._model.priors import Prior

_BAND_PIXELS = 1 << 20


def check_sample(
    *,
    prior: Prior = "infinite_range",
    alpha: float = 1.5,
    width: int = 256,
    height: int = 256,
    sweeps: int = 20,
    seed: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> float:
    """Check the arguments of `sample`, and return roughly the seconds it takes on one core.

    >>> check_sample(prior="ising") < 1
    True
    """
    _checks.choice("prior", prior, Prior)
    _checks.alpha(alpha)
    _checks.seed(seed)
    _checks.sweeps(sweeps)
    width = _checks.integer("width", width, 1, 2**31 - 1)
    height = _checks.integer("height", height, 1, 2**31 - 1)
    check_pixels(width, height, max_pixels)
    return 3e-4 + (1 + sweeps * (prior == "ising")) * (2e-5 + 8e-9 * width * height)


@computing()
def sample(
    *,
    prior: Prior = "infinite_range",
    alpha: float = 1.5,
    width: int = 256,
    height: int = 256,
    sweeps: int = 20,
    seed: int | None = None,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Plane:
    """Return a plane, int8[height, width] of ±1, drawn from a prior of smoothness `alpha`.

    Args:
        prior: `infinite_range` is the paper's eq. (10) and Fig. 2. The draw is exact: mostly white
            or mostly black when α > 1. `ising` is eq. (76) and Fig. 6.
        alpha: The smoothness α₀, from 0 to 100.
        width, height: In pixels.
        sweeps: An Ising plane is the state after this many Gibbs sweeps from a random start (it is
            *quenched*), since at equilibrium a smooth one is nearly all one colour.
        seed: Makes the draw repeatable.
        max_pixels: A larger image is refused.
        progress: Told the fraction done, now and then. It may raise to stop the work.

    >>> round(abs(float(sample(alpha=1.5, seed=1).mean())), 2)
    0.86
    """
    check_sample(
        prior=prior, alpha=alpha, width=width, height=height, sweeps=sweeps, seed=seed,
        max_pixels=max_pixels,
    )  # fmt: skip
    random, meter = np.random.default_rng(seed), Meter(progress)
    if prior == "ising":
        field = 0.0
    else:
        field, sweeps = _common_field(random, alpha, width * height), 0
    plane = np.empty((height, width), np.int8)
    bands = range(0, height, max(1, _BAND_PIXELS // width))
    for sweep in range(sweeps + 1):
        for top in bands:
            meter((sweep + top / height) / (sweeps + 1))
            bottom = min(top + bands.step, height)
            noise = thermal_noise(random, (bottom - top) * width)
            if sweep == 0:
                plane[top:bottom] = to_signs(noise > -field).reshape(-1, width)
            else:
                for colour in 0, 1:
                    update_ising(plane, top, bottom, colour, noise, float(alpha))
    meter(1.0)
    return plane


def _common_field(random: np.random.Generator, alpha: float, pixels: int) -> float:
    """Draw the field h given which the pixels of an infinite-range plane are independent.

    Its density is proportional to exp(−N·h²/2α)·cosh(h)^N (the Hubbard-Stratonovich identity).
    """
    if alpha < 1e-12:
        return 0.0
    low, high = 0.0, alpha + 9 * math.sqrt(alpha / pixels)
    for _ in range(3):  # each grid closes in on the peak, which is as narrow as 1/√N
        step = (high - low) / 512
        fields = low + step * (np.arange(512) + 0.5)
        log_density = pixels * (np.logaddexp(fields, -fields) - fields**2 / (2 * alpha))
        weights = np.exp(log_density - log_density.max())
        likely = fields[weights > 1e-15]
        low, high = max(likely[0] - step, 0.0), likely[-1] + step
    return float(random.choice(fields, p=weights / weights.sum()) * random.choice([-1, 1]))
