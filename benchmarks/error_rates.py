"""Redraw the paper's figures in docs/figures, and print the tables of docs/model.md."""

from dataclasses import replace
from pathlib import Path

from benchmarks import harness
from spreadmark.simulation import Experiment, run

FIGURES = Path(__file__).parents[1] / "docs" / "figures"
BOTH = ("blind", "informed")
INFINITE_RANGE = Experiment(ebn0_db=range(-4, 9), trials=50, seed=1)
ISING = replace(INFINITE_RANGE, prior="ising", width=256, height=256, block=16, trials=10)
EXPERIMENTS = {
    "infinite-range-rates": INFINITE_RANGE,
    "infinite-range-alphas": replace(INFINITE_RANGE, rates=[0.5], alphas=[1, 1.5, 3]),
    "infinite-range-informed": replace(INFINITE_RANGE, decoders=BOTH),
    "ising-rates": ISING,
    "ising-alphas": replace(ISING, rates=[0.25], alphas=[0.4, 1.5, 10], learn=True),
    "ising-informed": replace(ISING, decoders=BOTH),
}


def draw_figures():
    FIGURES.mkdir(exist_ok=True)
    for name, experiment in EXPERIMENTS.items():
        result = run(experiment)
        for subject in ["message"] if experiment.decoders == BOTH else ["message", "image"]:
            svg = result.to_svg(f"{subject}_ber")
            (FIGURES / f"{name}-{subject}.svg").write_text(svg, encoding="utf-8")


def print_table(base, settings, columns):
    """Print a row for each (α, rate, dB). A column names a field and a change to `base`."""
    lines = []
    for alpha, rate, ebn0_db in settings:
        experiment = replace(base, alphas=[alpha], rates=[rate], ebn0_db=[ebn0_db])
        cells = [
            f"{getattr(run(replace(experiment, **change)).points[0], field):.4f}"
            for field, change in columns.values()
        ]
        lines.append([alpha, rate, f"{ebn0_db} dB", *cells])
    print(harness.markdown(["α", "Rate", "Eb/N0", *columns], lines), end="\n\n", flush=True)


def print_tables():
    def measured(**change):
        return "message_ber", change

    theory = "theory_message_ber", {"trials": 2}
    print_table(
        INFINITE_RANGE,
        [(1.5, 0.125, -2), (1.5, 0.5, 0), (1.5, 0.5, 4), (1.5, 1, 4), (1.5, 1, 6)],
        {
            "Theory": theory,
            "`amp`": measured(),
            "`amp`, σ and α learnt": measured(learn=True),
            "`gibbs`": measured(method="gibbs", trials=10),
            "`correlation`": measured(method="correlation"),
            "Image, theory": ("theory_image_ber", {"trials": 2}),
            "Image, `amp`": ("image_ber", {}),
        },
    )
    print_table(
        ISING,
        [(1.5, 0.25, 0), (1.5, 0.5, 0), (1.5, 1, 4)],
        {
            "Blind": measured(),
            "Blind, σ and α learnt": measured(learn=True),
            "Informed": measured(decoders=["informed"]),
        },
    )
    print_table(
        INFINITE_RANGE,
        [(1.5, 0.5, 0), (1.5, 1, 4), (1, 0.5, 0), (1, 1, 8), (1, 1, 10), (1, 1, 14), (1, 1, 100)],
        {
            "Random": measured(),
            "Orthogonal": measured(codes="orthogonal"),
            "Orthogonal, `block=128`": measured(codes="orthogonal", block=128),
        },
    )


if __name__ == "__main__":
    draw_figures()
    print_tables()
