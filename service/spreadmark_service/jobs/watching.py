"""Run a job's work, storing its progress and stopping it when it is cancelled or overdue."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from spreadmark_service.database import UNAVAILABLE
from spreadmark_service.operations.base import Progress
from spreadmark_service.problems import ServiceError

_Result = TypeVar("_Result")

# How often progress is stored, and so how soon a cancellation is noticed.
_REPORT_SECONDS = 0.2
# An image codec cannot be interrupted, so stopped work may linger. The second thread lets the next
# job start beside it, and having no third bounds the memory.
_THREADS = ThreadPoolExecutor(2, "job")


class UnwantedError(Exception):
    """The job has ended meanwhile: it was cancelled, or another worker finished it."""


class Stopwatch:
    """Adds up the time that one thread spends in `running`, for another to read."""

    def __init__(self) -> None:
        self._state: tuple[float, float | None] = 0, None

    def seconds(self) -> float:
        total, since = self._state
        return total if since is None else total + time.monotonic() - since

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        self._state = self.seconds(), time.monotonic()
        try:
            yield
        finally:
            self._state = self.seconds(), None


def watched(
    work: Callable[[Progress], _Result],
    *,
    report: Callable[[float], bool],
    time_limit: float,
    seconds_waited: Callable[[], float] = lambda: 0,
) -> _Result:
    """Return the result of `work`. `report` stores its progress, and says if it is still wanted.

    The `seconds_waited` for the database so far do not count against the time limit.
    """
    deadline = time.monotonic() + time_limit
    done = 0.0
    stopped = threading.Event()

    def progress(fraction: float) -> None:
        nonlocal done
        done = min(max(done, float(fraction)), 1.0)
        if stopped.is_set():
            raise UnwantedError

    running = _THREADS.submit(work, progress)
    try:
        while wait([running], min(_REPORT_SECONDS, time_limit)).not_done:
            if time.monotonic() > deadline + seconds_waited():
                detail = f"The job ran past the time limit of {time_limit:g} s. Ask for less work."
                raise ServiceError(409, "time_limit_exceeded", detail)
            with contextlib.suppress(*UNAVAILABLE):
                if not report(done):
                    raise UnwantedError
        return running.result()
    finally:
        stopped.set()
        running.cancel()
