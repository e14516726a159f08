"""The time of a theory point, and how a decode's time and memory grow with the image."""

import functools
import itertools
import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks import harness
from benchmarks.harness import Row
from spreadmark import binary, theory

KEY = "benchmark"
# The rate, Eb/N0 and α. Coupled codes are measured where they need their waves.
SETTINGS = {"random": (0.5, 4, 1.5), "coupled": (1, 8, 0)}
SIDES = harness.sized({1: 1000, 4: 2000, 10: 3162}, {1: 128, 4: 256})


def theory_rows():
    """Time the paper's settings. None of them is at a phase transition."""
    grid = itertools.product((0.125, 0.5, 1), (-4, 0, 4, 8, 12), ("blind", "informed"))
    points = {
        (rate, noise, decoder): functools.partial(
            theory.ber, rate=rate, ebn0_db=noise, decoder=decoder
        )
        for rate, noise, decoder in grid
    }
    times = [1000 * seconds for seconds in harness.medians(points).values()]
    return [
        Row(f"Theory point, median of {len(times)}", np.median(times), "ms", at_most=20),
        Row("Theory point, slowest", max(times), "ms", at_most=20),
    ]


def _decode(path, prior, codes):
    signal = path.read_bytes()
    slots = int(SETTINGS[codes][0] * binary.read_signal(signal).size)
    binary.decode(
        signal, key=KEY, rate=SETTINGS[codes][0], codes=codes, prior=prior, bit_count=slots
    )


def _memory_of_decode(path, prior, codes):
    binary.warm_up()
    return harness.added_memory(functools.partial(_decode, path, prior, codes))


def growth_rows(prior, codes, folder):
    """Compare the cost of a megapixel in larger images with its cost in the smallest."""
    paths, memory, (rate, ebn0_db, alpha) = {}, {}, SETTINGS[codes]
    for megapixels, side in SIDES.items():
        plane = binary.sample(prior=prior, alpha=alpha, width=side, height=side, seed=1)
        bits = np.random.default_rng(0).integers(2, size=int(rate * plane.size))
        marked = binary.embed(plane, key=KEY, bits=bits, rate=rate, codes=codes)
        paths[megapixels] = path = Path(folder, f"{megapixels}.npy")
        np.save(path, binary.attack(marked.signal, ebn0_db=ebn0_db, seed=2))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            memory[megapixels] = fresh.submit(_memory_of_decode, path, prior, codes).result()
    works = {size: functools.partial(_decode, path, prior, codes) for size, path in paths.items()}
    runs = 1 if codes == "coupled" else 5
    costs = {"time": ("s", harness.medians(works, runs=runs)), "memory": ("MB", memory)}
    return [
        Row(
            f"Decoding {what} per MP at {size} MP, {prior}, {codes} codes",
            cost[size] / size,
            unit,
            yardstick="at 1 MP",
            baseline=cost[1],
            at_most=harness.MOST_GROWTH,
        )
        for what, (unit, cost) in costs.items()
        for size in list(SIDES)[1:]
    ]


if __name__ == "__main__":
    harness.parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        cases = ("infinite_range", "random"), ("ising", "random"), ("infinite_range", "coupled")
        growth = [row for case in harness.first(cases) for row in growth_rows(*case, folder)]
    sys.exit(harness.report([*theory_rows(), *growth]))
