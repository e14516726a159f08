"""The connection to the job database. All that differs between SQLite and PostgreSQL is here."""

from spreadmark_service.database.base import CONNECTIONS, Database, Row, rows
from spreadmark_service.database.outages import UNAVAILABLE, patiently
from spreadmark_service.database.postgres import Postgres
from spreadmark_service.database.sqlite import Sqlite
from spreadmark_service.settings import Settings

__all__ = ["CONNECTIONS", "UNAVAILABLE", "Database", "Row", "database_for", "patiently", "rows"]


def database_for(settings: Settings) -> Database:
    """Return the database that the settings name. Nothing is connected yet."""
    if file := settings.sqlite_file:
        return Sqlite(file)
    assert settings.database_url
    return Postgres(settings.database_url.get_secret_value())
