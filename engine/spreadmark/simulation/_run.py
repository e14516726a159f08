"""The trials of a simulation."""

import itertools
import secrets
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spreadmark import binary, theory
from spreadmark._compute import Progress, computing
from spreadmark._progress import Meter
from spreadmark.binary._model.codes import Scheme
from spreadmark.simulation._experiment import (
    Experiment,
    decoder_options,
    is_covered_by_theory,
    noises,
)
from spreadmark.simulation._result import Point, Result


@computing()
def run(experiment: Experiment, *, progress: Progress | None = None) -> Result:
    """Measure the error rates at every point of an experiment.

    A trial's randomness comes from the seed and its own number alone. So a point does not change
    when others are added, and decoders are compared on the very same signals.

    >>> point = run(Experiment(rates=[0.5], ebn0_db=[0], seed=1)).points[0]
    >>> round(point.message_ber, 2), round(point.theory_message_ber, 2)
    (0.06, 0.06)
    """
    if experiment.seed is None:
        experiment = replace(experiment, seed=secrets.randbits(32))
    meter = Meter(progress)
    series = list(itertools.product(experiment.rates, experiment.alphas))
    points: list[Point] = []
    for done, (rate, alpha) in enumerate(series, 1):
        points += _measure(experiment, rate, alpha, meter.part(done / len(series)))
    points.sort(key=lambda point: experiment.decoders.index(point.decoder))
    meter(1.0)
    return Result(experiment, tuple(points))


def _measure(experiment: Experiment, rate: float, alpha: float, meter: Meter) -> Iterator[Point]:
    """Yield the points of one rate and α."""
    settings = list(itertools.product(experiment.decoders, noises(experiment)))
    # Sums of the error rates and of their squares, [setting, message or image].
    sums, squares = np.zeros((2, len(settings), 2))
    trials = experiment.trials
    for trial in range(trials):
        bers, bits = _trial(experiment, rate, alpha, trial, meter.part((trial + 1) / trials))
        sums += bers
        squares += bers**2
    means = sums / trials
    errors = np.sqrt(np.maximum(squares / trials - means**2, 0) / (trials - 1))
    for (decoder, (ebn0_db, sigma)), mean, error in zip(
        settings, means.tolist(), errors.tolist(), strict=True
    ):
        meter()
        predicted = None
        if is_covered_by_theory(experiment, decoder):
            predicted = theory.ber(rate=rate, alpha=alpha, sigma=sigma, decoder=decoder)
        yield Point(
            decoder=decoder,
            rate=rate,
            alpha=alpha,
            ebn0_db=ebn0_db,
            sigma=sigma,
            bits=bits * trials,
            message_ber=mean[0],
            message_ber_error=error[0],
            image_ber=mean[1] if decoder == "blind" else None,
            image_ber_error=error[1] if decoder == "blind" else None,
            theory_message_ber=predicted.message_ber if predicted else None,
            theory_image_ber=predicted.image_ber if predicted else None,
        )


def _trial(
    experiment: Experiment, rate: float, alpha: float, trial: int, meter: Meter
) -> tuple[NDArray[np.float64], int]:
    """Return the error rates [setting, message or image] of one marked image, and its bits."""
    random = np.random.default_rng(np.random.SeedSequence(experiment.seed, spawn_key=[trial]))
    image_seed, noise_seed = random.integers(2**63, size=2).tolist()
    key = random.bytes(16).hex()
    plane = binary.sample(
        prior=experiment.prior, alpha=alpha, width=experiment.width, height=experiment.height,
        sweeps=experiment.sweeps, seed=image_seed, progress=meter.part(0),
    )  # fmt: skip
    slots = Scheme(rate, experiment.block, experiment.codes).capacity(experiment.pixels)
    bits = random.integers(2, size=slots, dtype=np.uint8)
    marked = binary.embed(
        plane, key=key, bits=bits, rate=rate, block=experiment.block, codes=experiment.codes,
        progress=meter.part(0),
    )  # fmt: skip
    settings = list(itertools.product(experiment.decoders, noises(experiment)))
    bers = []
    for done, (decoder, (_, sigma)) in enumerate(settings, 1):
        decoded = binary.decode(
            binary.attack(marked.signal, sigma=sigma, seed=noise_seed),
            key=key,
            rate=rate,
            alpha=None if experiment.learn else alpha,
            sigma=None if experiment.learn else sigma,
            original=plane if decoder == "informed" else None,
            expected_bits=bits,
            include_image=True,
            progress=meter.part(done / len(settings)),
            **decoder_options(experiment),
        )
        bers.append((decoded.ber, np.mean(decoded.plane != plane)))
    return np.array(bers), slots
