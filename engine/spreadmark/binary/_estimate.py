"""From a signal to estimates of its bits and its plane, by any method and estimator."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from spreadmark import _checks
from spreadmark._progress import Meter
from spreadmark.binary import _gibbs, _presence
from spreadmark.binary._codes import Code, Scheme
from spreadmark.binary._inference import Inference
from spreadmark.binary._lanes import Floats
from spreadmark.binary._planes import Plane, to_plane
from spreadmark.binary._priors import Prior, PriorChoice
from spreadmark.errors import InvalidValueError

Method = Literal["amp", "gibbs", "correlation"]
Estimator = Literal["mpm", "map"]

_ROUNDS_WITHOUT_A_MARK = 3


@dataclass(frozen=True)
class Approach:
    """How to estimate, and what to assume. `alpha` and `sigma` are learnt where they are None."""

    method: Method
    estimator: Estimator
    prior: PriorChoice
    alpha: float | None
    sigma: float | None

    def __post_init__(self) -> None:
        _checks.choice("method", self.method, Method)
        _checks.choice("estimator", self.estimator, Estimator)
        _checks.choice("prior", self.prior, PriorChoice)
        if self.alpha is not None:
            _checks.alpha(self.alpha)

    @property
    def samples(self) -> bool:
        return self.method == "gibbs"

    @property
    def anneals(self) -> bool:
        return self.estimator == "map" and self.method != "correlation"

    def check_size(self, pixels: int, scheme: Scheme | None) -> float:
        """Refuse what a Markov chain cannot hold, and return roughly the seconds on one core."""
        slots = scheme.capacity(pixels) if scheme else 0
        rounds = 1 if self.method == "correlation" else 25
        seconds = 0.005 + rounds * (3e-9 * pixels + (scheme.round_seconds(pixels) if scheme else 0))
        if not (self.samples or self.anneals):
            return seconds
        block = scheme.block if scheme else 1
        if pixels > _gibbs.MAX_PIXELS or block > _gibbs.MAX_BLOCK:
            raise InvalidValueError(
                f"The gibbs method and the map estimator take up to {_gibbs.MAX_PIXELS:,} pixels "
                f"and a block of up to {_gibbs.MAX_BLOCK}. Use amp and mpm."
            )
        sampling, annealing = _gibbs.sweep_counts(pixels)
        sweeps = sampling * self.samples + annealing * self.anneals
        return seconds + sweeps * _gibbs.sweep_seconds(pixels, slots, block)


class Estimate(NamedTuple):
    """`presence` is the log-likelihood ratio of a mark with this code to none."""

    bits: Plane
    log_odds: Floats
    plane: Plane | None
    presence: float
    prior: Prior | None
    alpha: float | None
    sigma: float | None
    iterations: int
    converged: bool


def estimate(
    signal: Floats,
    code: Code,
    bit_count: int,
    approach: Approach,
    meter: Meter,
    *,
    blind: bool,
    with_plane: bool,
) -> Estimate:
    """Estimate `bit_count` bits, which may be none. Unless `blind`, the signal holds no image."""
    if approach.method == "correlation":
        return _correlate(signal, code, bit_count, meter, blind=blind, with_plane=with_plane)
    searches = approach.samples or approach.anneals
    passing = meter.part(0.05 if searches else 0.95)
    inference = Inference(
        signal, code, bit_count, approach.prior if blind else None, approach.alpha, approach.sigma
    )
    inference.step(passing.part(0.15))
    presence = _presence.log_likelihood_ratio(inference) if bit_count else 0.0
    if presence < -_presence.DECISIVE:
        inference.run(passing, _ROUNDS_WITHOUT_A_MARK)
    else:
        inference.run(passing)
    log_odds, plane = inference.log_odds(), None
    if blind and (with_plane or searches):
        plane = to_plane(inference.pixel_means(meter.part(meter.fraction))[0] > 0)
    prior = inference.prior
    found = Estimate(
        to_plane(log_odds > 0), log_odds, plane, presence, prior.name if prior else None,
        float(prior.alpha) if prior else None, inference.noise_variance**0.5, inference.rounds,
        inference.converged,
    )  # fmt: skip
    if searches:
        chain = _gibbs.Chain(
            signal, code, bit_count, found.prior, found.alpha or 0.0, inference.assumed_variance
        )
        found = _search(chain, found, approach, meter)
    return found


def _correlate(
    signal: Floats, code: Code, bit_count: int, meter: Meter, *, blind: bool, with_plane: bool
) -> Estimate:
    """Take the image, less its mean, as noise. One round is then a plain correlation."""
    inference = Inference(
        signal - signal.mean() if blind else signal, code, bit_count, None, None, None
    )
    inference.step(meter)
    log_odds, presence = inference.log_odds(), _presence.log_likelihood_ratio(inference)
    plane = to_plane(signal > 0) if blind and with_plane else None
    return Estimate(to_plane(log_odds > 0), log_odds, plane, presence, None, None, None, 1, True)


def _search(chain: _gibbs.Chain, passed: Estimate, approach: Approach, meter: Meter) -> Estimate:
    """Sample, anneal or do both. Sampling takes only α and σ from the message passing."""
    sampling, annealing = _gibbs.sweep_counts(chain.plane.size)
    found = passed
    if approach.samples:
        share = sampling / (sampling + annealing * approach.anneals)
        bit_means, pixel_means, steady = chain.sample(sampling, meter.part(share))
        log_odds = 2 * np.arctanh(bit_means.clip(-1 + 1e-7, 1 - 1e-7))
        found = found._replace(
            bits=to_plane(bit_means > 0),
            log_odds=log_odds,
            plane=None if found.plane is None else to_plane(pixel_means > 0),
            iterations=0,
            converged=steady,
        )
    if approach.anneals:
        chain.start(found.bits, chain.plane if found.plane is None else found.plane)
        chain.anneal(annealing, meter.part(1.0))
        found = found._replace(bits=chain.bits, plane=None if found.plane is None else chain.plane)
    return found._replace(iterations=found.iterations + chain.sweeps)
