"""One attempt at one job, or at one part of a job of copies, in a worker."""

import functools
import logging
from dataclasses import dataclass

from spreadmark_service.jobs import kinds, queue
from spreadmark_service.jobs.database import patiently
from spreadmark_service.jobs.store import Store
from spreadmark_service.jobs.watching import UnwantedError, watched
from spreadmark_service.memory import Litter
from spreadmark_service.operations.base import Operation, Progress
from spreadmark_service.operations.copies import FailedCopy, MadeCopy, PhotoCopiesRequest, Slot
from spreadmark_service.problems import ServiceError, as_service_error
from spreadmark_service.settings import Settings

_log = logging.getLogger(__name__)

_MAX_ATTEMPTS = 3


@dataclass(frozen=True)
class Runner:
    """What a worker does with a ticket."""

    worker_id: str
    store: Store
    settings: Settings
    litter: Litter

    def attempt(self, ticket: str) -> None:
        """Do the work and store its outcome. When this returns, the job or part has ended."""
        job_id, part = queue.read_ticket(ticket)
        if part is None:
            self._attempt_job(job_id)
        else:
            self._attempt_part(job_id, part)

    def _attempt_job(self, job_id: str) -> None:
        store, settings = self.store, self.settings
        started = patiently(lambda: store.start(job_id, self.worker_id))
        if started is None:
            return
        facts = {"job_id": job_id, "kind": started.kind, "attempt": started.number}
        try:
            _require_few_attempts(started.number)
            _log.info("Job started", extra=facts)
            operation = self._operation(job_id, started.kind)
            result = watched(
                lambda progress: operation.run(settings, progress).reply(),
                report=lambda done: store.report(job_id, done),
                time_limit=settings.job_timeout_seconds,
            )
            self.litter.add(len(result.body))
            patiently(lambda: store.succeed(job_id, result))
            _log.info("Job succeeded", extra=facts)
        except UnwantedError:
            _log.info("Job stopped", extra=facts)
        except Exception as error:
            problem = as_service_error(error).problem
            patiently(lambda: store.fail(job_id, problem))
            unexpected = problem.code == "internal_error"
            _log.warning("Job failed: %s", problem.code, extra=facts, exc_info=unexpected)

    def _attempt_part(self, job_id: str, part: int) -> None:
        copies = self.store.copies
        started = patiently(lambda: copies.start(job_id, part, self.worker_id))
        if started is None:
            return
        kind = kinds.KIND_OF[PhotoCopiesRequest]
        facts = {"job_id": job_id, "kind": kind, "part": part, "attempt": started.number}
        try:
            _require_few_attempts(started.number)
            _log.info("Part started", extra=facts | {"copies": len(started.slots)})
            if started.slots:
                self._make(job_id, part, kind, started.slots)
        except UnwantedError:
            _log.info("Job stopped", extra=facts)
            return
        except Exception as error:
            problem = as_service_error(error).problem
            for slot in started.slots:  # of which those that were made stand
                self._store_copy(job_id, part, FailedCopy(slot, problem))
            unexpected = problem.code == "internal_error"
            _log.warning("Part failed: %s", problem.code, extra=facts, exc_info=unexpected)
        if status := patiently(lambda: copies.finish(job_id, part)):
            _log.info("Job %s", status, extra=facts)

    def _make(self, job_id: str, part: int, kind: str, slots: list[Slot]) -> None:
        request = self._operation(job_id, kind, only=kinds.inputs_for_photo(slots[0].photo))
        assert isinstance(request, PhotoCopiesRequest)

        def work(progress: Progress) -> None:
            for done, copy in enumerate(request.make(slots, self.settings)):
                progress(done / len(slots))
                self._store_copy(job_id, part, copy)

        watched(
            work,
            report=lambda _: self.store.copies.is_wanted(job_id, part),
            time_limit=self.settings.job_timeout_seconds,
        )

    def _store_copy(self, job_id: str, part: int, copy: MadeCopy | FailedCopy) -> None:
        self.litter.add(len(copy.data) if isinstance(copy, MadeCopy) else 0)
        patiently(functools.partial(self.store.copies.add, job_id, part, copy))

    def _operation(self, job_id: str, kind: str, only: list[str] | None = None) -> Operation:
        inputs = patiently(lambda: self.store.inputs(job_id, only))
        if not inputs:
            raise UnwantedError
        self.litter.add(sum(map(len, inputs.values())))
        return kinds.unpack(kind, inputs).completed(self.settings)


def _require_few_attempts(number: int) -> None:
    if number > _MAX_ATTEMPTS:
        raise ServiceError(
            500,
            "worker_crashed",
            f"The job's worker died in each of {_MAX_ATTEMPTS} attempts. It may have run out "
            "of memory: try a smaller image, or give the workers more.",
        )
