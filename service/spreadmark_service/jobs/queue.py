"""The queue of job ids. This is the only module that knows DBOS."""

import threading
import time
from collections.abc import Callable

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, WorkflowStatus

# These four are stored with every queued job. The version would otherwise be a hash of the code,
# and an upgrade would strand the jobs of the release before.
_APPLICATION = "spreadmark"
_VERSION = "1"
_QUEUE = "jobs"
_WORKFLOW = "run_job"

# The longest an idle worker takes to notice a job.
_POLLING_SECONDS = 0.12


def migrate(engine: sa.Engine) -> None:
    """Create or update DBOS's tables."""
    DBOS.migrate(engine.url.render_as_string(hide_password=False))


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

    def enqueue(self, connection: sa.Connection, job_id: str) -> None:
        """Queue a job if, and when, the connection's transaction commits."""
        self._client.enqueue_in_transaction(
            connection,
            {
                "workflow_name": _WORKFLOW,
                "queue_name": _QUEUE,
                "workflow_id": job_id,
                "app_version": _VERSION,
            },
            job_id,
        )


def consume(engine: sa.Engine, worker_id: str, run: Callable[[str], None]) -> None:
    """Start calling `run` with one job id after another, on a background thread.

    The functions below work only once this has been called.
    """

    # Attempts are counted in our own table, where a graceful stop need not use one up.
    @DBOS.workflow(name=_WORKFLOW, max_recovery_attempts=None)
    def run_job(job_id: str) -> None:
        run(job_id)
        threading.Thread(target=_look_once_free, name="next job", daemon=True).start()

    DBOS(
        config={
            "name": _APPLICATION,
            "application_version": _VERSION,
            "executor_id": worker_id,
            "system_database_engine": engine,
            "serializer": DBOSPortableJSONSerializer(),
            "run_migrations": False,
            "log_level": "WARNING",
        }
    )
    # Before the launch, after which DBOS looks for new queues only once a second.
    _client(engine).register_queue(
        _QUEUE, worker_concurrency=1, polling_interval_sec=_POLLING_SECONDS
    )
    DBOS.launch()


def look_now() -> None:
    """Look for a job at once. After a locked database, DBOS would wait for up to two minutes."""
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


def spent_ids() -> list[str]:
    """Return ids that will not be handed out again."""
    return [entry.workflow_id for entry in _entries("SUCCESS", "ERROR", "CANCELLED")]


def forget(job_ids: list[str]) -> None:
    """Remove every trace of spent ids."""
    DBOS.delete_workflows(job_ids)


def _entries(*statuses: str) -> list[WorkflowStatus]:
    return DBOS.list_workflows(
        name=_WORKFLOW, status=list(statuses), limit=1000, load_input=False, load_output=False
    )
