"""What the API and a worker both do before they are ready."""

import logging
import threading

from spreadmark import _kernels
from spreadmark_service import memory, operations

_log = logging.getLogger(__name__)


def load_kernels(*, backwards: bool = False) -> None:
    """Load every kernel from the cache, and say so if some have to be compiled first."""
    first = threading.Lock()

    def announce() -> None:
        if first.acquire(blocking=False):
            _log.info(
                "Compiling the kernels for this machine. It takes about a minute, and only once"
            )

    _kernels.before_compiling.append(announce)
    try:
        with memory.collecting_rarely():
            operations.warm_up(backwards=backwards)
    finally:
        _kernels.before_compiling.remove(announce)
    memory.settle()
