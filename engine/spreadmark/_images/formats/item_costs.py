"""What decoding a HEIC or AVIF file takes, which its primary picture's size need not show."""

import functools
import math
from collections.abc import Collection, Iterator

from spreadmark._images.containers.bitstreams import av1_pixels, hevc_pixels
from spreadmark._images.containers.boxes import Container
from spreadmark._images.formats.source import SECONDS_PER_PART

# A tile starts a decoder of its own, which costs as much as this many pixels.
_SMALLEST_TILE = 128 * 128
_DEEPEST = 8


def decoded_pixels(container: Container, numbers: Collection[int]) -> int:
    """Return the most pixels behind any of these items or their alpha, as the coded data says."""
    sequence_pixels = functools.cache(hevc_pixels)

    @functools.cache
    def count(number: int, depth: int) -> int:
        if depth > _DEEPEST:
            raise ValueError("its pictures are made of one another")
        item = container.items[number]
        if item.kind == b"av01":
            coded = av1_pixels(item.data)
        else:
            coded = sequence_pixels(item.find(b"hvcC"))
        inputs = item.references.get(b"dimg", [])
        tiles = sum(max(count(each, depth + 1), _SMALLEST_TILE) for each in inputs)
        return max(math.prod(item.size), coded, tiles)

    subjects = {n: item.references.get(b"auxl", []) for n, item in container.items.items()}
    beside = (n for n in subjects if any(subject in numbers for subject in subjects[n]))
    return max(count(each, 0) for each in (*numbers, *beside))


def extra_seconds(container: Container) -> float:
    parts = (
        1 + len(item.extents) + len(item.properties) + sum(map(len, item.references.values()))
        for item in container.items.values()
    )
    return sum(parts) * SECONDS_PER_PART


def tag_blocks(container: Container) -> Iterator[bytes]:
    yield from (item.data for item in container.items.values() if item.kind in (b"Exif", b"mime"))
