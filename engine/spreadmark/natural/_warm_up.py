"""Compile ahead of the first request."""

import numpy as np

from spreadmark.natural._embed import embed


def warm_up() -> None:
    """Compile every kernel of the model on natural images, or load it from the cache.

    >>> warm_up()
    """
    embed(np.full((64, 64), 128, np.uint8), key="-", text="-")  # which reads the message back
