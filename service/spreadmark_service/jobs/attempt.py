"""One attempt at one job, or at one part of a job, in a worker."""

import contextlib
import hashlib
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from spreadmark import InvalidValueError, copies, photo
from spreadmark_service.database import UNAVAILABLE, patiently, queue
from spreadmark_service.jobs import counts, erasure, kinds
from spreadmark_service.jobs.files import Made
from spreadmark_service.jobs.parts import PartAttempt
from spreadmark_service.jobs.store import Store
from spreadmark_service.jobs.watching import Stopwatch, UnwantedError, watched
from spreadmark_service.memory import Litter
from spreadmark_service.operations.base import Operation, PartedOperation, Progress, Reply, Task
from spreadmark_service.operations.tracing import PhotoTraceRequest
from spreadmark_service.problems import Problem, ServiceError, as_service_error
from spreadmark_service.register.ledger import Order
from spreadmark_service.register.register import register_of
from spreadmark_service.settings import Settings

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")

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
        with _ending("Job", facts, lambda problem: patiently(lambda: store.fail(job_id, problem))):
            _require_few_attempts(started.number)
            _log.info("Job started", extra=facts)
            operation = self._task(job_id, started.kind)
            assert isinstance(operation, Operation)
            operation.require_memory(settings)  # a worker may have less than the API
            outages = Stopwatch()

            def run(progress: Progress) -> Reply:
                progress(0)  # which stops a job that was cancelled during an outage
                return operation.run(settings, progress).reply()

            result = watched(
                lambda progress: _outlasting(outages, lambda: run(progress)),
                report=lambda done: store.report(job_id, done),
                time_limit=settings.job_timeout_seconds,
                seconds_waited=outages.seconds,
            )
            self.litter.add(len(result.body))
            if isinstance(operation, PhotoTraceRequest):
                outcome = operation.log(result.body, job_id=job_id)
                patiently(lambda: counts.add_trace(store.database, outcome))
            patiently(lambda: store.succeed(job_id, result))
            _log.info("Job succeeded", extra=facts)

    def _attempt_part(self, job_id: str, number: int) -> None:
        parts, settings = self.store.parts, self.settings
        started = patiently(lambda: parts.start(job_id, number, self.worker_id))
        if started is None:
            return
        kind, attempt, part, settled = started
        facts = {"job_id": job_id, "kind": kind, "part": number, "attempt": attempt}
        sink = JobSink(self, job_id, number, started)
        with _ending("Part", facts, sink.fail_the_rest):
            _require_few_attempts(attempt)
            _log.info("Part started", extra=facts | {"copies": len(part.recipients) - len(settled)})
            operation = self._task(job_id, kind, only=kinds.inputs_for_part(kind, part.place))
            assert isinstance(operation, PartedOperation)
            watched(
                lambda progress: operation.run_part(part, sink, settings, progress),
                report=lambda _: parts.is_wanted(job_id, number),
                time_limit=settings.job_timeout_seconds,
                seconds_waited=sink.storing.seconds,
            )
        if status := patiently(lambda: parts.finish(job_id, number)):
            _log.info("Job %s", status, extra=facts)

    def _task(self, job_id: str, kind: str, only: list[str] | None = None) -> Task:
        inputs = patiently(lambda: self.store.inputs(job_id, only))
        if not inputs:
            raise UnwantedError
        self.litter.add(sum(map(len, inputs.values())))
        return kinds.unpack(kind, inputs).completed(self.settings)


@dataclass(frozen=True)
class JobSink:
    """Stores what a part makes, with its job."""

    runner: Runner
    job_id: str
    number: int
    started: PartAttempt
    storing: Stopwatch = field(default_factory=Stopwatch)

    def has(self, recipient: str) -> bool:
        return recipient in self.started.settled

    def send(self, order: Order) -> "photo.MarkedPhoto":
        """Return a copy from the register, which records it once however often it is made."""
        part = self.started.part
        place = f"{self.job_id} {part.place} {part.recipients[order.recipient]}"
        order = order._replace(id=hashlib.sha256(place.encode()).hexdigest()[:32])
        try:
            return _outlasting(self.storing, lambda: self._send(order))
        except ServiceError as error:  # it fails this copy alone
            raise InvalidValueError(error.problem.detail, error.problem.code) from None

    def _send(self, order: Order) -> "photo.MarkedPhoto":
        database = self.runner.store.database

        def is_erased() -> bool | None:
            return erasure.is_erased(database, self.job_id, self.number, order.recipient)

        if (was_erased := is_erased()) is None:
            raise UnwantedError
        if was_erased:
            raise erasure.erased()
        try:
            return register_of(self.runner.settings).send(order).file
        finally:
            if patiently(is_erased):
                patiently(lambda: erasure.take_back(database, order))

    def put(self, copy: copies.Copy, data: bytes) -> None:
        self.runner.litter.add(len(data))
        self._add(copy.recipient, Made(copy, data))

    def fail(self, failure: copies.Failure) -> None:
        self._add(failure.recipient, as_service_error(failure.error).problem)

    def fail_the_rest(self, problem: Problem) -> None:
        for recipient in self.started.part.recipients:  # the files that were made stand
            self._add(recipient, problem)

    def _add(self, recipient: str, outcome: Made | Problem) -> None:
        parts, part = self.runner.store.parts, self.started.part
        with self.storing.running():
            patiently(lambda: parts.add(self.job_id, self.number, part, recipient, outcome))


def _outlasting(outages: Stopwatch, work: Callable[[], _Result]) -> _Result:
    """Do work that uses the register. In an outage, start it again until it is done."""
    with contextlib.suppress(*UNAVAILABLE):
        return work()
    with outages.running():
        return patiently(work)


@contextlib.contextmanager
def _ending(what: str, facts: dict[str, object], fail: Callable[[Problem], None]) -> Iterator[None]:
    """Log how the block's work ended, if badly, and give `fail` the cause."""
    try:
        yield
    except UnwantedError:
        _log.info("Job stopped", extra=facts)
    except Exception as error:
        problem = as_service_error(error).problem
        fail(problem)
        unexpected = problem.code == "internal_error"
        _log.warning("%s failed: %s", what, problem.code, extra=facts, exc_info=unexpected)


def _require_few_attempts(number: int) -> None:
    if number > _MAX_ATTEMPTS:
        raise ServiceError(
            500,
            "worker_crashed",
            f"The job's worker died in each of {_MAX_ATTEMPTS} attempts. It may have run out "
            "of memory: try a smaller image, or give the workers more.",
        )
