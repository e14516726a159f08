"""Hold the sampled theory and `binary.predict` to the decoder, and to the replica values.

A point counts where its error rate is over 0.002 and no phase transition is near.
"""

import itertools
import statistics
import sys
import time

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks import harness, photos
from benchmarks.harness import Row, sized
from spreadmark import binary, simulation, theory

LEAST_BER, MOST_FACTOR = 0.002, 1.15
SIDE = sized(512, 64)
ALPHAS = sized((0.2, 0.4, 0.8, 1.2, 1.5, 2), (1.5,))
RATES = sized((0.125, 0.25, 0.5, 0.75, 1), (0.5,))
NOISES = sized((-6, -4, -2, 0, 2, 4, 6), (0,))
OWN_SETTINGS = sized(((0.125, -4), (0.5, 0), (0.5, 3), (1, 2), (1, 4)), ((0.5, 0),))
PARTS = "message_ber", "image_ber"


def worst_rows(work, cases, most):
    """Yield the largest factor for each part, from (setting, near, part, expected, found)."""
    for part in PARTS:
        own = [case for case in cases if case[2] == part and max(case[3:]) > LEAST_BER]
        factors = {
            setting: max(expected, found) / min(expected, found)
            for setting, near, _, expected, found in own
            if not near
        }
        worst = max(factors, key=factors.get)
        print(f"{work}, {part}: median {statistics.median(factors.values()):.3f}, worst at {worst}")
        counts = f"{len(factors)} points, without {len(own) - len(factors)} near a transition"
        yield Row(f"{work}, {part}: worst factor of {counts}", factors[worst], "", at_most=most)


def ising_rows(learn):
    experiment = simulation.Experiment(
        prior="ising", alphas=ALPHAS, rates=RATES, ebn0_db=NOISES, width=SIDE, height=SIDE,
        trials=sized(4, 2), learn=learn, seed=1,
    )  # fmt: skip
    cases = [
        (
            (p.alpha, p.rate, p.ebn0_db),
            p.near_transition,
            part,
            getattr(p, f"theory_{part}"),
            getattr(p, part),
        )
        for p in simulation.run(experiment).points
        for part in PARTS
    ]
    return worst_rows(f"Ising theory, α and σ {'learnt' if learn else 'told'}", cases, MOST_FACTOR)


def infinite_range_rows():
    """Measure what has a closed form."""
    cases = []
    for alpha in sized((0.5, 1.2, 1.5, 2), (1.5,)):
        setting = {"prior": "infinite_range", "alpha": alpha}
        plane = binary.sample(**setting, width=2 * SIDE, height=2 * SIDE, seed=1)
        for rate, ebn0_db in OWN_SETTINGS:
            found = binary.predict(plane, **setting, rate=rate, ebn0_db=ebn0_db)
            exact = theory.ber(**setting, rate=rate, ebn0_db=ebn0_db)
            cases += [
                (
                    (alpha, rate, ebn0_db),
                    found.near_transition,
                    part,
                    getattr(exact, part),
                    getattr(found, part),
                )
                for part in PARTS
            ]
    return worst_rows("Infinite range, measured against replica", cases, 1.03)


def smoothing(noisy, variance):
    """A denoiser that is no posterior mean of any prior."""
    return np.tanh(noisy / (variance + 0.5) + 2 * gaussian_filter(noisy, 1.5))


def decoded_rates(plane, rate, ebn0_db, options, seed):
    bits = np.random.default_rng(seed).integers(2, size=int(rate * plane.size))
    marked = binary.embed(plane, key=f"key {seed}", bits=bits, rate=rate)
    decoded = binary.decode(
        binary.attack(marked.signal, ebn0_db=ebn0_db, seed=seed), key=f"key {seed}", rate=rate,
        ebn0_db=ebn0_db, expected_bits=bits, include_image=True, **options,
    )  # fmt: skip
    return decoded.ber, np.mean(decoded.plane != plane)


def own_rows(work, planes, **options):
    cases = []
    for (name, plane), (rate, ebn0_db) in itertools.product(planes.items(), OWN_SETTINGS):
        expected = binary.predict(plane, rate=rate, ebn0_db=ebn0_db, **options)
        trials = [decoded_rates(plane, rate, ebn0_db, options, seed) for seed in range(sized(4, 1))]
        cases += [
            ((name, rate, ebn0_db), expected.near_transition, part, getattr(expected, part), found)
            for part, found in zip(PARTS, np.mean(trials, axis=0), strict=True)
        ]
    return worst_rows(work, cases, MOST_FACTOR)


def standard_error_rows():
    """Compare the standard errors that are reported with the spread over seeds."""
    for alpha in sized((0.4, 1.5), (1.5,)):
        points = [
            theory.ber(prior="ising", alpha=alpha, rate=1, ebn0_db=3, seed=seed)
            for seed in range(sized(40, 2))
        ]
        for part in PARTS:
            spread = statistics.stdev(getattr(point, part) for point in points)
            reported = statistics.mean(getattr(point, f"{part}_error") for point in points)
            work = f"α {alpha}, {part}: spread over {len(points)} seeds"
            yield Row(work, spread, "", "standard error", reported, at_least=0.7, at_most=1.35)


def time_rows():
    """Use processor time, so that threads favour neither."""
    plane = binary.sample(prior="ising", width=sized(1000, 64), height=sized(1000, 64), seed=1)
    bits = np.random.default_rng(0).integers(2, size=plane.size // 2)
    signal = binary.attack(binary.embed(plane, key="k", bits=bits, rate=0.5), ebn0_db=0, seed=2)
    noises = np.arange(-4, 10.1, sized(0.5, 20)).tolist()
    works = (
        lambda: binary.decode(signal, key="k", rate=0.5, bit_count=len(bits), prior="ising"),
        lambda: theory.curve(prior="ising", rates=[0.5], ebn0_db=noises),
    )

    def seconds(work):
        start = time.process_time()
        work()
        return time.process_time() - start

    decode, curve = np.median([list(map(seconds, works)) for _ in range(sized(7, 1))], axis=0)
    yield Row(
        f"An Ising curve of {len(noises)} points", curve, "s", "a decode of 1 MP", decode, at_most=5
    )


if __name__ == "__main__":
    parser = photos.parser(__doc__, tiny_size=(96, 64))
    parser.add_argument("--every", type=int, default=6, help="take only every so many photos")
    options = parser.parse_args()
    files = list(photos.load(options.folder).items())[:: options.every]
    planes = {name: binary.binarize(file, method="threshold") for name, file in files}
    planes["a sample"] = binary.sample(prior="ising", alpha=0.8, width=SIDE, height=SIDE, seed=1)
    rows = [
        *ising_rows(learn=False),
        *ising_rows(learn=True),
        *infinite_range_rows(),
        *own_rows("Own planes, told α = 0.8", planes, prior="ising", alpha=0.8),
        *own_rows("Own planes, prior learnt", planes),
        *own_rows("Own planes, own denoiser", planes, denoiser=smoothing),
        *standard_error_rows(),
        *time_rows(),
    ]
    sys.exit(harness.report(rows))
