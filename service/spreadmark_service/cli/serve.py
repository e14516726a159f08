"""`spreadmark serve`."""

import contextlib
import threading

import click

from spreadmark_service import network
from spreadmark_service.cli._process import service_process, service_settings
from spreadmark_service.jobs.supervisor import supervised_worker


@click.command(context_settings={"show_default": True})
@click.option("--host", default="127.0.0.1", help="Where to listen. Beyond loopback, set a token.")
@click.option("--port", default=8000, type=click.IntRange(0, 65535), help="0 picks a free one.")
@click.option("--no-worker", is_flag=True, help="Leave jobs to `spreadmark worker` processes.")
def serve(host: str, port: int, no_worker: bool) -> None:
    """Run the HTTP API, and a worker for its jobs.

    Settings come from SPREADMARK_* variables: DATA_DIR, DATABASE_URL, API_TOKEN or TOKENS_FILE,
    KEY or KEYS_FILE, PUBLIC_CHECK and limits.
    """
    settings, stopping = service_settings(), threading.Event()
    if not (settings.needs_token or settings.allow_anonymous):
        _require_loopback(host)
    worker = contextlib.nullcontext() if no_worker else supervised_worker(stopping)
    with service_process(settings, stopping), worker:
        # Imported only now, so that the worker starts up alongside.
        from spreadmark_service.server import run

        run(settings, host=host, port=port, stopping=stopping)


def _require_loopback(host: str) -> None:
    try:
        is_private = network.is_loopback(host)
    except (OSError, UnicodeError) as error:
        raise click.ClickException(f"Cannot listen on {host!r}: {error}") from None
    if not is_private:
        raise click.ClickException(
            f"With no token, anyone who can reach {host!r} could use the service and its keys. "
            "Set SPREADMARK_API_TOKEN or SPREADMARK_TOKENS_FILE. If something else keeps "
            "strangers out, set SPREADMARK_ALLOW_ANONYMOUS=true."
        )
