"""How the engine uses the processor: compiled serial kernels on one shared pool of threads.

numba's own threading layers abort under concurrent callers or break forked children, so every
kernel is serial and releases the GIL, and `run_all` spreads independent pieces over the cores.
"""

import contextlib
import functools
import hashlib
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from threadpoolctl import ThreadpoolController

Progress = Callable[[float], None]
"""Told the fraction of the work done, on the caller's thread. It may raise to stop the work."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# Everything in LLVM's "fast" except the promise that no value is NaN or infinite.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


def kernel(function: _Function) -> _Function:
    """Compile a function of plain loops, and cache it on disk where a folder is writable."""
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    # numba renews a cached kernel when its own file changes, but not when a kernel or a constant
    # that it took from a neighbouring file does. It names its cache files by this attribute.
    function.__qualname__ += "_" + _source_digest(Path(function.__code__.co_filename).parent)
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # numba found no writable cache folder
        return cast(_Function, numba.njit(**options)(function))


@functools.cache
def _source_digest(folder: Path) -> str:
    files = (Path(__file__), *sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]


@functools.cache
def thread_count() -> int:
    """Return how many cores the engine may use: `SPREADMARK_THREADS`, or all it can see."""
    setting = os.environ.get("SPREADMARK_THREADS", "").strip()
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Cores:
    """Counts the threads at work, so that helpers start only on cores that are idle."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.busy = 0
        self.local = threading.local()
        self.pool = ThreadPoolExecutor(thread_count(), "spreadmark")
        self.blas: ThreadpoolController | None = None
        self.blas_limit = contextlib.ExitStack()

    def claim(self, wanted: int, *, always: bool = False) -> int:
        with self.lock:
            granted = wanted if always else max(0, min(wanted, thread_count() - self.busy))
            if granted and not self.busy:
                self.blas = self.blas or ThreadpoolController()
                self.blas_limit.enter_context(self.blas.limit(limits=1, user_api="blas"))
            self.busy += granted
            return granted

    def release(self) -> None:
        with self.lock:
            self.busy -= 1
            if not self.busy:
                self.blas_limit.close()


_cores = functools.cache(_Cores)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_cores.cache_clear)


@contextlib.contextmanager
def computing() -> Iterator[None]:
    """Count this thread as busy, and hold BLAS to one thread meanwhile. Also a decorator."""
    cores = _cores()
    if getattr(cores.local, "counted", False):
        yield
        return
    cores.claim(1, always=True)
    cores.local.counted = True
    try:
        yield
    finally:
        cores.local.counted = False
        cores.release()


def run_all(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """Return `function` of each item, in order, computed here and on any idle cores.

    Cut work into items by its size and never by the number of cores: results then do not depend
    on the machine or its load.
    """
    cores = _cores()
    pending = list(enumerate(items))[::-1]
    count = len(pending)
    results: dict[int, _Result] = {}

    def work() -> None:
        try:
            while True:
                try:
                    index, item = pending.pop()
                except IndexError:
                    return
                results[index] = function(item)
        except BaseException:
            pending.clear()
            raise

    def help_out() -> None:
        cores.local.counted = True
        try:
            work()
        finally:
            cores.release()

    with computing():
        helpers = [cores.pool.submit(help_out) for _ in range(cores.claim(count - 1))]
        try:
            work()
        finally:
            errors = [helper.exception() for helper in helpers]
    for error in errors:
        if error is not None:
            raise error
    return [results[index] for index in range(count)]
