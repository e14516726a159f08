"""One attempt at one job, in a worker."""

import logging

from spreadmark_service.jobs import kinds
from spreadmark_service.jobs.database import patiently
from spreadmark_service.jobs.store import Store
from spreadmark_service.jobs.watching import UnwantedError, watched
from spreadmark_service.memory import Litter
from spreadmark_service.operations.base import Reply
from spreadmark_service.problems import ServiceError, as_service_error
from spreadmark_service.settings import Settings

_log = logging.getLogger(__name__)

_MAX_ATTEMPTS = 3


def attempt(job_id: str, worker_id: str, store: Store, settings: Settings, litter: Litter) -> None:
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
        result = _compute(job_id, started.kind, store, settings, litter)
        litter.add(len(result.body))
        patiently(lambda: store.succeed(job_id, result))
        _log.info("Job succeeded", extra=facts)
    except UnwantedError:
        _log.info("Job stopped", extra=facts)
    except Exception as error:
        problem = as_service_error(error).problem
        patiently(lambda: store.fail(job_id, problem))
        unexpected = problem.code == "internal_error"
        _log.warning("Job failed: %s", problem.code, extra=facts, exc_info=unexpected)


def _compute(job_id: str, kind: str, store: Store, settings: Settings, litter: Litter) -> Reply:
    inputs = patiently(lambda: store.inputs(job_id))
    if not inputs:
        raise UnwantedError
    litter.add(sum(map(len, inputs.values())))
    operation = kinds.unpack(kind, inputs).completed(settings)
    return watched(
        lambda progress: operation.run(settings, progress).reply(),
        report=lambda done: store.report(job_id, done),
        time_limit=settings.job_timeout_seconds,
    )
