"""Checks of plain arguments. Each returns the value, or raises an error that names it."""

import math
import numbers
import reprlib
from collections.abc import Iterable
from typing import Any, TypeVar, get_args

import numpy as np

from spreadmark.errors import InvalidValueError

MAX_ALPHA = 100.0
MAX_SIGMA = 1000.0
MIN_EBN0_DB = -60.0
MAX_EBN0_DB = 100.0

_Value = TypeVar("_Value")


def number(name: str, value: float, low: float, high: float) -> float:
    """Check a real number from `low` to `high`. NaN is in no range."""
    if not isinstance(value, numbers.Real) or not low <= value <= high:
        raise InvalidValueError(
            f"{name} must be a number from {low:g} to {high:g}, not {reprlib.repr(value)}."
        )
    return float(value)


def integer(name: str, value: int, low: int, high: int) -> int:
    """Check a whole number from `low` to `high`."""
    if not isinstance(value, numbers.Integral) or not low <= value <= high:
        raise InvalidValueError(
            f"{name} must be a whole number from {low} to {high}, not {reprlib.repr(value)}."
        )
    return int(value)


def choice(name: str, value: _Value, literal: Any) -> _Value:
    """Check one of the values of a `Literal` type."""
    options = get_args(literal)
    if not isinstance(value, str) or value not in options:
        raise InvalidValueError(
            f"{name} must be one of {', '.join(options)}, not {reprlib.repr(value)}."
        )
    return value


def flag(name: str, value: bool) -> bool:
    """Check a truth value, of Python's or NumPy's."""
    if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
        raise InvalidValueError(f"{name} must be True or False, not {reprlib.repr(value)}.")
    return bool(value)


def seed(value: int | None) -> int | None:
    """Check a seed for NumPy's generators. None asks for fresh randomness."""
    return None if value is None else integer("seed", value, 0, 2**64 - 1)


def sweeps(value: int) -> int:
    """Check how long an Ising image is sampled for."""
    return integer("sweeps", value, 0, 10_000)


def alpha(value: float, name: str = "alpha") -> float:
    """Check the smoothness of an image prior."""
    return number(name, value, 0, MAX_ALPHA)


def decibels(ebn0_db: float) -> float:
    """Check a signal-to-noise ratio."""
    return number("ebn0_db", ebn0_db, MIN_EBN0_DB, MAX_EBN0_DB)


def optional_noise(sigma: float | None, ebn0_db: float | None) -> float | None:
    """Return the standard deviation of noise that is given in either way, or None."""
    if sigma is not None and ebn0_db is not None:
        raise InvalidValueError("Give the noise as sigma or as ebn0_db, not both.")
    if ebn0_db is not None:
        return math.sqrt(0.5 * 10 ** (-decibels(ebn0_db) / 10))
    return None if sigma is None else number("sigma", sigma, 0, MAX_SIGMA)


def noise(sigma: float | None, ebn0_db: float | None) -> float:
    """Return the standard deviation of noise that must be given, in either way."""
    deviation = optional_noise(sigma, ebn0_db)
    if deviation is None:
        raise InvalidValueError("The noise is missing. Give it as sigma or as ebn0_db.")
    return deviation


def to_ebn0_db(sigma: float) -> float:
    """Return 10·log10(1 / 2σ²), for σ above zero."""
    return -10 * math.log10(2) - 20 * math.log10(sigma)


def grid(max_points: int, **axes: Iterable[Any]) -> list[tuple[Any, ...]]:
    """Check lists whose combinations are to be tried, and return each without its repeats."""
    lists = []
    for name, values in axes.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InvalidValueError(f"{name} must be a list, not {reprlib.repr(values)}.")
        lists.append(tuple(dict.fromkeys(values)))
        if not lists[-1]:
            raise InvalidValueError(f"{name} is empty. Give at least one value.")
    if (points := math.prod(map(len, lists))) > max_points:
        raise InvalidValueError(
            f"The values of {', '.join(axes)} make {points:,} combinations, and the limit is "
            f"{max_points:,}. Give fewer."
        )
    return lists
