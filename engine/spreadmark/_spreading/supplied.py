"""Checks of the parts that researchers bring: hosts, channels and priors of their own."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spreadmark._spreading.arrays import Source
from spreadmark._spreading.lanes import Floats
from spreadmark.errors import InvalidValueError

Channel: TypeAlias = Callable[[Floats, float, np.random.Generator], NDArray[Any]]
"""Takes what is sent, a strength and a source of randomness, and returns what is received."""

_LARGEST = 1e6
_CHANNELS = (1,), (2,), (3,), (4,)  # an array that ends in one of these is a single picture


def listed_hosts(hosts: Iterable[Source]) -> list[Source]:
    """Check the pictures of a simulation. An array may be a stack of them."""
    is_one = isinstance(hosts, np.ndarray) and (hosts.ndim < 3 or hosts.shape[2:] in _CHANNELS)
    is_one |= isinstance(hosts, str | bytes | bytearray | memoryview) or hasattr(hosts, "read")
    if is_one or not isinstance(hosts, Iterable):
        raise InvalidValueError("hosts must be a list of pictures. For one, give [picture].")
    if not (pictures := list(hosts)):
        raise InvalidValueError("hosts is empty. Give at least one picture.")
    return pictures


def check_function(name: str, function: object, arguments: str) -> None:
    if function is not None and not callable(function):
        raise InvalidValueError(
            f"{name} must be a function of {arguments}, not {type(function).__name__}."
        )


def returned(name: str, result: Any, shape: tuple[int, ...]) -> Floats:
    """Check the array that the function `name` made of one of this shape."""
    values = np.asarray(result)
    if values.shape != shape or values.dtype.kind not in "iuf":
        raise InvalidValueError(
            f"{name} must return real numbers in the shape that it was given, {shape}, not "
            f"{values.dtype} in the shape {values.shape}."
        )
    if not np.abs(values).max() <= _LARGEST:
        raise InvalidValueError(f"{name} returned NaN, infinity or values beyond ±{_LARGEST:,.0f}.")
    return values.astype(np.float32)
