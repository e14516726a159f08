"""The Ising prior, which has no closed form: a sample of it, under the decoder's own denoiser."""

from collections.abc import Callable

import numpy as np

from spreadmark import binary
from spreadmark._evolution.measured import Measured, Measurements
from spreadmark._progress import Meter
from spreadmark.binary._predict import prior_denoiser

SIDE = 512
_TILES = 4  # along a side. Their scatter gives the standard errors


def sampled(
    alpha: float, told: float | None, sweeps: int, seed: int | None, pulse: Callable[[], None]
) -> Measured:
    """Return an image of smoothness `alpha`, whose decoder is `told` an α or else learns it."""
    meter = Meter(lambda _: pulse())
    plane = binary.sample(
        prior="ising", alpha=alpha, width=SIDE, height=SIDE, sweeps=sweeps, seed=seed,
        progress=meter,
    )  # fmt: skip
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[1]))
    tiles = np.arange(_TILES**2).reshape(_TILES, _TILES)
    denoise = prior_denoiser("ising", told, plane.shape, meter)
    return Measured(Measurements(plane, denoise, SIDE // _TILES, tiles, random))
