"""The paper's plots, with its own sizes and trials, its start from the truth and true σ and α."""

import functools
import itertools
from dataclasses import replace

import numpy as np

from benchmarks.figures import Figure
from benchmarks.harness import sized
from spreadmark import _chart, theory
from spreadmark.simulation import Experiment, Result, run

BOTH = ("blind", "informed")
SIDE = sized(256, 16)
SMALL = Experiment(
    ebn0_db=range(-4, 9), width=32, height=32, trials=sized(200, 2), start="truth", seed=1
)
# The paper names no algorithm. Under the infinite-range prior, message passing and the sampler
# agree. Under a strong Ising prior only the sampler gives the paper's result.
# The paper averages over the 256 blocks of one image, but a standard error needs two.
ISING = Experiment(
    prior="ising", width=SIDE, height=SIDE, block=16, trials=2, method="gibbs", start="truth",
    seed=1,
)  # fmt: skip
TOLD = replace(ISING, rates=[0.25], alphas=sized([0.4, 1.5, 10], [0.4]))
LEARNT = replace(TOLD, method="amp", start="cold", learn=True)
PLOTS = {
    7: ISING,
    9: replace(ISING, decoders=BOTH),
    3: SMALL,
    4: replace(SMALL, rates=[0.5], alphas=[1, 1.5, 3]),
    5: replace(SMALL, decoders=BOTH),
}
PANELS = {"a": "message_ber", "b": "image_ber"}


def series_of(experiment):
    """Cut an experiment into its curves, by name. Figures share the curves they have in common."""
    curves = itertools.product(experiment.decoders, experiment.rates, experiment.alphas)
    kind = f"{experiment.prior} {experiment.method} {experiment.start}"
    return {
        f"{kind} {decoder} rate {rate:g} alpha {alpha:g}": replace(
            experiment, decoders=[decoder], rates=[rate], alphas=[alpha]
        )
        for decoder, rate, alpha in curves
    }


def measure(experiment):
    return run(experiment).to_dict()


def measurements(*experiments):
    return {
        name: functools.partial(measure, series)
        for experiment in experiments
        for name, series in series_of(experiment).items()
    }


def curves(experiment, kept):
    return [Result.from_dict(kept[name]).points for name in series_of(experiment)]


def draw(label, experiment, quantity, kept):
    result = Result(experiment, tuple(itertools.chain(*curves(experiment, kept))))
    return result.to_svg(quantity, heading=f"Fig. {label}.")


@functools.cache
def our_theory(alpha, learn):
    noises = np.arange(-4, 8.1, 0.25).tolist()
    return theory.curve(
        rates=TOLD.rates, alphas=[alpha], ebn0_db=noises, prior="ising", learn=learn
    ).points


def draw_told_and_learnt(panel, kept):
    quantity, series = PANELS[panel], []
    for experiment, word in (TOLD, "told"), (LEARNT, "learnt"):
        for points, colour in zip(curves(experiment, kept), _chart.COLOURS, strict=False):
            dots = [
                (p.ebn0_db, getattr(p, quantity), getattr(p, f"{quantity}_error")) for p in points
            ]
            alpha = points[0].alpha
            line = [(p.ebn0_db, getattr(p, quantity)) for p in our_theory(alpha, experiment.learn)]
            label, dashes = f"α₀ = {alpha:g}, {word} (ours)", _chart.DASHED * experiment.learn
            series.append(_chart.Series(label, colour, line, dots, dashes, experiment.learn))
    return _chart.draw(
        f"Fig. 8{panel}. {'Message' if panel == 'a' else 'Image'} bit error rate: blind, β = 0.25",
        f"Ising prior, random codes, {TOLD.trials} trials of {TOLD.width} × {TOLD.height} pixels "
        "in blocks of 16 × 16",
        "Dots: measured, ± one standard error; absent where no error was seen.\n"
        "Lines marked as ours are not in the paper: sampled theory, of message passing.\n"
        "Told dots: the sampler, started from the truth and told σ and α, as in the paper.\n"
        "Learnt dots: message passing, started cold and learning σ and α.\n"
        "Told α = 10, the sampler and message passing differ, so those dots leave their line.",
        _chart.Axes("Eb/N0 (dB)", -4, 8, -5, 0),
        series,
    )


FIGURES = {
    f"figure-{number}{panel}": Figure(
        functools.partial(draw, f"{number}{panel}", experiment, quantity), measurements(experiment)
    )
    for number, experiment in PLOTS.items()
    for panel, quantity in ({"": "message_ber"} if number in (5, 9) else PANELS).items()
} | {
    f"figure-8{panel}": Figure(
        functools.partial(draw_told_and_learnt, panel), measurements(LEARNT, TOLD)
    )
    for panel in PANELS
}
