"""`spreadmark serve`."""

import contextlib
import threading

import click

from spreadmark_service.cli._process import service_process
from spreadmark_service.jobs.supervisor import supervised_worker


@click.command(context_settings={"show_default": True})
@click.option("--host", default="127.0.0.1", help="The address to listen on.")
@click.option("--port", default=8000, type=click.IntRange(0, 65535), help="0 picks a free one.")
@click.option("--no-worker", is_flag=True, help="Leave jobs to `spreadmark worker` processes.")
def serve(host: str, port: int, no_worker: bool) -> None:
    """Run the HTTP API, and a worker for its jobs.

    Settings come from SPREADMARK_* variables: DATA_DIR, DATABASE_URL, API_TOKEN or TOKENS_FILE,
    KEY or KEYS_FILE, PUBLIC_CHECK and limits.
    """
    stopping = threading.Event()
    worker = contextlib.nullcontext() if no_worker else supervised_worker(stopping)
    with service_process(stopping) as settings, worker:
        # Imported only now, so that the worker starts up alongside.
        from spreadmark_service.server import run

        run(settings, host=host, port=port, stopping=stopping)
