"""Print the tables of error rates in docs/error-rates.md, and hold them to theory."""

import sys
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from benchmarks import harness
from benchmarks.harness import Row
from spreadmark import binary
from spreadmark.simulation import Experiment, run

INFINITE_RANGE = Experiment(trials=50, seed=1)
ISING = replace(INFINITE_RANGE, prior="ising", width=256, height=256, block=16, trials=10)
SHRUNK = harness.sized({}, {"width": 32, "height": 32, "trials": 2, "sweeps": 10})
# A measured rate may differ from theory by this share, or by this many standard errors.
MOST_SHARE_OFF, MOST_STANDARD_ERRORS = 0.1, 3


def print_table(base, settings, columns, digits=4):
    """Print a row for each (α, rate, dB). A column names a field and a change to `base`.

    Return the points, by setting and by column.
    """
    lines, points = [], {}
    for alpha, rate, ebn0_db in settings:
        experiment = replace(base, alphas=[alpha], rates=[rate], ebn0_db=[ebn0_db])
        row = points[alpha, rate, ebn0_db] = {
            name: run(replace(experiment, **change | SHRUNK)).points[0]
            for name, (_, change) in columns.items()
        }
        cells = [f"{getattr(row[name], field):.{digits}f}" for name, (field, _) in columns.items()]
        lines.append([alpha, rate, f"{ebn0_db} dB", *cells])
    print(harness.markdown(["α", "Rate", "Eb/N0", *columns], lines), end="\n\n", flush=True)
    return points


def theory_rows(points, columns):
    """Hold each of the columns, which maps to "message" or "image", to its own theory."""
    for (alpha, rate, ebn0_db), row in points.items():
        for column, part in columns.items():
            measured, error, expected = (
                getattr(row[column], name)
                for name in (f"{part}_ber", f"{part}_ber_error", f"theory_{part}_ber")
            )
            work = f"α {alpha}, rate {rate}, {ebn0_db} dB, {column}: distance from theory"
            most = max(MOST_SHARE_OFF * expected, MOST_STANDARD_ERRORS * error)
            yield Row(work, abs(measured - expected), "", at_most=most)


def model_rows():
    def measured(**change):
        return "message_ber", change

    theory = "theory_message_ber", {"trials": 2}
    points = print_table(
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
    yield from theory_rows(
        points, {"`amp`": "message", "`amp`, σ and α learnt": "message", "Image, `amp`": "image"}
    )
    points = print_table(
        ISING,
        [(1.5, 0.25, 0), (1.5, 0.5, 0), (1.5, 1, 4)],
        {
            "Blind": measured(),
            "Blind, σ and α learnt": measured(learn=True),
            "Informed": measured(decoders=["informed"]),
        },
    )
    blind, informed = (points[1.5, 0.5, 0][name].message_ber for name in ("Blind", "Informed"))
    yield Row("Ising, rate 0.5, 0 dB: blind", blind, "", "informed", informed, at_most=1.25)
    points = print_table(
        INFINITE_RANGE,
        [(1.5, 0.5, 0), (1.5, 1, 4), (1, 0.5, 0), (1, 1, 8), (1, 1, 10), (1, 1, 14), (1, 1, 100)],
        {
            "Random": measured(),
            "Orthogonal": measured(codes="orthogonal"),
            "Orthogonal, `block=128`": measured(codes="orthogonal", block=128),
        },
    )
    orthogonal = points[1.5, 1, 4]["Orthogonal"].message_ber
    yield Row("Orthogonal codes, α 1.5, rate 1, 4 dB", orthogonal, "", at_most=0.03)


def start_rows():
    def theory(start):
        return "theory_message_ber", {"trials": 2, "start": start}

    columns = {
        "Theory, cold": theory("cold"),
        "Measured, cold": ("message_ber", {}),
        "Theory, truth": theory("truth"),
        "Measured, truth": ("message_ber", {"start": "truth"}),
    }
    points = print_table(INFINITE_RANGE, [(1.5, 1, 4), (1, 1, 8), (0, 1.2, 9)], columns, digits=5)
    return theory_rows(points, {"Measured, cold": "message", "Measured, truth": "message"})


def likeliest_image(fields, alpha):
    """Return the exact peak of an Ising posterior, which is a minimum cut."""
    count, flat = fields.size, fields.ravel()
    pixel = np.arange(count).reshape(fields.shape)
    one = np.r_[pixel[1:].ravel(), pixel[:, 1:].ravel()]
    other = np.r_[pixel[:-1].ravel(), pixel[:, :-1].ravel()]
    white, black = np.full(count, count), np.full(count, count + 1)
    ends = np.r_[one, other, white, pixel.ravel()], np.r_[other, one, pixel.ravel(), black]
    costs = np.r_[np.full(2 * len(one), alpha), flat.clip(0), (-flat).clip(0)]
    graph = coo_array((np.rint(100 * costs).astype(np.int32), ends), (count + 2,) * 2).tocsr()
    left = graph - maximum_flow(graph, count, count + 1).flow
    left.eliminate_zeros()
    reached = breadth_first_order(left, count, return_predecessors=False)
    return np.where(np.isin(pixel, reached), 1, -1)


def print_told_alpha():
    """Take apart why a decoder that is told α = 10 restores an image badly."""
    base = replace(ISING, trials=2)
    decoders = {
        "`amp`, learnt": {"learn": True},
        "`amp`, told": {},
        "`amp`, told, truth": {"start": "truth"},
        "`gibbs`, told": {"method": "gibbs"},
        "`gibbs`, told, truth": {"method": "gibbs", "start": "truth"},
        "`amp`, told, 2000 sweeps": {"sweeps": 2000},
    }
    columns = {name: ("image_ber", change) for name, change in decoders.items()}
    print_table(base, [(alpha, 0.25, -4) for alpha in (0.4, 1.5, 10)], columns)
    plane = binary.sample(prior="ising", alpha=10, seed=1)
    signal = binary.attack(plane, ebn0_db=-4, seed=2)
    restored = binary.restore(signal, prior="ising", ebn0_db=-4)
    for alpha in restored.alpha, 10:
        wrong = np.mean(likeliest_image(signal / restored.sigma**2, alpha) != plane)
        print(f"With no mark, the exact likeliest image at α = {alpha:.2f} has BER {wrong:.3f}.")


if __name__ == "__main__":
    harness.parser(__doc__).parse_args()
    rows = [*model_rows(), *start_rows()]
    print_told_alpha()
    sys.exit(harness.report(rows))
