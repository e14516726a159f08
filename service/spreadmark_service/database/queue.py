"""The queue of tickets, each a job's id or one of its parts. Only this module knows DBOS."""

import threading
import time
from collections.abc import Callable

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, WorkflowStatus
from dbos import error as dbos_errors

# These are stored with queued jobs. The version would otherwise be a hash of the code,
# and an upgrade would strand the jobs of the release before.
_APPLICATION = "spreadmark"
_VERSION = "1"
_QUEUE = "jobs"
_WORKFLOW = "run_job"
_STEP = "run_part"

# DBOS's own look at the queue is dear, so a worker asks for one when it sees a job waiting.
_POLLING_SECONDS = 3
# For DBOS's messages, which we do not use.
_NEVER_SECONDS = 3600


class NotMigratedError(Exception):
    """DBOS's tables could not be brought up to date just now."""


def ticket(job_id: str, part: int) -> str:
    return f"{job_id}/{part}"


def read_ticket(ticket: str) -> tuple[str, int | None]:
    """Return the id of a ticket's job, and the number of its part if it is for one."""
    job_id, _, part = ticket.partition("/")
    return job_id, int(part) if part else None


def migrate(engine: sa.Engine) -> None:
    """Create or update DBOS's tables."""
    try:
        DBOS.migrate(engine.url.render_as_string(hide_password=False))
    except dbos_errors.DBOSInitializationError as error:
        raise NotMigratedError(str(error)) from error


def _client(engine: sa.Engine) -> DBOSClient:
    return DBOSClient(
        system_database_engine=engine,
        serializer=DBOSPortableJSONSerializer(),
        application_name=_APPLICATION,
        lazy=True,
        retry_connection_errors=False,
    )


class Producer:
    """Adds to the queue from any process."""

    def __init__(self, engine: sa.Engine) -> None:
        self._client = _client(engine)

    def enqueue(self, connection: sa.Connection, ticket: str) -> None:
        """Queue a ticket if, and when, the connection's transaction commits."""
        self._client.enqueue_in_transaction(
            connection,
            {
                "workflow_name": _WORKFLOW,
                "queue_name": _QUEUE,
                "workflow_id": ticket,
                "app_version": _VERSION,
            },
            ticket,
        )


def consume(engine: sa.Engine, worker_id: str, run: Callable[[str], None]) -> None:
    """Start calling `run` with one ticket after another, on a background thread.

    The functions below work only once this has been called.
    """

    # A part queues the next, which DBOS allows only within a step. That costs a write.
    @DBOS.step(name=_STEP)
    def run_part(ticket: str) -> None:
        run(ticket)

    # Attempts are counted in our own table, where a graceful stop need not use one up.
    @DBOS.workflow(name=_WORKFLOW, max_recovery_attempts=None)
    def run_job(ticket: str) -> None:
        (run if read_ticket(ticket)[1] is None else run_part)(ticket)
        threading.Thread(target=_look_once_free, name="next job", daemon=True).start()

    instance = DBOS(
        config={
            "name": _APPLICATION,
            "application_version": _VERSION,
            "executor_id": worker_id,
            "system_database_engine": engine,
            "serializer": DBOSPortableJSONSerializer(),
            "run_migrations": False,
            # LISTEN needs a session of its own, which a pooler does not give.
            "use_listen_notify": False,
            "notification_listener_polling_interval_sec": _NEVER_SECONDS,
            "log_level": "WARNING",
        }
    )
    # Before the launch, after which DBOS looks for new queues only once a second.
    _client(engine).register_queue(
        _QUEUE, worker_concurrency=1, polling_interval_sec=_POLLING_SECONDS
    )
    DBOS.launch()
    # We have no delays, deadlines or schedules. Looking for them would be a fifth of an idle
    # worker's work, and would hold a transaction open for good. No setting turns it off.
    instance._background_jobs_stop_event.set()


def look_now() -> None:
    """Have DBOS look for a job at once."""
    DBOS.wake_queue(_QUEUE)


def _look_once_free() -> None:
    # The worker counts as busy until DBOS has stored the job's end, and no event tells of that.
    for pause in (0.008, 0.012, 0.03):
        time.sleep(pause)
        look_now()


def busy_workers() -> set[str]:
    """Return the ids of the workers, dead or alive, that hold a job."""
    return {entry.executor_id for entry in _entries("PENDING") if entry.executor_id}


def requeue_from(worker_id: str) -> None:
    """Put back what a dead worker holds."""
    DBOS.recover_workflows([worker_id])


def spent_tickets() -> list[str]:
    """Return tickets that will not be handed out again."""
    return [entry.workflow_id for entry in _entries("SUCCESS", "ERROR", "CANCELLED")]


def forget(tickets: list[str]) -> None:
    """Remove every trace of spent tickets."""
    DBOS.delete_workflows(tickets)


def _entries(*statuses: str) -> list[WorkflowStatus]:
    return DBOS.list_workflows(
        name=_WORKFLOW, status=list(statuses), limit=1000, load_input=False, load_output=False
    )
