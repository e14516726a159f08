"""The rate reached against noise: random codes, coupled codes, and the limit of any decoder."""

import functools

import numpy as np

from benchmarks.figures import Figure
from benchmarks.harness import sized
from spreadmark import _chart, theory
from spreadmark.simulation import Experiment, run

TARGET_BER = 1e-3
NOISES = sized((2, 4, 6, 7, 8, 10, 12, 14, 16, 18, 20), (4, 6))
SIDE, TRIALS = 256, sized(3, 2)


def highest(works, low, high, precision):
    """Return the highest rate that works, by halving a range that starts below it."""
    while high - low > precision:
        middle = (low + high) / 2
        low, high = (middle, high) if works(middle) else (low, middle)
    return low


def cold_limit(ebn0_db):
    return theory.capacity(target_ber=TARGET_BER, alpha=0, ebn0_db=ebn0_db).rate


def dominant_limit(ebn0_db):
    """Return the highest rate at which the dominant solution meets the target."""

    def works(rate):
        solutions = theory.ber(rate=rate, alpha=0, ebn0_db=ebn0_db).solutions
        return next(one for one in solutions if one.dominant).message_ber <= TARGET_BER

    return highest(works, 0.01, 5, 0.002)


def measure(codes, ebn0_db):
    def works(rate):
        experiment = Experiment(
            rates=[rate], alphas=[0], ebn0_db=[ebn0_db], codes=codes, learn=True,
            width=SIDE, height=SIDE, trials=TRIALS, seed=1,
        )  # fmt: skip
        return run(experiment).points[0].message_ber <= TARGET_BER

    low = 0.6 * cold_limit(ebn0_db)
    if not works(low):
        raise RuntimeError(f"{codes} codes fail even at rate {low:.2f} and {ebn0_db} dB.")
    return highest(works, low, 1.1 * dominant_limit(ebn0_db), sized(0.02, 1))


def measurements():
    return {
        f"rate of {codes} codes at {ebn0_db} dB": functools.partial(measure, codes, ebn0_db)
        for codes in ("random", "coupled")
        for ebn0_db in NOISES
    }


def draw(kept):
    def line(limit):
        return [(x, limit(x)) for x in np.linspace(NOISES[0], NOISES[-1], sized(73, 2)).tolist()]

    def dots(codes):
        return [(x, kept[f"rate of {codes} codes at {x} dB"], 0) for x in NOISES]

    blue, red, *_ = _chart.COLOURS
    series = [
        _chart.Series(
            "limit of dominance", _chart.GREY, line(dominant_limit), dashes=_chart.DASHED
        ),
        _chart.Series("coupled, measured", red, dots=dots("coupled")),
        _chart.Series("random, by theory", blue, line(cold_limit)),
        _chart.Series("random, measured", blue, dots=dots("random"), hollow=True),
    ]
    return _chart.draw(
        f"The highest rate with a message bit error rate of at most {TARGET_BER:g}",
        f"Blind, α = 0, started cold, σ and α learnt, {TRIALS} trials of {SIDE} × {SIDE} pixels "
        "in blocks of 32 × 32",
        "Above the dashed line the good solution misses that error rate or is no longer dominant.",
        _chart.Axes("Eb/N0 (dB)", NOISES[0], NOISES[-1], 0, 3.5, False, "Rate β (bits a pixel)"),
        series,
    )


FIGURES = {"rates": Figure(draw, measurements())}
