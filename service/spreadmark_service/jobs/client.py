"""Jobs as the API uses them: off the event loop, and never waiting long for a dead database."""

import asyncio
import logging
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from spreadmark_service.jobs import database, kinds
from spreadmark_service.jobs.migrations import NewerDatabaseError
from spreadmark_service.jobs.models import Job
from spreadmark_service.jobs.store import Store
from spreadmark_service.operations.base import Operation, Reply
from spreadmark_service.problems import ServiceError, try_later
from spreadmark_service.settings import Settings

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")

_QUERY_SECONDS = 4
# For calls that move files. A quick query goes first, so that an outage still shows promptly.
_TRANSFER_SECONDS = 120


class JobClient:
    def __init__(self, settings: Settings, stopping: threading.Event) -> None:
        self._store = Store(settings)
        self._stopping = stopping
        self._threads = ThreadPoolExecutor(database.CONNECTIONS, "database")

    async def submit(self, operation: Operation, idempotency_key: str | None) -> Job:
        await self.worker_count()
        return await self._call(
            lambda: self._store.submit(
                kinds.KIND_OF[type(operation)], kinds.pack(operation), idempotency_key
            ),
            _TRANSFER_SECONDS,
        )

    async def job(self, job_id: str, *, wait: float = 0) -> Job:
        """Return a job once it ends, `wait` seconds pass, or the service is stopping."""
        if not re.fullmatch("[0-9a-f]{32}", job_id):
            raise _no_such_job()
        deadline = time.monotonic() + wait
        pause = 0.02
        while job := await self._call(lambda: self._store.job(job_id)):
            left = deadline - time.monotonic()
            if job.ended or left <= 0 or self._stopping.is_set():
                return job
            await asyncio.sleep(min(pause, left))
            pause = min(1.25 * pause, 0.5)
        raise _no_such_job()

    async def result(self, job: Job) -> Reply:
        """Return what a job made, or raise why there is nothing."""
        if job.error:
            # The status says that this request cannot be met, and not that it broke the service.
            status = job.error.status if job.error.status < 500 else 409
            raise ServiceError(status, job.error.code, job.error.detail)
        if job.status == "cancelled":
            raise ServiceError(409, "job_cancelled", "The job was cancelled, so it has no result.")
        if not job.ended:
            detail = f"The job is {job.status}. Wait for it with GET /v1/jobs/{job.id}?wait=30."
            raise try_later(409, "job_not_finished", detail, seconds=1)
        if result := await self._call(lambda: self._store.result(job.id), _TRANSFER_SECONDS):
            return result
        raise _no_such_job()

    async def cancel(self, job: Job) -> Job:
        """Cancel a job, and return it as it then is: it may have ended first."""
        await self._call(lambda: self._store.cancel(job.id), _TRANSFER_SECONDS)
        return await self.job(job.id)

    async def erase(self, job: Job) -> None:
        await self._call(lambda: self._store.erase(job.id), _TRANSFER_SECONDS)

    async def counts(self) -> dict[str, int]:
        return await self._call(self._store.counts)

    async def worker_count(self) -> int:
        return len(await self._call(self._store.live_workers))

    async def _call(
        self, function: Callable[[], _Result], seconds: int = _QUERY_SECONDS
    ) -> _Result:
        try:
            async with asyncio.timeout(seconds):
                return await asyncio.wrap_future(self._threads.submit(function))
        except NewerDatabaseError as error:
            detail = str(error)
        except (*database.UNAVAILABLE, TimeoutError) as error:
            _log.warning("The job database does not answer: %s", database.describe(error))
            detail = "The job database does not answer. Try again later, or use a direct route."
        raise try_later(503, "database_unavailable", detail, seconds=5)


def _no_such_job() -> ServiceError:
    detail = "There is no such job. It may have expired or been deleted."
    return ServiceError(404, "job_not_found", detail)
