"""A worker: it runs one job at a time, shows that it is alive, and tidies up after dead ones."""

import functools
import logging
import math
import secrets
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from spreadmark_service import operations
from spreadmark_service.jobs import queue
from spreadmark_service.jobs.attempt import attempt
from spreadmark_service.jobs.database import patiently
from spreadmark_service.jobs.store import Store
from spreadmark_service.problems import internal_error
from spreadmark_service.settings import Settings

_log = logging.getLogger(__name__)

_RETIRE_SECONDS = 3


class Worker:
    def __init__(self, settings: Settings, stopping: threading.Event) -> None:
        self._id = f"{socket.gethostname()}-{secrets.token_hex(4)}"
        self._settings = settings
        self._timeout = settings.worker_timeout_seconds
        self._store = Store(settings)
        self._last_beat = math.inf
        self._last_outage = -math.inf
        self._stopping = stopping

    def run(self) -> None:
        """Take jobs until `stopping` is set, then hand back the one in hand.

        The process must exit as soon as this returns: nothing else stops the threads.
        """
        threads = ThreadPoolExecutor(2)
        starting = threads.submit(self._start)
        while not self._stopping.is_set():
            if starting.done():
                starting.result()
            time.sleep(0.1)
        # If the database does not answer, the heartbeat lapses and the job is taken over.
        wait([threads.submit(self._store.retire, self._id, crashed=False)], _RETIRE_SECONDS)
        _log.info("Worker stopped", extra={"worker_id": self._id})

    def _start(self) -> None:
        operations.warm_up(backwards=True)
        # A worker that holds a job without a heartbeat would be taken for dead.
        patiently(self._beat)
        self._repeat(self._beat, self._timeout / 10)
        run = functools.partial(
            attempt, worker_id=self._id, store=self._store, settings=self._settings
        )
        queue.consume(self._store.database.engine, self._id, run)
        self._repeat(self._take_over, min(1, self._timeout / 10))
        self._repeat(self._tidy, 2)
        self._repeat(queue.look_now, 2)
        _log.info("Worker ready", extra={"worker_id": self._id})

    def _beat(self) -> None:
        self._store.heartbeat(self._id)
        now = time.monotonic()
        if now - self._last_beat > self._timeout / 2:
            self._last_outage = now
        self._last_beat = now

    def _take_over(self) -> None:
        # In this order: a worker's first heartbeat comes before its first job.
        dead = queue.busy_workers() - self._store.live_workers() - {self._id}
        # An outage makes every heartbeat stale, so the others get time to write theirs again.
        now = time.monotonic()
        if now - self._last_beat > self._timeout / 2 or now - self._last_outage < self._timeout:
            return
        for worker_id in dead:
            _log.warning(
                "Requeueing the job of a worker that is gone", extra={"worker_id": worker_id}
            )
            self._store.retire(worker_id, crashed=True)
            queue.requeue_from(worker_id)

    def _tidy(self) -> None:
        if spent := queue.spent_ids():
            # No one will come back to these, so none may be left waiting.
            for job_id in self._store.live_jobs().intersection(spent):
                self._store.fail(job_id, internal_error().problem)
            queue.forget(spent)
        self._store.sweep()

    def _repeat(self, chore: Callable[[], None], seconds: float) -> None:
        def loop() -> None:
            while not self._stopping.wait(seconds):
                try:
                    patiently(chore)
                except Exception:
                    _log.exception("A worker's chore failed")

        threading.Thread(target=loop, name=chore.__name__, daemon=True).start()
