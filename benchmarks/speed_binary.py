"""Blind decoding of a megapixel over HTTP, beside the matrix products that plain AMP needs."""

import functools
import time

import numpy as np

from benchmarks import harness
from spreadmark import binary

SIDE, RATE, EBN0_DB, KEY = harness.sized(1024, 128), 0.5, 4, "benchmark"
BITS = np.random.default_rng(0).integers(2, size=int(RATE * SIDE**2))
# The prior that draws the image, the prior that the decoder assumes, and the codes.
CASES = {
    "random": ("infinite_range", "infinite_range", "random"),
    "orthogonal": ("infinite_range", "infinite_range", "orthogonal"),
    "ising": ("ising", "ising", "random"),
    "ising, same signal": ("infinite_range", "ising", "random"),
}
MOST_ERRORS = harness.sized(0.0017, 0.01)  # theory's 0.0014, and a fifth


def _signal_file(prior, codes):
    plane = binary.sample(prior=prior, width=SIDE, height=SIDE, seed=1)
    marked = binary.embed(plane, key=KEY, bits=BITS, rate=RATE, codes=codes)
    return binary.write_signal(binary.attack(marked.signal, ebn0_db=EBN0_DB, seed=2), "npy").data


def _post(client, file, fields):
    reply = client.post("/v1/binary/decode", files={"image": file}, data=fields)
    return reply.raise_for_status().json()["bits"]


def rows(client, runs=15):
    """Return the rows of the speed table. `client` leads to a warm service."""
    left = np.random.default_rng(0).standard_normal((1024, 512), np.float32)
    right = left.T.copy()
    works = {
        "products": lambda: [np.matmul(left, right).size for _ in range(22)],
        "rest": lambda: time.sleep(0.3),  # BLAS's threads spin for a while after their work
    }
    for name, (drawn, assumed, codes) in CASES.items():
        file = _signal_file(drawn, codes)
        fields = {
            "key": KEY,
            "rate": RATE,
            "codes": codes,
            "prior": assumed,
            "bit_count": BITS.size,
        }
        works[name] = functools.partial(_post, client, file, fields)
        works[name, "library"] = functools.partial(binary.decode, file, **fields)
        works[name, "coding"] = functools.partial(binary.read_signal, file)
        errors = np.mean(np.frombuffer(works[name]().encode(), np.uint8) - ord("0") != BITS)
        if errors > MOST_ERRORS:
            raise RuntimeError(f"The decoder's BER is {errors:.4f} in the case '{name}'.")
    seconds = harness.medians(works, runs=runs)
    row = functools.partial(harness.http_row, seconds)
    products, plain = "22 float32 products", "infinite range"
    return [
        row("Blind decode, 1 MP npy, random codes", "random", products, "products", 1.3),
        row("The same, orthogonal codes", "orthogonal", products, "products", 0.45),
        row("The same, Ising prior and image", "ising", plain, "random", 2),
        row("The same, Ising prior alone", "ising, same signal", plain, "random", 2),
    ]
