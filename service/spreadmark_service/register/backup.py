"""A backup of the embedded database: one file, of one moment, with every master in it."""

import contextlib
import os
import sqlite3
import tempfile
from pathlib import Path

from spreadmark import SpreadmarkError
from spreadmark.saving import rename_draft, writing
from spreadmark_service.database import outages
from spreadmark_service.problems import ServiceError
from spreadmark_service.register.register import register_of
from spreadmark_service.settings import Settings

_LIVE_SUFFIXES = ("", "-wal", "-shm", "-journal", "-reserve")
_JOB_FILES = ("inputs", "results", "copies")


def back_up(settings: Settings, path: Path, *, replace: bool = False) -> None:
    """Write the file whole or not at all. Writers go on meanwhile, and nothing is migrated."""
    if (live := settings.sqlite_file) is None:
        detail = "The register is in PostgreSQL. Back it up with pg_dump"
        store = (
            ", and then copy the files in SPREADMARK_STORAGE_URL" if settings.storage_url else ""
        )
        raise SpreadmarkError(f"{detail}{store}.", "not_embedded")
    with writing(path):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        _require_place(path, live, replace)
        with tempfile.TemporaryDirectory(prefix=".spreadmark-", dir=path.parent) as folder:
            draft = Path(folder, "draft")
            draft.touch(mode=0o600)
            try:
                with _connected(live) as source:
                    # Unlike a copy of the pages, this leaves out what was erased.
                    source.execute("VACUUM INTO ?", [str(draft.absolute())])
                with _connected(draft) as copy:
                    _take_in_stored_files(copy, settings)
            except sqlite3.Error as error:
                if outages.is_full(error):
                    raise OSError(None, "its disk is full or failing") from None
                raise
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            rename_draft(draft, path, replace=replace)


def _require_place(path: Path, live: Path, replace: bool) -> None:
    for ours in (Path(f"{live.resolve()}{suffix}") for suffix in _LIVE_SUFFIXES):
        if path.resolve() == ours or (path.exists() and ours.exists() and path.samefile(ours)):
            detail = f"{path} is a file of the live database. Choose another name."
            raise SpreadmarkError(detail, "output_is_input")
    if path.is_symlink() or (path.exists() and not path.is_file()):
        detail = f"{path} is a folder, a link or a device. Choose another name."
        raise SpreadmarkError(detail, "output_exists")
    # SQLite would apply that log to the backup.
    if Path(f"{path}-wal").exists():
        detail = f"{path}-wal shows that a database of that name is in use. Choose another name."
        raise SpreadmarkError(detail, "output_exists")
    if path.exists() and not replace:
        detail = f"{path} exists already. Add --force to replace it."
        raise SpreadmarkError(detail, "output_exists")


def _connected(file: Path) -> contextlib.closing[sqlite3.Connection]:
    uri = f"{file.absolute().as_uri()}?mode=rw"
    return contextlib.closing(sqlite3.connect(uri, uri=True, isolation_level=None))


def _take_in_stored_files(copy: sqlite3.Connection, settings: Settings) -> None:
    """Make a copy independent of the file store."""
    if not copy.execute("PRAGMA table_info(spreadmark_assets)").fetchall():
        return  # it is older than the store
    for pragma in ("foreign_keys = ON", "secure_delete = ON", "synchronous = OFF"):
        copy.execute(f"PRAGMA {pragma}")
    # A job is over within a day, and is not worth its files.
    stored = (f"SELECT job_id FROM spreadmark_{kind} WHERE file NOTNULL" for kind in _JOB_FILES)
    copy.execute(f"DELETE FROM spreadmark_jobs WHERE id IN ({' UNION '.join(stored)})")
    for (id,) in copy.execute("SELECT id FROM spreadmark_assets WHERE file NOTNULL").fetchall():
        try:
            data = register_of(settings).assets.file(id)
        except ServiceError:  # it was erased a moment ago
            copy.execute("DELETE FROM spreadmark_assets WHERE id = ?", [id])
        else:
            sql = "UPDATE spreadmark_assets SET file = NULL, data = ? WHERE id = ?"
            copy.execute(sql, [data, id])
