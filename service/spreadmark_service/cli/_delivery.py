"""What other commands know of the folder that `mark --recipients` fills."""

from typing import NamedTuple

from spreadmark.copies import is_folder as is_delivery

__all__ = ["Entry", "is_delivery"]


class Entry(NamedTuple):
    """A row of the manifest."""

    recipient: str
    input: str
    output: str
    sha256: str
