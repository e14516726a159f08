"""The paper's plots, with its own sizes and trials, its start from the truth and true σ and α."""

import functools
import itertools
from dataclasses import replace

from spreadmark import _chart
from spreadmark.simulation import Experiment, Result, run

BOTH = ("blind", "informed")
SMALL = Experiment(ebn0_db=range(-4, 9), width=32, height=32, trials=200, start="truth", seed=1)
# The paper names no algorithm. Under the infinite-range prior, message passing and the sampler
# agree. Under a strong Ising prior only the sampler gives the paper's result.
# The paper averages over the 256 blocks of one image, but a standard error needs two.
ISING = Experiment(
    prior="ising", width=256, height=256, block=16, trials=2, method="gibbs", start="truth", seed=1
)
TOLD = replace(ISING, rates=[0.25], alphas=[0.4, 1.5, 10])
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


def measurements():
    return {
        name: functools.partial(measure, series)
        for experiment in (LEARNT, TOLD, *PLOTS.values())
        for name, series in series_of(experiment).items()
    }


def curves(experiment, kept):
    return [Result.from_dict(kept[name]).points for name in series_of(experiment)]


def draw(kept):
    figures = {}
    for number, experiment in PLOTS.items():
        result = Result(experiment, tuple(itertools.chain(*curves(experiment, kept))))
        for panel, quantity in ({"": "message_ber"} if number in (5, 9) else PANELS).items():
            heading = f"Fig. {number}{panel}."
            figures[f"figure-{number}{panel}"] = result.to_svg(quantity, heading=heading)
    return figures | {f"figure-8{panel}": draw_told_and_learnt(panel, kept) for panel in PANELS}


def draw_told_and_learnt(panel, kept):
    quantity, series = PANELS[panel], []
    for experiment, word in (TOLD, "told"), (LEARNT, "learnt"):
        for points, colour in zip(curves(experiment, kept), _chart.COLOURS, strict=False):
            dots = [
                (p.ebn0_db, ber, getattr(p, f"{quantity}_error"))
                for p in points
                if (ber := getattr(p, quantity))
            ]
            label, line = f"α₀ = {points[0].alpha:g}, {word}", [dot[:2] for dot in dots]
            dashes = _chart.DASHED if experiment.learn else ""
            series.append(_chart.Series(label, colour, line, dots, dashes, experiment.learn))
    return _chart.draw(
        f"Fig. 8{panel}. {'Message' if panel == 'a' else 'Image'} bit error rate: blind, β = 0.25",
        "Ising prior, random codes, 2 trials of 256 × 256 pixels in blocks of 16 × 16",
        "Dots: measured, ± one standard error; absent where no error was seen. Lines join them.\n"
        "Told: the sampler, started from the truth and told the true σ and α, as in the paper.\n"
        "Learnt: message passing, started cold and learning σ and α.",
        _chart.Axes("Eb/N0 (dB)", -4, 8, -5, 0),
        series,
    )
