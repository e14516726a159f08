"""A picture, its recipients' copies, and what the tests do with them."""

import functools

import numpy as np
from PIL import Image

from spreadmark import photo
from tests.pictures import saved, scene

KEY = "a key for tracing"
NAMES = [f"Recipient {number}" for number in range(200)]
ORIGINAL = scene(720, 540, seed=3)


@functools.cache
def copy_for(number):
    marked = photo.embed(ORIGINAL, key=KEY, recipient=NAMES[number], strength="invisible")
    return marked.to_pil()


@functools.cache
def copy_without_a_layer(number):
    """This is what earlier releases made for a recipient."""
    its_id = photo.recipient_id(NAMES[number], KEY)
    return photo.embed(ORIGINAL, key=KEY, payload=its_id, strength="invisible").to_pil()


def jpeg(image, quality=75):
    return saved(image, "JPEG", quality=quality)


def from_levels(levels):
    return Image.fromarray(np.rint(levels).clip(0, 255).astype(np.uint8))


def with_the_mark_of(marked, original, other):
    """Return `other` with all that marking added to `original`."""
    return from_levels(np.asarray(marked, float) - np.asarray(original) + np.asarray(other))


def traced(leak, original=ORIGINAL, names=NAMES):
    return photo.trace(leak, names, key=KEY, original=original)


def named(trace):
    return [match.recipient for match in trace.matches]


def led(trace):
    return [lead.recipient for lead in trace.leads]
