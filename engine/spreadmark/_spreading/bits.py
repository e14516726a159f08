"""Messages as they are given: text, or the paper's raw s of eq. (1), as ±1 or as 0 and 1."""

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spreadmark import _checks
from spreadmark._spreading.lanes import Floats
from spreadmark.errors import InvalidValueError

Bits: TypeAlias = str | Sequence[int] | NDArray[Any]

_SIGNED = re.compile(r"(?:[+-]?1,?)++")


def parse_bits(name: str, bits: Bits) -> NDArray[np.int8]:
    """Return ±1 for 0s and 1s or for ±1: an array, or a string in which white space is ignored."""
    if isinstance(bits, str):
        digits = "".join(bits.removeprefix("\ufeff").split())
        if ("-" in digits or "+" in digits) and _SIGNED.fullmatch(digits):
            digits = digits.replace("-1", "0").replace("+", "").replace(",", "")
        values = np.frombuffer(digits.encode("ascii", "replace"), np.uint8) - np.uint8(ord("0"))
    else:
        values = _numbers(name, bits)
    if not values.size:
        raise InvalidValueError(f"{name} is empty. Give at least one 0 or 1.")
    ones = values == 1
    valid = ones | (values == (-1 if values.min() < 0 and values.all() else 0))
    if not valid.all():
        raise InvalidValueError(
            f"{name} must hold only 0 and 1, or only -1 and +1, but item {valid.argmin() + 1} is "
            "something else."
        )
    return to_signs(ones)


def _numbers(name: str, bits: Any) -> NDArray[Any]:
    try:
        values = np.ravel(bits)
        if values.dtype.kind in "biuf" and not isinstance(bits, bytearray):
            return values
        if values.dtype.kind == "O":
            return values.astype(np.float64)
    except (TypeError, ValueError):
        pass
    raise InvalidValueError(
        f"{name} must be a string, a list or an array of 0 and 1 or of ±1, not this "
        f"{type(bits).__name__}. For bytes, give numpy.unpackbits(numpy.frombuffer(data, 'uint8'))."
    )


def to_signs(ones: NDArray[np.bool_]) -> NDArray[np.int8]:
    """Return +1 for each true value and -1 for each false one."""
    return np.ascontiguousarray(ones.view(np.int8) * np.int8(2) - np.int8(1))


def format_bits(signs: NDArray[np.int8]) -> str:
    return ((signs > 0).view(np.uint8) + np.uint8(ord("0"))).tobytes().decode("ascii")


def error_rate(log_odds: Floats) -> float:
    """Return the expected share of wrong bits, given the log-odds that each is right."""
    return float((1 / (1 + np.exp(log_odds.clip(-80, 80)))).mean(dtype=np.float64))


def check_fit(count: int, capacity: int) -> None:
    if count > capacity:
        raise InvalidValueError(
            f"The message has {count} bits, but the capacity of this image at this rate is "
            f"{capacity} bits. Use a shorter message, a larger image or a higher rate.",
            "message_too_long",
        )


def check_expected(bit_count: int | None, expected_bits: Bits | None, capacity: int) -> None:
    """Check what a decoder is told of a raw message."""
    if bit_count is not None:
        check_fit(_checks.integer("bit_count", bit_count, 1, 2**63), capacity)
    if expected_bits is not None:
        count = len(parse_bits("expected_bits", expected_bits))
        if bit_count not in (None, count):
            raise InvalidValueError(
                f"expected_bits has {count} bits, but bit_count is {bit_count}. They must agree."
            )
        check_fit(count, capacity)


def utf8(text: str) -> bytes:
    if not isinstance(text, str):
        raise InvalidValueError(f"text must be a string, not {type(text).__name__}.")
    if not text:
        raise InvalidValueError("text is empty. Give at least one character.")
    try:
        return text.encode()
    except UnicodeEncodeError as error:
        raise InvalidValueError(
            f"text is not valid Unicode: character {error.start + 1} is a lone surrogate."
        ) from None
