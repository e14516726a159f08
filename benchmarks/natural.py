"""The model on natural images: its error rates, their prediction, what it restores, and its cost.

It takes a few minutes on photos of 768 x 512. `--crop` cuts larger ones down.
"""

import functools
import itertools
import multiprocessing
import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks import harness, photos
from benchmarks.harness import Row
from spreadmark import InvalidValueError, binary, natural

RATE, PAYLOAD_BYTES = 0.125, harness.sized(2000, 100)
# For a PSNR and a noise, the most that the median and the mean error rate may be.
TARGETS = {(40, 0): (0.0002, 0.009), (36, 2): (0.0016, 0.008)}
LEAST_BER_TO_FORECAST, MOST_FORECAST_ERROR = 0.001, 1.5
SIGMAS = harness.sized((0, 2, 4, 8), (8,))
LEAST_BER_TO_PREDICT, MOST_PREDICTION_ERROR = 0.002, 1.3
# Most photos fill their frame at 40 dB, so a fainter mark is tried too.
CAPACITY_PSNRS, MOST_CAPACITY_ERROR = harness.sized((40, 46), (46,)), 1.1
# Near the limit, the key and the bytes decide. A size is accepted if all of these draws are.
DRAWS_AT_CAPACITY, DRAWS_ABOVE = harness.sized((3, 30), (1, 1))
LEAST_RESTORED_PERCENT = 100 * 23 / 24
MOST_TIME_OVER_BINARY = 15
SIDES = harness.sized({1: 1000, 4: 2000, 10: 3162}, {1: 128, 4: 256})


def filled(host, key, random, psnr=40):
    bits = random.integers(2, size=int(RATE * host.size))
    return natural.embed(host, key=key, bits=bits, psnr=psnr), bits


def error_rows(hosts, key, random):
    misses = []
    for (psnr, sigma), (median, mean) in TARGETS.items():
        bers = []
        for number, host in enumerate(hosts):
            marked, bits = filled(host, f"{key} {number}", random, psnr)
            noisy = natural.attack(marked, sigma=sigma, seed=int(random.integers(2**32)))
            read = natural.decode(noisy, key=f"{key} {number}", psnr=psnr, expected_bits=bits)
            bers.append(read.ber)
            if read.ber > LEAST_BER_TO_FORECAST:
                misses.append(max(read.ber / read.estimated_ber, read.estimated_ber / read.ber))
        setting = f"BER at {psnr} dB, σ = {sigma} and learnt"
        yield Row(f"{setting}, median", statistics.median(bers), "", at_most=median)
        yield Row(f"{setting}, mean", statistics.mean(bers), "", at_most=mean)
    if misses:
        work = f"`estimated_ber` is off by a factor, worst of {len(misses)}"
        yield Row(work, max(misses), "", at_most=MOST_FORECAST_ERROR)


def prediction_rows(kind, hosts, random):
    misses = []
    for host in hosts:
        run = natural.simulate([host], sigmas=SIGMAS, seed=int(random.integers(2**32)))
        for point in run.points:
            if point.message_ber > LEAST_BER_TO_PREDICT:
                ratio = natural.predict(host, sigma=point.sigma).message_ber / point.message_ber
                misses.append(max(ratio, 1 / ratio))
    if misses:
        work = f"`message_ber` in {kind} is off by a factor"
        yield Row(f"{work}, median", statistics.median(misses), "")
        yield Row(f"{work}, worst of {len(misses)}", max(misses), "", at_most=MOST_PREDICTION_ERROR)


def is_accepted(host, psnr, size, draws, random):
    try:
        for _ in range(draws):
            natural.embed(host, key=random.bytes(8).hex(), payload=random.bytes(size), psnr=psnr)
    except InvalidValueError:
        return False
    return True


def capacity_rows(kind, hosts, random):
    cases, above, below = list(itertools.product(hosts, CAPACITY_PSNRS)), 0, 0
    for host, psnr in cases:
        size = natural.predict(host, psnr=psnr).capacity_bytes
        above += size and not is_accepted(host, psnr, size, DRAWS_AT_CAPACITY, random)
        below += is_accepted(host, psnr, int(size * MOST_CAPACITY_ERROR) + 1, DRAWS_ABOVE, random)
    work = f"`capacity_bytes` in {kind}"
    yield harness.share_row(f"{work} is refused", above, len(cases), at_most=0)
    yield harness.share_row(f"{work} is over 10% too low", below, len(cases), at_most=0)


