"""`spreadmark worker`."""

import sys
import threading

import click

from spreadmark_service.cli._process import service_process


@click.command()
@click.option("--supervised", is_flag=True, hidden=True, help="Stop when standard input closes.")
def worker(supervised: bool) -> None:
    """Run jobs from the database of an API started with --no-worker.

    Give both the same SPREADMARK_DATABASE_URL, or on one machine the same SPREADMARK_DATA_DIR.
    """
    stopping = threading.Event()
    with service_process(stopping, supervised=supervised) as settings:
        if supervised:
            threading.Thread(target=_stop_at_end_of_input, args=(stopping,), daemon=True).start()
        from spreadmark_service.jobs.worker import Worker

        Worker(settings, stopping).run()


def _stop_at_end_of_input(stopping: threading.Event) -> None:
    sys.stdin.read()
    stopping.set()
