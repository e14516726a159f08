"""How commands reach the service's register, and say that they cannot."""

import contextlib
from collections.abc import Iterator

import sqlalchemy as sa

from spreadmark import SpreadmarkError
from spreadmark_service.cli._process import keep_database_private, require_known_settings
from spreadmark_service.cli._session import Session
from spreadmark_service.database import UNAVAILABLE, outages
from spreadmark_service.database.migrations import NewerDatabaseError
from spreadmark_service.problems import ServiceError
from spreadmark_service.register.register import Register, register_of
from spreadmark_service.settings import Settings


def open_register(session: Session) -> Register:
    """Return the register, which is made if there is none."""
    register = _unopened(session)
    keep_database_private(session.settings)
    with in_plain_words():
        register.database.open()
    return register


def existing_register(session: Session) -> Register:
    """Return the register, or raise `no_register` having made and migrated nothing."""
    register, file = _unopened(session), session.settings.sqlite_file
    with in_plain_words():
        if (file is None or file.exists()) and sa.inspect(register.database.engine).has_table(
            "spreadmark_assets"
        ):
            return open_register(session)
    raise no_register(session.settings)


def no_register(settings: Settings) -> SpreadmarkError:
    place = settings.sqlite_file or "the database of SPREADMARK_DATABASE_URL"
    return SpreadmarkError(
        f"There is no register in {place}. If the service keeps it elsewhere, "
        "set SPREADMARK_DATA_DIR or SPREADMARK_DATABASE_URL as for `spreadmark serve`.",
        "no_register",
    )


@contextlib.contextmanager
def in_plain_words() -> Iterator[None]:
    """Turn the block's refusal or outage into an error that the console can explain."""
    try:
        yield
    except ServiceError as error:
        raise SpreadmarkError(error.problem.detail, error.problem.code) from None
    except (*UNAVAILABLE, NewerDatabaseError, PermissionError) as error:
        kind = "storage" if isinstance(error, outages.StorageError) else "database"
        cause = f"{error}." if isinstance(error, PermissionError) else outages.cause(error)
        detail = f"The register cannot be used. {cause}"
        raise SpreadmarkError(detail, f"{kind}_unavailable") from None


def _unopened(session: Session) -> Register:
    require_known_settings()
    if file := session.settings.sqlite_file:
        for suffix in ("", "-wal", "-shm"):
            session.outputs.protect(f"{file}{suffix}")
    return register_of(session.settings)
