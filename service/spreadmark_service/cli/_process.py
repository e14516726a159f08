"""The life of a long-running command: settings and logs first, and a sure exit at the end."""

import contextlib
import logging
import os
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from spreadmark_service import variables

if TYPE_CHECKING:
    from spreadmark_service.settings import Settings

_log = logging.getLogger(__name__)


def service_settings() -> "Settings":
    require_known_settings()
    return read_settings()


def require_known_settings() -> None:
    """Refuse a misspelt one: it could keep strangers out, or say where the register is."""
    if faults := variables.misspelt():
        raise click.ClickException("\n".join(faults))


@contextlib.contextmanager
def service_process(
    settings: "Settings", stopping: threading.Event, *, supervised: bool = False
) -> Iterator[None]:
    """Run a block. SIGTERM and Ctrl-C set `stopping`, and the block's end ends the process."""
    from spreadmark_service import logs

    keep_database_private(settings)
    logs.configure(settings.log_level)
    if not supervised:  # or each would be logged twice
        for slip in variables.slips():
            _log.warning(slip)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    code = 0
    try:
        yield
    except SystemExit:  # uvicorn could not listen, and has logged why
        code = 1
    except Exception as error:
        _log.exception("Stopped by an error: %s", error)
        code = 1
    logging.shutdown()
    # Python's own exit would wait for threads that are compiling, computing or reconnecting.
    os._exit(code)


def read_settings() -> "Settings":
    from pydantic import ValidationError

    from spreadmark_service.settings import Settings

    try:
        settings = Settings()
    except ValidationError as error:
        faults = (
            f"SPREADMARK_{e['loc'][0]}".upper() + f": {_cause(e['msg'])}" for e in error.errors()
        )
        raise click.ClickException("\n".join(faults)) from None
    if settings.threads:
        from spreadmark.runtime import limit_threads

        limit_threads(settings.threads)
    return settings


def _cause(message: str) -> str:
    return message.removeprefix("Value error, ")


def keep_database_private(settings: "Settings") -> None:
    """Create SQLite's file before it does, for all to read. It holds keys and masters."""
    try:
        if file := settings.sqlite_file:
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            file.touch(mode=0o600)
            # A restored file may have any mode, and SQLite gives its log the same.
            for one in (Path(f"{file.resolve()}{suffix}") for suffix in ("", "-wal", "-shm")):
                with contextlib.suppress(OSError):  # it is absent, or another user's
                    one.chmod(one.stat().st_mode & 0o770)
    except OSError as error:
        raise click.ClickException(
            f"Cannot keep jobs in {error.filename}: {error.strerror}. "
            "Set SPREADMARK_DATA_DIR to a folder that can be written."
        ) from None
