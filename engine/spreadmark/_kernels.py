"""Kernels: functions of plain loops that numba compiles to machine code, and their cache on disk.

numba's own cache misses a change in a kernel or constant of another file, fails on a full disk,
and can mix up two processes that compile at once. This one keeps each compiled kernel in a file
that is named for all it was made from.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.runtime.nrt import rtsys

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


def kernel(function: _Function) -> _Function:
    """Compile a function on its first call, and cache it on disk where a folder is writable."""
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # numba found no writable folder
        dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)


def inner_kernel(function: _Function) -> _Function:
    """Mark a function that only kernels call. It compiles sooner, and is cached inside them."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))


class _Cache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._store: Any = caching.CompileResultCacheImpl(function)  # type: ignore[no-untyped-call]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            compiled = pickle.loads(self._path(sig, target_context.codegen()).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            for listener in before_compiling:
                listener()
            return None
        # numba would first load its whole compiler, which takes longer than most commands do.
        rtsys.initialize(target_context)
        return self._store.rebuild(target_context, compiled)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not self._store.check_cachable(cres):
            return
        path = self._path(sig, cres.codegen)
        partial = path.with_name(f"{uuid.uuid4().hex}.partial")
        try:
            for stale in path.parent.glob(path.name.rpartition("-")[0] + "-*"):
                stale.unlink(missing_ok=True)
            partial.write_bytes(serialize.dumps(self._store.reduce(cres)))  # type: ignore[no-untyped-call]
            partial.replace(path)
        except OSError:  # a full disk costs the next start its time, and nothing else
            with contextlib.suppress(OSError):
                partial.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._function
        machine = (signature, codegen.magic_tuple(), sys.version, numba.__version__)
        stem = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        name = f"{stem}-{_digest(repr(machine))}-{_source_digest(function.__module__)}.nbc"
        return Path(self._store.locator.get_cache_path(), name)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


@functools.cache
def _source_digest(name: str) -> str:
    """Digest a module's source, its constants, and the modules whose kernels it can reach."""
    seen: set[str] = set()
    return _digest(repr([_OPTIONS | {"fastmath": sorted(_FAST_MATH)}, *_sources(name, seen)]))


def _sources(name: str, seen: set[str]) -> Iterator[object]:
    if name in seen:
        return
    seen.add(name)
    module = sys.modules[name]
    yield Path(os.fspath(module.__file__ or "")).read_bytes()
    for label, value in sorted(vars(module).items()):
        if isinstance(value, Dispatcher | _Intrinsic):
            yield from _sources(value.__module__, seen)
        elif isinstance(value, ModuleType):
            if value.__name__.startswith("spreadmark.") and not hasattr(value, "__path__"):
                yield from _sources(value.__name__, seen)
        elif _is_constant(value):
            yield label, value.tobytes() if isinstance(value, np.ndarray) else value


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | complex | np.number | np.ndarray)
