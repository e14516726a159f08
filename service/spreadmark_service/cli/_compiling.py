"""The first run after an install, which has to compile the engine's kernels."""

import sys
from contextlib import AbstractContextManager

from spreadmark import runtime
from spreadmark_service.cli._console import Console


def compiling_announced(console: Console) -> AbstractContextManager[None]:
    """Tell a terminal, once, if the block has to compile. A script's output stays as it is."""

    def announce() -> None:
        if sys.stderr.isatty():
            console.remark("Compiling for this machine. It takes under a minute, and only once.")

    return runtime.when_compiling(announce, helper=True)
