"""From a signal to estimates of its bits and its plane, by any method and estimator."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from spreadmark import _checks
from spreadmark._progress import Meter
from spreadmark._spreading.bits import to_signs
from spreadmark._spreading.codes import Code, Scheme
from spreadmark._spreading.lanes import Floats
from spreadmark._spreading.presence import DECISIVE, log_likelihood_ratio
from spreadmark._spreading.supplied import check_function
from spreadmark.binary._amp.coupled import CoupledInference
from spreadmark.binary._amp.inference import Inference, Watch
from spreadmark.binary._amp.prior_choice import likelier_prior
from spreadmark.binary._amp.priors import Denoiser
from spreadmark.binary._gibbs.chain import Chain, check_sweep, sweep_counts
from spreadmark.binary._model.planes import Plane
from spreadmark.binary._model.priors import Prior, PriorChoice
from spreadmark.errors import InvalidValueError

Method = Literal["amp", "gibbs", "correlation"]
Estimator = Literal["mpm", "map"]  # the paper's eqs. (21) and (20)

_ROUNDS_WITHOUT_A_MARK = 3


@dataclass(frozen=True)
class Approach:
    """How to estimate, and what to assume. `alpha` and `sigma` are learnt where they are None."""

    method: Method
    estimator: Estimator
    prior: PriorChoice
    alpha: float | None
    sigma: float | None
    denoiser: Denoiser | None = None

    def __post_init__(self) -> None:
        _checks.choice("method", self.method, Method)
        _checks.choice("estimator", self.estimator, Estimator)
        _checks.choice("prior", self.prior, PriorChoice)
        if self.alpha is not None:
            object.__setattr__(self, "alpha", _checks.alpha(self.alpha))
        check_function("denoiser", self.denoiser, "a noisy plane and its noise variance")
        if self.denoiser is None:
            return
        if self.prior != "auto" or self.alpha is not None:
            raise InvalidValueError("A denoiser stands for the prior. Leave out prior and alpha.")
        if (self.method, self.estimator) != ("amp", "mpm"):
            raise InvalidValueError("A denoiser needs the method amp and the estimator mpm.")

    @property
    def samples(self) -> bool:
        return self.method == "gibbs"

    @property
    def anneals(self) -> bool:
        return self.estimator == "map" and self.method != "correlation"

    def check_size(self, pixels: int, scheme: Scheme | None) -> float:
        """Refuse what a Markov chain cannot hold, and return roughly the seconds on one core."""
        rounds = 1 if self.method == "correlation" else 25
        seconds = 0.005 + rounds * (3e-9 * pixels + (scheme.round_seconds(pixels) if scheme else 0))
        if not (self.samples or self.anneals):
            return seconds
        sampling, annealing = sweep_counts(pixels)
        sweeps = sampling * self.samples + annealing * self.anneals
        return seconds + sweeps * check_sweep(pixels, scheme)


class Estimate(NamedTuple):
    """`presence` is the log-likelihood ratio of a mark with this code to none.

    `log_odds` are the method's own. `soundest_odds` are the best that are known, to judge it by.
    """

    bits: Plane
    log_odds: Floats
    soundest_odds: Floats
    presence: float
    plane: Plane | None
    prior: Prior | None = None
    alpha: float | None = None
    sigma: float | None = None
    iterations: int = 1
    converged: bool = True
    pixel_means: Floats | None = None


class Truth(NamedTuple):
    """The bits and the plane that made a signal. Only a simulation has them."""

    bits: Plane
    plane: Plane


@dataclass(frozen=True)
class Problem:
    """A signal with `bit_count` bits in it, perhaps none, and an image too if it is `blind`.

    A simulation sets `simulated`: it scores the decoder itself, so it wants the decoder's beliefs
    as they are, with no second opinion. Given a `start`, the decoder sets out from there.
    """

    signal: Floats
    code: Code
    bit_count: int
    blind: bool = True
    simulated: bool = False
    start: Truth | None = None

    def inference(
        self, prior: PriorChoice | Denoiser, alpha: float | None, sigma: float | None
    ) -> Inference:
        chosen = None
        if self.blind:
            chosen = likelier_prior(self.signal, alpha) if prior == "auto" else prior
        kind = CoupledInference if self.code.coupled else Inference
        return kind(self.signal, self.code, self.bit_count, chosen, alpha, sigma)


def estimate(
    problem: Problem,
    approach: Approach,
    meter: Meter,
    *,
    with_plane: bool,
    watch: Watch | None = None,
) -> Estimate:
    """Estimate the bits, and the plane too if it is wanted and is in the signal.

    `watch` is shown the decoder after each round of message passing.
    """
    if approach.method == "correlation":
        return _correlate(problem, meter, with_plane)
    searches = approach.samples or approach.anneals
    passing = meter.part(0.05 if searches else 1.0)
    found, variance, mismatched = _pass_messages(
        problem, approach, passing.part(0.9), with_plane or searches, watch
    )
    if mismatched and not problem.simulated:
        # Its confidence means little, so judge it by a decoder that learns everything.
        matched = problem.inference("auto", None, None)
        matched.run(passing.part(1.0))
        found = found._replace(soundest_odds=matched.log_odds())
    if not searches:
        return found
    chain = Chain(
        problem.signal, problem.code, problem.bit_count, found.prior, found.alpha or 0.0, variance
    )
    if approach.samples:
        found = _sample(chain, found, problem.start, meter.part(0.8 if approach.anneals else 1.0))
    return _anneal(chain, found, meter.part(1.0)) if approach.anneals else found


def _correlate(problem: Problem, meter: Meter, with_plane: bool) -> Estimate:
    """Take the image, less its mean, as noise. One round is then a plain correlation."""
    signal = problem.signal - problem.signal.mean() if problem.blind else problem.signal
    inference = replace(problem, signal=signal, blind=False).inference("auto", None, None)
    inference.correlate(meter)
    odds, presence = inference.log_odds(), log_likelihood_ratio(inference)
    plane = to_signs(problem.signal > 0) if problem.blind and with_plane else None
    return Estimate(to_signs(odds > 0), odds, odds, presence, plane)


def _pass_messages(
    problem: Problem, approach: Approach, meter: Meter, with_plane: bool, watch: Watch | None
) -> tuple[Estimate, float, bool]:
    """Also return the noise variance assumed, and whether the signal belies what was given."""
    prior_given = approach.prior if approach.denoiser is None else approach.denoiser
    inference = problem.inference(prior_given, approach.alpha, approach.sigma)
    inference.watch = watch
    if problem.start is not None:
        inference.start_at(*problem.start)
    inference.step(meter.part(0.15))
    presence = log_likelihood_ratio(inference) if problem.start is None else math.inf
    marked = presence >= -DECISIVE
    if marked or not problem.bit_count:
        inference.run(meter)
    else:
        inference.run(meter, _ROUNDS_WITHOUT_A_MARK)
    odds = 2 * inference.bit_fields() if problem.simulated else inference.log_odds()
    prior = inference.prior
    means = inference.pixel_means(meter) if prior and with_plane else None
    found = Estimate(
        bits=to_signs(odds > 0),
        log_odds=odds,
        soundest_odds=odds,
        presence=presence,
        plane=None if means is None else to_signs(means > 0),
        pixel_means=means,
        prior=prior.name if prior else None,
        alpha=prior.alpha if prior else None,
        sigma=inference.noise_variance**0.5 if approach.sigma is None else approach.sigma,
        iterations=inference.rounds,
        converged=inference.converged,
    )
    belied = inference.misfit > 0.03 + 8 / math.sqrt(problem.signal.size)
    told = approach.sigma is not None and approach.denoiser is None  # a denoiser's are rescaled
    return found, inference.assumed_variance, marked and belied and told


def _sample(chain: Chain, passed: Estimate, start: Truth | None, meter: Meter) -> Estimate:
    """Sample from `start` or else from cold, taking nothing from message passing but α and σ."""
    if start is not None:
        chain.start(*start)
    bit_means, pixel_means, steady = chain.sample(meter, cold=start is None)
    odds = 2 * np.arctanh(bit_means.clip(-1 + 1e-7, 1 - 1e-7))
    return passed._replace(
        bits=to_signs(odds > 0),
        log_odds=odds,
        # A chain on a large block can freeze, sure of wrong bits, where message passing cannot.
        soundest_odds=odds if chain.mixes else passed.soundest_odds,
        plane=None if passed.plane is None else to_signs(pixel_means > 0),
        pixel_means=None if passed.plane is None else pixel_means,
        iterations=chain.sweeps,
        converged=steady,
    )


def _anneal(chain: Chain, likeliest: Estimate, meter: Meter) -> Estimate:
    """Seek the peak of the posterior, starting from each spin's own likeliest value."""
    before = chain.sweeps
    chain.start(likeliest.bits, chain.plane if likeliest.plane is None else likeliest.plane)
    chain.anneal(meter)
    return likeliest._replace(
        bits=chain.bits,
        plane=None if likeliest.plane is None else chain.plane,
        iterations=likeliest.iterations + chain.sweeps - before,
    )
