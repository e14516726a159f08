"""Pictures and bits that the tests of `natural` share."""

import functools

import numpy as np

from tests.pictures import scene

KEY = "thé key"


@functools.cache
def _scene(width, height):
    return scene(width, height)


def colour(width=200, height=150):
    return np.array(_scene(width, height))


def grey(width=200, height=150, grain=0):
    """`grain` is white noise that is part of the picture, and makes it harder to read."""
    levels = np.asarray(_scene(width, height).convert("L"))
    noise = grain * np.random.default_rng(7).standard_normal(levels.shape)
    return np.rint(levels + noise).clip(0, 255).astype(np.uint8)


def filling(host, rate=0.125):
    """Return random bits that fill a picture."""
    return np.random.default_rng(1).integers(2, size=int(rate * host.shape[0] * host.shape[1]))


def counting_error(ber, count):
    return 4 * (ber * (1 - ber) / count) ** 0.5 + 1 / count
