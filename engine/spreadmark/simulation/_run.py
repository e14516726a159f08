"""The trials of a simulation."""

import itertools
import secrets
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spreadmark import binary
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS
from spreadmark._keys import Key
from spreadmark._progress import Meter
from spreadmark._spreading.arrays import Source
from spreadmark._spreading.bits import to_signs
from spreadmark._spreading.codes import Scheme
from spreadmark._spreading.lanes import Floats
from spreadmark._spreading.supplied import Channel, check_function, listed_hosts, returned
from spreadmark._spreading.watermark import watermark
from spreadmark.binary._estimate import Approach, Estimate, Problem, Truth, estimate
from spreadmark.binary._model.planes import Plane, as_plane
from spreadmark.errors import InvalidValueError
from spreadmark.simulation._experiment import Experiment, is_covered_by_theory, iterates, noises
from spreadmark.simulation._result import Overlaps, Point, Result
from spreadmark.simulation._theory import predictions


class _Score(NamedTuple):
    """What one decode is judged by."""

    message_ber: float
    image_ber: float
    m: float
    q: float
    r: float
    R: float
    Q: float
    r0: float


class _Own(NamedTuple):
    """What the user supplies in place of the paper's prior and channel."""

    hosts: list[Plane]
    channel: Channel | None

    def received(self, marked: Floats, sigma: float, seed: int) -> Floats:
        if self.channel is None:
            return binary.attack(marked, sigma=sigma, seed=seed)
        sent = self.channel(marked.copy(), sigma, np.random.default_rng(seed))
        return binary.read_signal(returned("channel", sent, marked.shape))


@computing()
def run(
    experiment: Experiment,
    *,
    hosts: Iterable[Source] | None = None,
    channel: Channel | None = None,
    progress: Progress | None = None,
) -> Result:
    """Measure the error rates at every point of an experiment.

    A trial's randomness comes from the seed and its own number alone. So a point does not change
    when others are added, and decoders are compared on the very same signals.

    Args:
        experiment: What to measure.
        hosts: Your own images, each as `binary.embed` takes it, in place of samples of the prior.
            Each gets all the `trials`, at its own size. `alphas` is then only what the decoder is
            told, so it does best to `learn`.
        channel: Your own channel: a function of a signal, the point's σ and a NumPy generator,
            which returns the signal as it is received. The decoder still assumes Gaussian noise.
        progress: Told the fraction done, now and then. It may raise to stop the work.

    >>> point = run(Experiment(rates=[0.5], ebn0_db=[0], seed=1)).points[0]
    >>> round(point.message_ber, 2), round(point.theory_message_ber, 2)
    (0.06, 0.06)
    """
    if not isinstance(experiment, Experiment):
        raise InvalidValueError(
            f"experiment must be a simulation.Experiment, not {type(experiment).__name__}."
        )
    check_function("channel", channel, "a signal, a strength and a random generator")
    planes = [] if hosts is None else [_plane(host, experiment) for host in listed_hosts(hosts)]
    own = _Own(planes, channel)
    if experiment.seed is None:
        experiment = replace(experiment, seed=secrets.randbits(32))
    meter = Meter(progress)
    series = list(itertools.product(experiment.rates, experiment.alphas))
    points: list[Point] = []
    for done, (rate, alpha) in enumerate(series, 1):
        points += _measure(experiment, own, rate, alpha, meter.part(done / len(series)))
    if is_covered_by_theory(experiment, channel is not None):
        theory = dict(predictions(experiment, planes, meter.part(meter.fraction)))
        points = [replace(p, **theory[p.decoder, p.rate, p.alpha, p.sigma]) for p in points]
    points.sort(key=lambda point: experiment.decoders.index(point.decoder))
    meter(1.0)
    return Result(experiment, tuple(points), len(planes), channel is not None)


def _plane(host: Source, experiment: Experiment) -> Plane:
    plane = as_plane(host, "parity", "luma", MAX_PIXELS)
    replace(experiment, height=plane.shape[0], width=plane.shape[1])  # which checks that size
    return plane


