"""How files are built from segments, chunks, directories and boxes, whatever those mean."""

from collections.abc import Iterable
from itertools import islice
from typing import TypeVar

_Part = TypeVar("_Part")

# A PNG at the pixel limit has about 200,000 chunks of the usual 8 KB.
MOST_PARTS = 1 << 18


def listed(parts: Iterable[_Part]) -> list[_Part]:
    """List a file's parts. Millions of empty ones would take far more memory than the file."""
    found = list(islice(parts, MOST_PARTS + 1))
    if len(found) > MOST_PARTS:
        raise ValueError("it has too many parts")
    return found
