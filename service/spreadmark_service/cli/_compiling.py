"""The first run after an install, which has to compile the engine's kernels."""

import contextlib
import subprocess
import sys
import threading
from collections.abc import Iterator

from spreadmark import _compute, _kernels
from spreadmark_service.cli._console import Console

_COMPILE_READING = "from spreadmark.photo._warm_up import warm_up_reading; warm_up_reading()"


@contextlib.contextmanager
def compiling_announced(console: Console) -> Iterator[None]:
    """Tell a terminal, once, if the block has to compile. A script's output stays as it is."""
    first, helpers = threading.Lock(), contextlib.ExitStack()

    def on_compiling() -> None:
        if not first.acquire(blocking=False):
            return
        if sys.stderr.isatty():
            console.remark("Compiling for this machine. It takes under a minute, and only once.")
        if "spreadmark.photo._embed" in sys.modules and _compute.thread_count() > 1:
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
