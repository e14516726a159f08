"""How files are built from segments, chunks, directories and boxes, whatever those mean."""

from collections.abc import Iterable
from itertools import islice
from typing import TypeVar

from spreadmark.errors import UnsupportedImageError

_Part = TypeVar("_Part")

# A PNG at the pixel limit has about 200,000 chunks of the usual 8 KB.
MOST_PARTS = 1 << 18


def listed(parts: Iterable[_Part], most: int = MOST_PARTS) -> list[_Part]:
    """List a file's parts. Millions of empty ones would take far more memory than the file."""
    found = list(islice(parts, most + 1))
    require_at_most(most, len(found), "parts")
    return found


def require_at_most(most: int, count: int, parts: str) -> None:
    if count > most:
        raise UnsupportedImageError(
            f"The file has too many {parts}: over {most:,}, which no ordinary image has. "
            "Save it afresh in an image editor.",
            "damaged_image",
        )
