"""Compile the photo kernels ahead of their first use."""

import numpy as np
from PIL import Image

from spreadmark.photo._decode import decode
from spreadmark.photo._edits.basic import saved
from spreadmark.photo._embed import embed


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no later call waits for that."""
    ramp = np.add.outer(np.arange(96), np.arange(96))
    for levels in (ramp.astype(np.uint8), ramp.astype(np.uint16) << 8):
        marked = embed(saved(Image.fromarray(levels), "png"), key="warm", payload="up")
    decode(marked.data, key="cold")
