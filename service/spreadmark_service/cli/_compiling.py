"""The first run after an install, which has to compile the engine's kernels."""

import contextlib
import sys
import threading
from collections.abc import Iterator

from spreadmark import _kernels
from spreadmark_service.cli._console import Console


@contextlib.contextmanager
def compiling_announced(console: Console) -> Iterator[None]:
    """Tell a terminal, once, if the block has to compile. A script's output stays as it is."""
    first = threading.Lock()

    def announce() -> None:
        if sys.stderr.isatty() and first.acquire(blocking=False):
            console.remark("Compiling for this machine. It takes under a minute, and only once.")

    _kernels.before_compiling.append(announce)
    try:
        yield
    finally:
        _kernels.before_compiling.remove(announce)
