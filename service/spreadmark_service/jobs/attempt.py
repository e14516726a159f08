"""One attempt at one job, in a worker."""

import contextlib
import logging
import threading
import time
from collections.abc import Iterator

from spreadmark_service.jobs import kinds
from spreadmark_service.jobs.database import UNAVAILABLE, patiently
from spreadmark_service.jobs.store import Store
from spreadmark_service.operations.base import Progress, Reply
from spreadmark_service.problems import ServiceError, as_service_error
from spreadmark_service.settings import Settings

_log = logging.getLogger(__name__)

_MAX_ATTEMPTS = 3
# How often progress is stored, and so how soon a cancellation is noticed.
_REPORT_SECONDS = 0.2


class _UnwantedError(Exception):
    """The job has ended meanwhile: it was cancelled, or another worker finished it."""


def attempt(job_id: str, *, worker_id: str, store: Store, settings: Settings) -> None:
    """Run a job and store its outcome. When this returns, the job has ended."""
    started = patiently(lambda: store.start(job_id, worker_id))
    if started is None:
        return
    facts = {"job_id": job_id, "kind": started.kind, "attempt": started.number}
    try:
        if started.number > _MAX_ATTEMPTS:
            raise ServiceError(
                500,
                "worker_crashed",
                f"The job's worker died in each of {_MAX_ATTEMPTS} attempts. It may have run out "
                "of memory: try a smaller image, or give the workers more.",
            )
        _log.info("Job started", extra=facts)
        result = _compute(job_id, started.kind, store, settings)
        patiently(lambda: store.succeed(job_id, result))
        _log.info("Job succeeded", extra=facts)
    except _UnwantedError:
        _log.info("Job stopped", extra=facts)
    except Exception as error:
        problem = as_service_error(error).problem
        patiently(lambda: store.fail(job_id, problem))
        unexpected = problem.code == "internal_error"
        _log.warning("Job failed: %s", problem.code, extra=facts, exc_info=unexpected)


def _compute(job_id: str, kind: str, store: Store, settings: Settings) -> Reply:
    inputs = patiently(lambda: store.inputs(job_id))
    if not inputs:
        raise _UnwantedError
    with _reporting(job_id, store, settings.job_timeout_seconds) as progress:
        return kinds.unpack(kind, inputs).run(settings, progress)


@contextlib.contextmanager
def _reporting(job_id: str, store: Store, time_limit: float) -> Iterator[Progress]:
    """Yield a progress callback. A thread does its writing, so the work never waits for that."""
    deadline = time.monotonic() + time_limit
    done = 0.0
    unwanted = threading.Event()
    finished = threading.Event()

    def progress(fraction: float) -> None:
        nonlocal done
        done = min(max(done, float(fraction)), 1.0)
        if unwanted.is_set():
            raise _UnwantedError
        if time.monotonic() > deadline:
            detail = f"The job ran past the time limit of {time_limit:g} s. Ask for less work."
            raise ServiceError(409, "time_limit_exceeded", detail)

    def report() -> None:
        while not finished.wait(_REPORT_SECONDS):
            with contextlib.suppress(*UNAVAILABLE):
                if not store.report(job_id, done):
                    unwanted.set()

    threading.Thread(target=report, name="progress", daemon=True).start()
    try:
        yield progress
    finally:
        finished.set()
