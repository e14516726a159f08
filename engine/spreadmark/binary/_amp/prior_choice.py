"""Which prior the evidence favours."""

import math

import numpy as np

from spreadmark._progress import Meter
from spreadmark._spreading.codes import no_code
from spreadmark._spreading.lanes import Floats
from spreadmark.binary._amp.inference import Inference
from spreadmark.binary._model.priors import Prior

_ROUNDS: dict[Prior, int] = {"infinite_range": 2, "ising": 8}


def likelier_prior(signal: Floats, alpha: float | None) -> Prior:
    """Fit both priors to patches of the signal, taking any mark as noise, and name the better.

    A tie, as on snow, goes to the prior that costs less and that theory covers.
    """
    sample = _patches(signal)
    if _neighbour_score(sample) < 3.5:
        return "infinite_range"
    code, meter = no_code(*sample.shape), Meter(None)
    evidence = {}
    for prior, rounds in _ROUNDS.items():
        fit = Inference(sample, code, 0, prior, alpha, None)
        fit.run(meter, rounds)
        evidence[prior] = fit.evidence()
    return "ising" if evidence["ising"] > evidence["infinite_range"] else "infinite_range"


def _neighbour_score(sample: Floats) -> float:
    """Return the covariance of neighbours, in standard errors. The infinite range has none."""
    centred = sample - sample.mean()
    pairs = centred[1:] * centred[:-1], centred[:, 1:] * centred[:, :-1]
    scatter = sum(float(np.square(products).sum(dtype=np.float64)) for products in pairs)
    return sum(float(products.sum()) for products in pairs) / math.sqrt(scatter + 1e-30)


def _patches(signal: Floats) -> Floats:
    """Return up to 8 x 8 patches of 32 x 32 pixels, from all over the image."""

    def places(size: int) -> list[int]:
        if size <= 256:
            return list(range(size))
        return [size * (2 * i + 1) // 16 - 16 + j for i in range(8) for j in range(32)]

    return signal[np.ix_(places(signal.shape[0]), places(signal.shape[1]))]
