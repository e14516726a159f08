"""The worker that `spreadmark serve` keeps running beside the API."""

import contextlib
import logging
import subprocess
import sys
import threading
import time
from collections.abc import Iterator

_log = logging.getLogger(__name__)

# A new interpreter and never a fork, which would inherit the locks of our threads.
_COMMAND = (sys.executable, "-P", "-m", "spreadmark_service", "worker", "--supervised")
_EXIT_SECONDS = 10
_LONGEST_PAUSE = 30


@contextlib.contextmanager
def supervised_worker(stopping: threading.Event) -> Iterator[None]:
    """Run a worker process, and start it again whenever it ends, until `stopping` is set."""
    thread = threading.Thread(target=_supervise, args=(stopping,), name="supervisor")
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


def _supervise(stopping: threading.Event) -> None:
    pause = 0.0
    while not stopping.wait(pause):
        started = time.monotonic()
        code = _run_worker(stopping)
        if not stopping.is_set():
            _log.error("The worker ended with status %d, and will be started again", code)
        # One that cannot even start is tried less and less often.
        failed_to_start = code > 0 and time.monotonic() - started < _LONGEST_PAUSE
        pause = min(2 * pause + 1, _LONGEST_PAUSE) if failed_to_start else 0.2


def _run_worker(stopping: threading.Event) -> int:
    # The worker stops when this pipe closes, as it also does if we are killed.
    with subprocess.Popen(_COMMAND, stdin=subprocess.PIPE) as worker:
        while worker.poll() is None and not stopping.wait(0.25):
            pass
        try:
            worker.communicate(timeout=_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            worker.kill()
    return worker.returncode
