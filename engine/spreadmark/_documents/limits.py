"""How much one file may ask of us, with all the documents that it encloses."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self

from spreadmark.errors import TooLargeError

Quantity = Literal["pages", "objects", "pictures", "bytes unpacked", "XML elements"]

MOST: dict[Quantity, int] = {
    "pages": 10_000,
    "objects": 1_000_000,
    "pictures": 5_000,
    "bytes unpacked": 2 << 30,
    "XML elements": 5_000_000,
}
MOST_PARTS = 50_000
MOST_PART_BYTES = 512 << 20
"""Of one file in a package, unpacked, if it has to be held in memory."""
MOST_NESTING = 32
"""Of forms within forms, and the like."""
MOST_ENCLOSURES = 4
"""Of documents within documents."""


@dataclass(frozen=True)
class Budget:
    """Counts what opening a file takes."""

    max_pixels: int
    depth: int = 0
    _spent: dict[Quantity, int] = field(default_factory=dict)

    def spend(self, quantity: Quantity, count: int) -> None:
        self._spent[quantity] = self._spent.get(quantity, 0) + count
        if self._spent[quantity] > MOST[quantity]:
            raise over_limit(MOST[quantity], quantity)

    def enclosed(self) -> Self:
        """Return the same budget, for a document within this one."""
        if self.depth == MOST_ENCLOSURES:
            raise over_limit(MOST_ENCLOSURES, "levels of documents within documents")
        return replace(self, depth=self.depth + 1)


def over_limit(limit: int, quantity: str) -> TooLargeError:
    return TooLargeError(
        f"The document is over the limit of {limit:,} {quantity}. Split it, or export it again.",
        "document_too_large",
    )