def is_read_and_restored(host, key, payload):
    try:
        marked = natural.embed(host, key=key, payload=payload)
    except InvalidValueError as refusal:
        print(refusal, file=sys.stderr)
        return False
    read = natural.decode(marked.data, key=key, include_image=True)
    wrong = read.to_array() != host
    only_clipped = (
        wrong.sum() <= marked.clipped and np.isin(marked.to_array()[wrong], (0, 255)).all()
    )
    return bool(read.payload == payload and read.exact and only_clipped)


def time_rows(hosts, key, random):
    """The yardstick is `binary` at its quickest: an image from its prior, with no noise."""
    height, width = hosts[0].shape
    bits = random.integers(2, size=int(RATE * height * width))
    signal = binary.embed(binary.sample(width=width, height=height, seed=1), key=key, bits=bits)
    file = binary.write_signal(signal).data
    works = {"binary": functools.partial(binary.decode, file, key=key, bit_count=len(bits))}
    for number, host in enumerate(hosts):
        marked, bits = filled(host, key, random)
        works[number] = functools.partial(natural.decode, marked.data, key=key, bit_count=len(bits))
    seconds = harness.medians(works, runs=3)
    row = functools.partial(
        Row, yardstick="`binary`", baseline=seconds.pop("binary"), at_most=MOST_TIME_OVER_BINARY
    )
    yield row("Decoding a PNG, median", statistics.median(seconds.values()))
    yield row("Decoding a PNG, slowest", max(seconds.values()))


def _memory_of(work):
    natural.warm_up()
    return harness.added_memory(work)


def growth_rows(host, key, random, folder):
    """One photo is mirrored to each size, so that all are equally hard to read."""
    works, memory = {}, {}
    for megapixels, side in SIDES.items():
        large = np.pad(host[:500, :500], (0, side), mode="symmetric")[:side, :side]
        marked, bits = filled(large, key, random)
        path = marked.save(Path(folder, f"{megapixels}.png"))
        works[megapixels] = functools.partial(natural.decode, path, key=key, bit_count=len(bits))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            memory[megapixels] = fresh.submit(_memory_of, works[megapixels]).result()
    costs = {"time": ("s", harness.medians(works, runs=3)), "memory": ("MB", memory)}
    for what, (unit, cost) in costs.items():
        for size in list(SIDES)[1:]:
            work = f"Decoding {what} per MP at {size} MP"
            yield Row(work, cost[size] / size, unit, "at 1 MP", cost[1], harness.MOST_GROWTH)


def middle(file, crop):
    image = photos.displayed(file.read_bytes())
    width, height = map(min, image.size, crop or image.size)
    left, top = (image.width - width) // 2, (image.height - height) // 2
    return image.crop((left, top, left + width, top + height))


def rows(images, seed, *, growth):
    hosts = [np.asarray(image.convert("L")) for image in images]
    key, random = f"benchmark {seed}", np.random.default_rng(list(seed.encode()))
    yield from error_rows(hosts, key, random)
    restored = sum(is_read_and_restored(host, key, random.bytes(PAYLOAD_BYTES)) for host in hosts)
    work = f"{PAYLOAD_BYTES:,} bytes read and the original restored"
    yield harness.share_row(work, restored, len(hosts), at_least=LEAST_RESTORED_PERCENT)
    yield from time_rows([host for host in hosts if host.size == hosts[0].size], key, random)
    for kind, pictures in ("grey", hosts), ("colour", [np.asarray(image) for image in images]):
        yield from prediction_rows(kind, pictures, random)
        yield from capacity_rows(kind, pictures, random)
    if growth:
        with tempfile.TemporaryDirectory() as folder:
            yield from growth_rows(hosts[0], key, random, folder)


if __name__ == "__main__":
    parser = photos.parser(__doc__)
    parser.add_argument("--no-growth", action="store_true", help="leave out the large pictures")
    parser.add_argument(
        "--crop", nargs=2, type=int, metavar=("WIDTH", "HEIGHT"), help="use each photo's middle"
    )
    options = parser.parse_args()
    if not (found := sorted(options.folder.glob("*.png"))):
        parser.error(f"{options.folder} holds no PNG file.")
    images = [middle(file, options.crop) for file in found]
    sys.exit(harness.report(rows(images, options.seed, growth=not options.no_growth)))
