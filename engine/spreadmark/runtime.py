"""For programs that host the engine, as the service does: its threads, and its first compilation.

Kernels are the loops that run as machine code. They are compiled on their first use after an
install, and loaded from a cache on disk from then on. Importing this module loads none of them.
"""

import contextlib
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator

from spreadmark import _compute
from spreadmark._compute import limit_threads, run_all, thread_count
from spreadmark._quota import memory_limit

__all__ = ["limit_threads", "memory_limit", "run_all", "thread_count", "warm_up", "when_compiling"]

_COMPILE_READING = "from spreadmark.photo._warm_up import warm_up_reading; warm_up_reading()"


def warm_up(*, backwards: bool = False) -> None:
    """Compile every kernel, or load it from the cache, so that no later call waits.

    Of two processes that start together, let one go `backwards`. Each then compiles half, and
    finds the rest cached.
    """
    from spreadmark import binary, natural
    from spreadmark._originals.warm_up import warm_up_search
    from spreadmark.photo._warm_up import STEPS

    steps = [*STEPS, warm_up_search, binary.warm_up, natural.warm_up]
    for step in reversed(steps) if backwards else steps:
        step()


@contextlib.contextmanager
def when_compiling(announce: Callable[[], None], *, helper: bool = False) -> Iterator[None]:
    """Call `announce`, once, if the block has to wait for a kernel to be compiled.

    With `helper`, a second process may shorten that wait. It ends with the block.
    """
    from spreadmark import _kernels

    first, helpers = threading.Lock(), contextlib.ExitStack()

    def on_compiling() -> None:
        if not first.acquire(blocking=False):
            return
        announce()
        if helper and "spreadmark._marks.embedding" in sys.modules and _compute.thread_count() > 1:
            with contextlib.suppress(OSError):
                helpers.enter_context(_reading_compiled_beside())

    _kernels.before_compiling.append(on_compiling)
    try:
        with helpers:
            yield
    finally:
        _kernels.before_compiling.remove(on_compiling)


@contextlib.contextmanager
def _reading_compiled_beside() -> Iterator[None]:
    """Marking ends by reading. numba compiles on one core, so another process does that half."""
    nowhere = subprocess.DEVNULL
    # -P keeps the working folder, which may hold anything, off the path of imports.
    command = [sys.executable, "-P", "-c", _COMPILE_READING]
    with subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere) as helper:
        try:
            yield
        finally:
            helper.kill()
