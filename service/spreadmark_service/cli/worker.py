"""`spreadmark worker`."""

import os
import threading

import click

from spreadmark_service.cli._process import service_process, service_settings


@click.command()
@click.option("--supervised", is_flag=True, hidden=True, help="Stop when standard input closes.")
def worker(supervised: bool) -> None:
    """Run jobs from the database of an API started with --no-worker.

    Give both the same SPREADMARK_DATABASE_URL, or on one machine the same SPREADMARK_DATA_DIR.
    """
    settings, stopping = service_settings(), threading.Event()
    with service_process(settings, stopping, supervised=supervised):
        if supervised:
            _stop_at_end_of_input(stopping)
        from spreadmark_service.jobs.worker import Worker

        Worker(settings, stopping).run()


def _stop_at_end_of_input(stopping: threading.Event) -> None:
    # On Windows, a library that looks at standard input as it loads waits for any read of it to
    # end, and NumPy's and SciPy's do. They may load at any time, so the pipe moves out of sight.
    pipe, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)

    def watch() -> None:
        while os.read(pipe, 1):
            pass
        stopping.set()

    threading.Thread(target=watch, name="supervisor's pipe", daemon=True).start()
