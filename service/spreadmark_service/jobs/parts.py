"""How a job of copies is cut into parts, which any number of workers take from the queue."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

# Each part decodes and studies its photo again, which costs as much as two or three copies.
_FEWEST_COPIES = 6
# Other jobs get their turn between parts.
_MOST_COPIES = 48
# No part is more than this share of what is left, so that the workers finish close together.
_LARGEST_SHARE = 1 / 4


class Part(NamedTuple):
    """One photo for some people, each known by their place in the request."""

    photo: int
    people: slice


def cut(photos: int, people: int) -> Iterator[Part]:
    """Yield parts that hold each copy once."""
    for photo in range(photos):
        size = min(_LARGEST_SHARE * (photos - photo) * people, _MOST_COPIES)
        count = max(1, min(math.ceil(people / size), people // _FEWEST_COPIES))
        edges = (people * number // count for number in range(count + 1))
        yield from (Part(photo, slice(*pair)) for pair in itertools.pairwise(edges))
