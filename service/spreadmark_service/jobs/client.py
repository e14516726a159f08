"""Jobs as the API uses them: off the event loop, and never waiting long for a dead database."""

import asyncio
import logging
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from spreadmark_service.database import CONNECTIONS, UNAVAILABLE, Row, outages
from spreadmark_service.database.migrations import NewerDatabaseError
from spreadmark_service.jobs import counts, kinds
from spreadmark_service.jobs.models import Job, Jobs
from spreadmark_service.jobs.store import Store
from spreadmark_service.operations.base import PartedOperation, Reply, Task
from spreadmark_service.problems import Problem, ServiceError, try_later
from spreadmark_service.settings import Settings

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")

# For calls that move files. A quick query goes first, so that an outage still shows promptly.
_TRANSFER_SECONDS = 120
_PROBE_SECONDS = 8
_ADVICE = "Try again later, or use a direct route."
_OUTAGES = ("database_unavailable", "storage_unavailable")


class JobClient:
    def __init__(self, settings: Settings, stopping: threading.Event) -> None:
        self._store = Store(settings)
        self._settings = settings
        self._stopping = stopping
        # Apart, so that no number of large files keeps a client from asking after its job.
        self._queries = ThreadPoolExecutor(CONNECTIONS // 2, "query")
        # One thread for submissions, which take turns, is also one heap for their copies.
        self._submissions = ThreadPoolExecutor(1, "submission")
        self._transfers = ThreadPoolExecutor(CONNECTIONS // 2, "transfer")
        self._probes = ThreadPoolExecutor(2, "probe")
        self._opening: Future[None] | None = None
        self._turn = asyncio.Lock()
        self._outages = 0
        self._last_outage: Problem | None = None

    def start_opening(self) -> Future[None]:
        """Have the tables created or migrated, by one attempt at a time that all callers share."""
        if self._opening is None or self._opening.done():
            self._opening = self._transfers.submit(self._open)
        return self._opening

    def _open(self) -> None:
        try:
            self._store.database.open()
        except outages.OldSqliteError as error:  # it will not pass, so say it at the start
            _log.error("%s", error)
            raise

    async def submit(
        self,
        operation: Task,
        idempotency_key: str | None,
        *,
        sent: Task,
        owner: str | None,
    ) -> Job:
        """Store the job that was `sent`, completed. Submissions take turns, so none times out."""

        def store() -> Job:
            return self._store.submit(
                kinds.KIND_OF[type(operation)],
                kinds.pack(operation),
                idempotency_key,
                owner=owner,
                identity=kinds.identity(operation, sent=sent),
                plan=operation.plan(self._settings)
                if isinstance(operation, PartedOperation)
                else None,
            )

        await self.worker_count()
        outages_before = self._outages
        async with self._turn:
            # Those in line behind a failure share it, instead of each waiting for its own.
            if self._outages != outages_before and (last := self._last_outage):
                raise try_later(503, last.code, last.detail, seconds=5)
            try:
                return await self._call(self._submissions, store, _TRANSFER_SECONDS)
            except ServiceError as error:
                if error.problem.code in _OUTAGES:
                    self._outages, self._last_outage = self._outages + 1, error.problem
                raise

    async def job(
        self,
        job_id: str,
        owner: str | None,
        *,
        wait: float = 0,
        check: Callable[[], None] = lambda: None,
    ) -> Job:
        """Return an owner's job once it ends, `wait` seconds pass, or the service is stopping.

        `check` is called between looks, and raises to stop waiting.
        """
        if not re.fullmatch("[0-9a-f]{32}", job_id):
            raise _no_such_job()
        deadline = time.monotonic() + wait
        pause = 0.02
        while job := await self._query(lambda: self._store.job(job_id, owner)):
            left = deadline - time.monotonic()
            if job.ended or left <= 0 or self._stopping.is_set():
                return job
            await asyncio.sleep(min(pause, left))
            check()
            pause = min(1.25 * pause, 0.5)
        raise _no_such_job()

    async def page(
        self, owner: str | None, of_kinds: list[str], limit: int, cursor: str | None
    ) -> Jobs:
        return await self._query(lambda: self._store.page(owner, of_kinds, limit, cursor))

    def require_result(self, job: Job) -> None:
        """Raise why a job has no result, unless it has one."""
        if job.error:
            # The status says that this request cannot be met, and not that it broke the service.
            status = job.error.status if job.error.status < 500 else 409
            raise ServiceError(status, job.error.code, job.error.detail)
        if job.status == "cancelled":
            raise ServiceError(409, "job_cancelled", "The job was cancelled, so it has no result.")
        if not job.ended:
            route = f"{self._settings.root_path}/v1/jobs/{job.id}"
            detail = f"The job is {job.status}. Wait for it with GET {route}?wait=30."
            raise try_later(409, "job_not_finished", detail, seconds=1)

    async def result_size(self, job: Job) -> int:
        return await self._query(lambda: self._store.result_size(job.id))

    async def result(self, job: Job) -> Reply:
        """Return what a job that succeeded made."""
        if result := await self._transfer(lambda: self._store.result(job.id)):
            return result
        raise _no_such_job()

    async def files(self, job: Job, recipient: str | None) -> list[Row]:
        """List a job's files, or one person's, made or failed."""
        # Once a download has begun, it is too late to say that the store is down.
        await self._probe(self._store.storage.require_reachable)
        listing = await self._transfer(lambda: self._store.files.listing(job.id, recipient))
        # They are erased only once the job has expired, so then none of them was missed.
        if not await self._query(lambda: self._store.is_kept(job.id)):
            raise _no_such_job()
        return listing

    async def file(self, job: Job, listed: Row) -> bytes:
        if file := await self._transfer(lambda: self._store.files.read(job.id, listed)):
            return file
        raise _no_such_job()

    async def cancel(self, job: Job, owner: str | None) -> Job:
        """Cancel a job, and return it as it then is: it may have ended first."""
        await self._transfer(lambda: self._store.cancel(job.id))
        return await self.job(job.id, owner)

    async def erase(self, job: Job) -> None:
        await self._transfer(lambda: self._store.erase(job.id))

    async def counts(self) -> dict[str, int]:
        return await self._query(self._store.counts)

    async def stored_bytes(self) -> int:
        return await self._query(self._store.stored_bytes)

    async def trace_counts(self) -> dict[str, int]:
        return await self._query(lambda: counts.traces(self._store.database))

    async def worker_count(self) -> int:
        return len(await self._query(self._store.live_workers))

    async def require_writable(self, *, by_trial: bool = False) -> None:
        """Raise unless a job could be stored now."""
        await self._query(lambda: self._store.require_writable(by_trial=by_trial))

    async def require_storage(self) -> None:
        """Raise unless the file store, if there is one, takes files."""
        await self._probe(self._store.storage.require_writable)

    async def _probe(self, function: Callable[[], None]) -> None:
        if self._settings.storage_url:
            late = outages.StorageError("The file store does not answer.")
            await self._call(self._probes, function, _PROBE_SECONDS, late)

    async def _query(self, function: Callable[[], _Result]) -> _Result:
        return await self._call(self._queries, function, self._store.database.query_seconds)

    async def _transfer(self, function: Callable[[], _Result]) -> _Result:
        return await self._call(self._transfers, function, _TRANSFER_SECONDS)

    async def _call(
        self,
        threads: ThreadPoolExecutor,
        function: Callable[[], _Result],
        seconds: float,
        late: Exception | None = None,
    ) -> _Result:
        try:
            if not self._store.database.is_open:
                await self._opened()
            async with asyncio.timeout(seconds):
                return await asyncio.wrap_future(threads.submit(function))
        except (*UNAVAILABLE, NewerDatabaseError) as error:
            raise outages.refusal(error, _ADVICE) from None
        except TimeoutError as error:
            raise outages.refusal(late or error, _ADVICE) from None

    async def _opened(self) -> None:
        """Wait for the tables: briefly for an answer, and long for a migration that has begun."""
        database = self._store.database
        opening, started = self.start_opening(), time.monotonic()
        while not opening.done():
            seconds = _TRANSFER_SECONDS if database.is_migrating else database.query_seconds
            await asyncio.sleep(0.02)
            if time.monotonic() - started > seconds and not opening.done():
                raise TimeoutError
        opening.result()


def _no_such_job() -> ServiceError:
    detail = "There is no such job. It may have expired or been deleted."
    return ServiceError(404, "job_not_found", detail)
