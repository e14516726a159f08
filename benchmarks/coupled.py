"""Coupled beside random codes on photos' parity planes: error rates, and the time of a decode.

Times are CPU times, so they count every core. `benchmarks.model` measures how they grow.
"""

import sys
import time

import numpy as np

from benchmarks import harness, photos
from benchmarks.harness import Row
from spreadmark import binary

# The rate, Eb/N0, and the most errors allowed on any photo. None is "10% more than random codes".
SETTINGS = [(1, 8, 5e-4), (1.5, 12, 1e-4), (1.7, 20, 1e-4), (0.5, 0, None)]
MOST_TIME = 6


def trial(plane, key, rate, ebn0_db, codes, seed):
    """Return the error rate, the decoder's estimate of it, and the seconds it took."""
    bits = np.random.default_rng(seed).integers(2, size=int(rate * plane.size))
    scheme = {"key": key, "rate": rate, "codes": codes}
    signal = binary.embed(plane, bits=bits, **scheme).signal
    signal = binary.attack(signal, ebn0_db=ebn0_db, seed=seed)
    start = time.process_time()
    decoded = binary.decode(signal, expected_bits=bits, **scheme)
    return decoded.ber, decoded.estimated_ber, time.process_time() - start


def main():
    parser = photos.parser(__doc__, tiny_size=(128, 96))
    parser.add_argument("--every", type=int, default=1, help="take only every so many photos")
    options = parser.parse_args()
    files = list(photos.load(options.folder).values())[:: options.every]
    planes, lines, rows = [binary.binarize(file) for file in files], [], []
    binary.warm_up()
    for rate, ebn0_db, most in SETTINGS:
        pairs = [
            [
                trial(plane, f"{options.seed}/{n}", rate, ebn0_db, c, n)
                for c in ("random", "coupled")
            ]
            for n, plane in enumerate(planes)
        ]
        random, coupled = np.transpose(pairs, (1, 2, 0))
        bers = random[0].mean(), coupled[0].mean(), coupled[0].max(), coupled[1].mean()
        ratios = coupled[2] / random[2]
        times = f"{coupled[2].mean():.2f} s", f"{np.median(ratios):.1f}", f"{ratios.max():.1f}"
        lines.append([rate, f"{ebn0_db} dB", *(f"{ber:.2g}" for ber in bers), *times])
        name = f"Rate {rate}, {ebn0_db} dB"
        if most is None:
            worst = (coupled[0] / random[0]).max()
            rows.append(Row(f"{name}, worst BER over random codes'", worst, "", at_most=1.1))
        else:
            rows.append(Row(f"{name}, worst BER", coupled[0].max(), "", at_most=most))
        if (rate, ebn0_db, most) == SETTINGS[0]:
            timed = {"yardstick": "random codes", "baseline": random[2].mean()}
            rows.append(Row(f"{name}, a decode", coupled[2].mean(), **timed, at_most=MOST_TIME))
    heads = ["Rate", "Eb/N0", "Random", "Coupled", "Worst photo", "`estimated_ber`"]
    print(harness.markdown([*heads, "Time", "Over random", "At worst"], lines), end="\n\n")
    return harness.report(rows)


if __name__ == "__main__":
    sys.exit(main())
