"""A worker: it runs one job at a time, shows that it is alive, and tidies up after dead ones."""

import logging
import math
import secrets
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from spreadmark_service import memory, start_up
from spreadmark_service.database import patiently, queue
from spreadmark_service.jobs.attempt import Runner
from spreadmark_service.jobs.store import Store
from spreadmark_service.problems import internal_error
from spreadmark_service.settings import Settings

_log = logging.getLogger(__name__)

_RETIRE_SECONDS = 3
# The longest that an idle worker takes to notice a job. Each look is one small query.
_LOOKING_SECONDS = 0.18
_SWEEPING_SECONDS = 2
# Asking DBOS is dear, so with no job about we do it only this often, for what others left behind.
_LEFTOVERS_SECONDS = 30
# Looking for stray files lists all that are stored.
_STRAYS_SECONDS = 900


class Worker:
    def __init__(self, settings: Settings, stopping: threading.Event) -> None:
        self._id = f"{socket.gethostname()}-{secrets.token_hex(4)}"
        self._timeout = settings.worker_timeout_seconds
        self._store = Store(settings)
        self._last_beat = math.inf
        self._last_outage = -math.inf
        self._stopping = stopping
        self._litter = memory.Litter()
        self._runner = Runner(self._id, self._store, settings, self._litter)
        self._is_busy = False
        self._has_worked = threading.Event()
        self._stranded_since = math.inf

    def run(self) -> None:
        """Take jobs until `stopping` is set, then hand back the one in hand.

        The process must exit as soon as this returns: nothing else stops the threads.
        """
        threads = ThreadPoolExecutor(2)
        starting = threads.submit(self._start)
        # Not `stopping.wait`: a signal's handler sets it on this thread, and could deadlock.
        while not self._stopping.is_set():
            if starting.done():
                starting.result()
            time.sleep(0.25)
        # If the database does not answer, the heartbeat lapses and the job is taken over.
        wait([threads.submit(self._store.retire, self._id, crashed=False)], _RETIRE_SECONDS)
        _log.info("Worker stopped", extra={"worker_id": self._id})

    def _start(self) -> None:
        start_up.load_kernels(backwards=True)
        # A worker that holds a job without a heartbeat would be taken for dead.
        patiently(self._beat)
        self._repeat(self._beat, self._timeout / 10)
        queue.consume(self._store.database.engine, self._id, self._attempt)
        self._repeat(self._look, _LOOKING_SECONDS)
        self._repeat(self._watch_others, min(1, self._timeout / 10))
        self._repeat(self._sweep, _SWEEPING_SECONDS)
        self._repeat(self._clear_leftovers, _LEFTOVERS_SECONDS)
        self._repeat(self._store.storage.sweep, _STRAYS_SECONDS, first=_SWEEPING_SECONDS)
        _log.info("Worker ready", extra={"worker_id": self._id})

    def _attempt(self, ticket: str) -> None:
        self._is_busy, self._stranded_since = True, math.inf
        try:
            self._runner.attempt(ticket)
        finally:
            self._is_busy = False
            self._has_worked.set()
        self._litter.collect()

    def _look(self) -> None:
        if self._is_busy or self._is_cut_off() or not self._store.has_queued_jobs():
            self._stranded_since = math.inf
            return
        queue.look_now()
        # If DBOS will not hand it out, it may think that we have it: the database can fail
        # between a job's being claimed and its start.
        self._stranded_since = min(self._stranded_since, time.monotonic())
        if time.monotonic() - self._stranded_since > self._timeout:
            self._stranded_since = math.inf
            queue.requeue_from(self._id)

    def _beat(self) -> None:
        self._store.heartbeat(self._id)
        if self._is_cut_off():
            self._last_outage = time.monotonic()
        self._last_beat = time.monotonic()

    def _is_cut_off(self) -> bool:
        return time.monotonic() - self._last_beat > self._timeout / 2

    def _watch_others(self) -> None:
        if self._store.has_live_jobs():
            self._take_over()

    def _take_over(self) -> None:
        # In this order: a worker's first heartbeat comes before its first job.
        dead = queue.busy_workers() - self._store.live_workers() - {self._id}
        # An outage makes every heartbeat stale, so the others get time to write theirs again.
        if self._is_cut_off() or time.monotonic() - self._last_outage < self._timeout:
            return
        for worker_id in dead:
            _log.warning(
                "Requeueing the job of a worker that is gone", extra={"worker_id": worker_id}
            )
            self._store.retire(worker_id, crashed=True)
            queue.requeue_from(worker_id)

    def _sweep(self) -> None:
        if self._has_worked.is_set():
            self._has_worked.clear()
            # DBOS notes a job's end a moment after we do.
            time.sleep(_LOOKING_SECONDS)
            self._forget_spent()
        self._store.sweep()

    def _clear_leftovers(self) -> None:
        self._take_over()
        self._forget_spent()
        self._store.forget_workers()

    def _forget_spent(self) -> None:
        if spent := queue.spent_tickets():
            # No one will come back to these, so none may be left waiting.
            for ticket in self._store.live_tickets().intersection(spent):
                self._store.fail(queue.read_ticket(ticket)[0], internal_error().problem)
            queue.forget(spent)

    def _repeat(self, chore: Callable[[], None], seconds: float, first: float = 0) -> None:
        def loop() -> None:
            pause = first or seconds
            while not self._stopping.wait(pause):
                pause = seconds
                try:
                    patiently(chore)
                except Exception:
                    _log.exception("A worker's chore failed")

        threading.Thread(target=loop, name=chore.__name__, daemon=True).start()
