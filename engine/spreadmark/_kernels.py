"""Kernels: functions of plain loops that numba compiles to machine code."""

import threading
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Everything in LLVM's "fast" except the promise that no value is NaN or infinite.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": _FAST_MATH,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

before_compiling: list[Callable[[], None]] = []
"""Called whenever a kernel is not in the cache. The command line says so through this."""

_warned = threading.Lock()


def kernel(function: _Function) -> _Function:
    """Compile a function on its first call, and cache it on disk where a folder is writable."""
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    try:
        from spreadmark._kernel_cache import Cache

        cache = Cache(function, _OPTIONS, _announce, _warn_of_no_cache)
        del dispatcher._cache  # fails if numba now keeps its cache under another name
        dispatcher._cache = cache
    except RuntimeError:  # numba found no writable folder
        pass
    except Exception as error:
        _warn_of_no_cache(error)
    return cast(_Function, dispatcher)


def inner_kernel(function: _Function) -> _Function:
    """Mark a function that only kernels call. It compiles sooner, and is cached inside them."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))


def _announce() -> None:
    for listener in before_compiling:
        listener()


def _warn_of_no_cache(error: Exception) -> None:
    if _warned.acquire(blocking=False):
        warnings.warn(
            f"Spreadmark cannot use its cache of compiled code with numba {numba.__version__} "
            f"({error!r}). Results are the same, but each start compiles again. Install the "
            "numba that requirements/runtime.lock names.",
            RuntimeWarning,
            stacklevel=1,
        )
