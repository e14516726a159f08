"""Run two unlike pieces of work at once."""

from collections.abc import Callable
from typing import Any, TypeVar

from spreadmark._compute import run_all

_First = TypeVar("_First")
_Second = TypeVar("_Second")


def together(first: Callable[[], _First], second: Callable[[], _Second]) -> tuple[_First, _Second]:
    """Return the results of both, computed on two cores if one is idle."""
    tasks: list[Callable[[], Any]] = [first, second]
    one, other = run_all(lambda task: task(), tasks)
    return one, other