def _measure(
    experiment: Experiment, own: _Own, rate: float, alpha: float, meter: Meter
) -> Iterator[Point]:
    """Yield the points of one rate and α."""
    settings = list(itertools.product(experiment.decoders, noises(experiment)))
    sums, squares = np.zeros((2, len(settings), len(_Score._fields)))
    trials, bits = experiment.trials * max(len(own.hosts), 1), 0
    for trial in range(trials):
        part = meter.part((trial + 1) / trials)
        scores, slots = _trial(experiment, own, rate, alpha, trial, part)
        bits += slots
        sums += scores
        squares += scores**2
    means = sums / trials
    errors = np.sqrt(np.maximum(squares / trials - means**2, 0) / (trials - 1))
    for (decoder, (ebn0_db, sigma)), mean, error in zip(
        settings, map(_Score._make, means.tolist()), map(_Score._make, errors.tolist()), strict=True
    ):
        meter()
        blind = decoder == "blind"
        yield Point(
            decoder=decoder,
            rate=rate,
            alpha=alpha,
            ebn0_db=ebn0_db,
            sigma=sigma,
            bits=bits,
            message_ber=mean.message_ber,
            message_ber_error=error.message_ber,
            image_ber=mean.image_ber if blind else None,
            image_ber_error=error.image_ber if blind else None,
            theory_message_ber=None,
            theory_image_ber=None,
            start=experiment.start,
            assumed_alpha=experiment.assumed_alpha,
            assumed_sigma=experiment.assumed_sigma,
            order_parameters=Overlaps.of(mean, decoder) if iterates(experiment) else None,
        )


def _trial(
    experiment: Experiment, own: _Own, rate: float, alpha: float, trial: int, meter: Meter
) -> tuple[NDArray[np.float64], int]:
    """Return the scores of one marked image, a row for each decoder and noise, and its bits."""
    random = np.random.default_rng(np.random.SeedSequence(experiment.seed, spawn_key=[trial]))
    image_seed, noise_seed = random.integers(2**63, size=2).tolist()
    key = Key(random.bytes(16).hex())
    if own.hosts:
        plane = own.hosts[trial // experiment.trials]
    else:
        plane = binary.sample(
            prior=experiment.prior, alpha=alpha, width=experiment.width, height=experiment.height,
            sweeps=experiment.sweeps, seed=image_seed, progress=meter.part(0),
        )  # fmt: skip
    code = Scheme(rate, experiment.block, experiment.codes).code(key, *plane.shape)
    truth = Truth(to_signs(random.integers(2, size=code.slots, dtype=np.uint8) > 0), plane)
    marked = watermark(code, truth.bits.astype(np.float32), meter.part(0)) + plane
    start = truth if experiment.start == "truth" else None
    settings = list(itertools.product(experiment.decoders, noises(experiment)))
    scores = []
    for done, (decoder, (_, sigma)) in enumerate(settings, 1):
        received, blind = own.received(marked, sigma, noise_seed), decoder == "blind"
        signal = received if blind else received - plane
        problem = Problem(signal, code, code.slots, blind, simulated=True, start=start)
        approach, part = _approach(experiment, alpha, sigma), meter.part(done / len(settings))
        scores.append(_score(estimate(problem, approach, part, with_plane=True), truth))
    return np.array(scores), code.slots


def _approach(experiment: Experiment, alpha: float, sigma: float) -> Approach:
    settings = experiment.method, experiment.estimator, experiment.prior
    if experiment.learn:
        return Approach(*settings, None, None)
    return Approach(
        *settings,
        alpha if experiment.assumed_alpha is None else experiment.assumed_alpha,
        sigma if experiment.assumed_sigma is None else experiment.assumed_sigma,
    )


def _score(found: Estimate, truth: Truth) -> _Score:
    """Return the error rates of eqs. (22) to (25), and the overlaps of (34), (42) and (43)."""
    bits = np.tanh(found.log_odds / 2)
    pixels = truth.plane if found.pixel_means is None else found.pixel_means
    image_mean = float(truth.plane.mean())
    return _Score(
        message_ber=float(np.mean(found.bits != truth.bits)),
        image_ber=0.0 if found.plane is None else float(np.mean(found.plane != truth.plane)),
        m=float(np.mean(bits * truth.bits)),
        q=float(np.mean(bits * bits)),
        r=float(pixels.mean()) * (-1 if image_mean < 0 else 1),
        R=float(np.mean(pixels * truth.plane)),
        Q=float(np.mean(pixels * pixels)),
        r0=abs(image_mean),
    )
