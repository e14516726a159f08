"""Copies whose true place in their original is known."""

import numpy as np
from PIL import Image
from scipy.ndimage import map_coordinates

from spreadmark._images import MAX_PIXELS
from spreadmark._imaging.maps import grid
from spreadmark._registration.pictures import Leak, read_original
from spreadmark._sources.pictures import SourcePicture
from tests.pictures import saved, scene

PICTURE = scene(640, 480, seed=3).convert("L")


def as_copy(image, name="PNG", **options):
    return Leak(saved(image, name, **options), MAX_PIXELS)


def as_original(image=PICTURE):
    return read_original(SourcePicture(saved(image)), MAX_PIXELS)


def seen_through(source_of, size, image=PICTURE):
    """Draw a copy with a resampler that is not the engine's."""
    x, y = np.moveaxis(source_of(grid(*size) + 0.5) - 0.5, 2, 0)
    levels = map_coordinates(np.asarray(image, float), (y, x), mode="nearest")
    return Image.fromarray(np.rint(levels).clip(0, 255).astype(np.uint8))


def errors(warp, source_of, size):
    """Return how far off a warp is, in the original's pixels, all over what the two share."""
    places = (grid(*size)[8:-8:8, 8:-8:8] + 0.5).reshape(-1, 2)
    truth = source_of(places)
    inside = ((truth > 0) & (truth < PICTURE.size)).all(axis=1)
    return np.linalg.norm(warp(places) - truth, axis=1)[inside]


def never():
    """Stand in for a caller who might cancel the work."""
