"""The Gaussian channel."""

import numpy as np

from spreadmark import _checks, photo
from spreadmark._images import MAX_PIXELS, ImageInput, file_bytes
from spreadmark._spreading.lanes import Floats
from spreadmark.natural._carrier import WHITE
from spreadmark.natural._host import Png, readable


def attack(
    image: ImageInput, *, sigma: float, seed: int | None = None, max_pixels: int = MAX_PIXELS
) -> Png:
    """Add Gaussian noise to every sample, and round and clip to 8 bits, as `photo.attack` does.

    Args:
        image: A file's bytes or path, an open file, a PIL image or an array.
        sigma: The noise's standard deviation, in levels.
        seed: Makes the noise repeatable.
        max_pixels: A larger image is refused.

    >>> noisy = attack(embed("photo.jpg", key="secret", text="hello"), sigma=4, seed=1)
    >>> decode(noisy, key="secret").text
    'hello'
    """
    deviation = _checks.number("sigma", sigma, 0, WHITE)
    noisy = photo.attack(
        file_bytes(readable(image)), sigma=deviation, seed=seed, max_pixels=max_pixels
    )
    return Png(noisy.data, noisy.width, noisy.height)


def gaussian(levels: Floats, sigma: float, random: np.random.Generator) -> Floats:
    """Do the same to an array of levels."""
    noisy = levels + np.float32(sigma) * random.standard_normal(levels.shape, np.float32)
    return np.rint(noisy, out=noisy).clip(0, WHITE, out=noisy)
