"""How the engine uses the processor: compiled serial kernels on one shared pool of threads.

numba's own threading layers abort under concurrent callers or break forked children, so every
kernel is serial and releases the GIL, and `run_all` spreads independent pieces over the cores.
"""

import contextlib
import functools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from spreadmark._quota import cores_in_quota

Progress = Callable[[float], None]
"""Told the fraction of the work done, on the caller's thread. It may raise to stop the work."""

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_thread_limit: int | None = None


def limit_threads(count: int) -> None:
    """Set how many cores the engine may use, before its first work. The service's settings do."""
    global _thread_limit
    _thread_limit = count
    thread_count.cache_clear()


@functools.cache
def thread_count() -> int:
    """Return how many cores the engine may use: its limit, `SPREADMARK_THREADS`, or all.

    In a container, all is as many as its CPU quota pays for.
    """
    if _thread_limit:
        return _thread_limit
    setting = os.environ.get("SPREADMARK_THREADS", "").strip()
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(filter(None, (cores, cores_in_quota())), default=1)


class _Cores:
    """Counts the threads at work, so that helpers start only on cores that are idle."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.busy = 0
        self.waiting = 0
        self.local = threading.local()
        self.pool = ThreadPoolExecutor(thread_count(), "spreadmark")
        self.blas: ThreadpoolController | None = None
        self.blas_limit = contextlib.ExitStack()

    def claim(self, wanted: int, *, always: bool = False) -> int:
        with self.lock:
            idle = thread_count() - self.busy + self.waiting
            granted = wanted if always else max(0, min(wanted, idle))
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

    def start(self, work: Callable[[], None], wanted: int) -> list[Future[None]]:
        """Start `work` on as many idle cores as there are, up to `wanted`."""

        def help_out() -> None:
            self.local.counted = True
            try:
                work()
            finally:
                self.release()

        helpers = []
        for _ in range(self.claim(wanted)):
            try:
                helpers.append(self.pool.submit(help_out))
            except RuntimeError:  # the main thread has ended, and Python starts no more helpers
                self.release()
        return helpers

    def wait_for(self, helper: Future[None]) -> BaseException | None:
        """Return a helper's error once it has ended. Meanwhile others may have this core."""
        # One that has not begun may be queued behind the very threads that wait for it.
        if helper.cancel():
            self.release()
            return None
        with self.lock:
            self.waiting += 1
        try:
            return helper.exception()
        finally:
            with self.lock:
                self.waiting -= 1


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
    helpers: list[Future[None]] = []

    def work(before_each: Callable[[], None] = lambda: None) -> None:
        try:
            while True:
                try:
                    index, item = pending.pop()
                except IndexError:
                    return
                before_each()
                results[index] = function(item)
        except BaseException:
            pending.clear()
            raise

    def call_for_help() -> None:
        # Again and again, since a core that was busy may have come free.
        if pending:
            helpers.extend(cores.start(work, len(pending)))

    with computing():
        try:
            work(call_for_help)
        finally:
            errors = [cores.wait_for(helper) for helper in helpers]
    for error in errors:
        if error is not None:
            raise error
    return [results[index] for index in range(count)]


def together(first: Callable[[], _Item], second: Callable[[], _Result]) -> tuple[_Item, _Result]:
    """Return the results of two unlike pieces of work, computed on two cores if one is idle."""
    tasks: list[Callable[[], Any]] = [first, second]
    one, other = run_all(lambda task: task(), tasks)
    return one, other
