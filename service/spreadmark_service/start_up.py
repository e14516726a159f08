"""What the API and a worker both do before they are ready."""

import logging

from spreadmark import runtime
from spreadmark_service import memory

_log = logging.getLogger(__name__)


def load_kernels(*, backwards: bool = False) -> None:
    """Load every kernel from the cache, and say so if some have to be compiled first."""
    with runtime.when_compiling(_announce), memory.collecting_rarely():
        runtime.warm_up(backwards=backwards)
    memory.settle()


def _announce() -> None:
    _log.info("Compiling the kernels for this machine. It takes about a minute, and only once")
