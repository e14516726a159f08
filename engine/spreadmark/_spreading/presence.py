"""Whether a signal holds a mark with this key, judged from the first round's correlations."""

import math
from typing import Protocol

import numpy as np

from spreadmark._spreading.codes import Code
from spreadmark._spreading.lanes import Floats

DECISIVE = math.log(1e4)
"""A log-likelihood ratio that chance passes, either way, less than once in 10,000 times."""

_STRENGTHS = 1.0, 0.5, 0.25  # of the mark, which may have been weakened or partly cut away
_BITS_AT_ONCE = 4096
_MOST_LOOKS = 512


class Correlations(Protocol):
    """What a decoder has after a round. `Inference` explains the methods."""

    @property
    def code(self) -> Code: ...

    def channel(self) -> tuple[Floats, Floats]: ...

    def pooled_fields(self, weights: Floats) -> Floats: ...


def log_likelihood_ratio(inference: Correlations) -> float:
    """Compare "each bit's correlation is ±μ plus noise" with "it is a standard normal".

    Call it after exactly one round, before the decoder has fitted anything to the noise.
    """
    total = inference.code.slots
    if not total:
        return -math.inf
    gain, spread = inference.channel()
    slots = inference.code.layout.slot_counts
    # With orthogonal codes the mark's energy is not in the noise of its own correlations.
    order = inference.code.spread.hadamard_order
    own = gain**2 * slots / order if order else 0.0
    deviation = np.sqrt(np.maximum(spread + own, 1e-30)).astype(np.float32)
    mean = float((slots * gain / deviation).sum() / total)
    own_share = float((slots * own / deviation**2).sum() / total)
    if not 0 < mean < 1e6:
        return -math.inf
    sums = inference.pooled_fields(1 / deviation)
    ratios = np.zeros(len(_STRENGTHS))
    strengths = np.array(_STRENGTHS)[:, None]
    variance = np.maximum(1 - own_share * strengths**2, 0.1)
    stride = -(-len(sums) // _BITS_AT_ONCE)
    for start in range(min(stride, _MOST_LOOKS)):  # each look takes bits from all over the image
        bits = np.arange(start, len(sums), stride)
        root_copies = np.sqrt((total - bits - 1) // len(sums) + 1)
        z, mu = np.abs(sums[bits]) / root_copies, strengths * mean * root_copies
        either_sign = np.log1p(np.exp(-2 * z * mu / variance)) - math.log(2)
        ratios += (either_sign + (z**2 - (z - mu) ** 2 / variance - np.log(variance)) / 2).sum(1)
        if abs(ratios.max()) > 3 * DECISIVE:
            break
    return float(np.logaddexp.reduce(ratios) - math.log(len(ratios)))
