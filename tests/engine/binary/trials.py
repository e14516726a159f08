"""Marked and attacked signals whose truth is known."""

import math
from dataclasses import dataclass

import numpy as np

from spreadmark import binary

KEY = "a key for tests"


def random_bits(count, seed=0):
    return np.random.default_rng(seed).integers(2, size=count)


def plane(side=256, *, sign=1, **options):
    """A square sample of a prior, mostly of the colour `sign`."""
    drawn = binary.sample(**{"width": side, "height": side, "seed": 1} | options)
    return drawn if drawn.mean() * sign > 0 else -drawn


@dataclass
class Trial:
    plane: np.ndarray
    bits: np.ndarray
    signal: np.ndarray
    scheme: dict

    def decode(self, **options):
        known = {"key": KEY, "expected_bits": self.bits, "include_image": True, **self.scheme}
        return binary.decode(self.signal, **known | options)

    def image_ber(self, decoded):
        return np.mean(decoded.plane != self.plane)


def trial(image, *, rate, ebn0_db, bit_count=None, seed=2, **scheme):
    """Fill `image` with random bits, and add noise."""
    bits = random_bits(bit_count or int(rate * image.size), seed)
    marked = binary.embed(image, key=KEY, bits=bits, rate=rate, **scheme)
    signal = binary.attack(marked.signal, ebn0_db=ebn0_db, seed=seed + 1)
    return Trial(image, bits, signal, {"rate": rate, **scheme})


def agrees(measured, expected, count, share):
    """Within `share` of the expected rate, or four standard errors of `count` independent bits."""
    return abs(measured - expected) <= max(share * expected, 4 * math.sqrt(expected / count))
