"""Raw messages, as strings of 0 and 1."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spreadmark.binary._model.planes import to_plane
from spreadmark.errors import InvalidValueError

Bits: TypeAlias = str | NDArray[Any]


def parse_bits(name: str, bits: Bits) -> NDArray[np.int8]:
    """Return ±1 for a string of 0 and 1, in which white space is ignored, or an array of them."""
    if isinstance(bits, str):
        digits = "".join(bits.removeprefix("\ufeff").split()).encode("ascii", "replace")
        values = np.frombuffer(digits, np.uint8) - np.uint8(ord("0"))
    else:
        values = np.ravel(bits)
    if not values.size:
        raise InvalidValueError(f"{name} is empty. Give at least one 0 or 1.")
    ones = values == 1
    valid = ones | (values == 0)
    if not valid.all():
        raise InvalidValueError(
            f"{name} must hold only 0 and 1, but item {valid.argmin() + 1} is something else."
        )
    return to_plane(ones)


def format_bits(signs: NDArray[np.int8]) -> str:
    return ((signs > 0).view(np.uint8) + np.uint8(ord("0"))).tobytes().decode("ascii")


def check_fit(count: int, capacity: int) -> None:
    if count > capacity:
        raise InvalidValueError(
            f"The message has {count} bits, but the capacity of this image at this rate is "
            f"{capacity} bits. Use a shorter message, a larger image or a higher rate.",
            "message_too_long",
        )
