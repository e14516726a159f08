"""Compiled kernels on disk. This is all our use of numba's internals.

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
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.runtime.nrt import rtsys

from spreadmark.saving import write_atomically


class Cache(caching.NullCache):
    """One kernel's cache, in the place of numba's own.

    `on_miss` is called before the kernel is compiled. `on_fault` is given any error that suggests
    a change in numba, after which the kernel is compiled as if it had no cache.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        options: dict[str, Any],
        on_miss: Callable[[], None],
        on_fault: Callable[[Exception], None],
    ) -> None:
        self._function, self._on_miss, self._on_fault = function, on_miss, on_fault
        self._options = repr(options | {"fastmath": sorted(options["fastmath"])})
        self._store: Any = caching.CompileResultCacheImpl(function)  # type: ignore[no-untyped-call]

    def load_overload(self, *args: Any, **keywords: Any) -> Any:
        loaded = self._guarded(self._load, *args, **keywords)
        if loaded is None:
            self._on_miss()
        return loaded

    def save_overload(self, *args: Any, **keywords: Any) -> None:
        self._guarded(self._save, *args, **keywords)

    def _guarded(self, step: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
        try:
            return step(*args, **keywords)
        except Exception as error:
            return self._on_fault(error)

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            compiled = pickle.loads(self._path(signature, context.codegen()).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        # numba would first load its whole compiler, which takes longer than most commands do.
        rtsys.initialize(context)
        return self._store.rebuild(context, compiled)

    def _save(self, signature: Any, compiled: Any) -> None:
        if not self._store.check_cachable(compiled):
            return
        path = self._path(signature, compiled.codegen)
        # A full disk costs the next start its time, and nothing else.
        with contextlib.suppress(OSError):
            for stale in path.parent.glob(path.name.rpartition("-")[0] + "-*"):
                stale.unlink(missing_ok=True)
            write_atomically(path, [serialize.dumps(self._store.reduce(compiled))])  # type: ignore[no-untyped-call]

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._function
        machine = (signature, codegen.magic_tuple(), sys.version, numba.__version__)
        stem = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        source = _source_digest(function.__module__, self._options)
        name = f"{stem}-{_digest(repr(machine))}-{source}.nbc"
        return Path(self._store.locator.get_cache_path(), name)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


@functools.cache
def _source_digest(name: str, options: str) -> str:
    """Digest a module's source, its constants, and the modules whose kernels it can reach."""
    return _digest(f"[{', '.join([options, *map(repr, _sources(name, set()))])}]")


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
