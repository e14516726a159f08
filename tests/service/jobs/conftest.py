import contextlib
import sqlite3

import psycopg
import pytest
import sqlalchemy as sa

from spreadmark_service.database import database_for
from spreadmark_service.settings import Settings


class JobDatabase:
    """A new database, with the settings that point a process at it."""

    def __init__(self, folder, postgres=None):
        self._folder, self._postgres = folder, postgres
        self.name = "postgresql" if postgres else "sqlite"
        self.settings = {"data_dir": folder, "worker_timeout_seconds": 2}
        if postgres:
            self.settings["database_url"] = postgres.new_database()

    def execute(self, script):
        if self._postgres:
            with psycopg.connect(self.settings["database_url"]) as connection:
                connection.execute(script)
        else:
            with contextlib.closing(sqlite3.connect(self._folder / "jobs.sqlite")) as connection:
                connection.executescript(script)

    @contextlib.contextmanager
    def outage(self):
        """Stop PostgreSQL. SQLite has no server, and is as good as down while it is locked."""
        if self._postgres:
            self._postgres.stop()
            try:
                yield
            finally:
                self._postgres.start()
        else:
            with contextlib.closing(sqlite3.connect(self._folder / "jobs.sqlite")) as connection:
                connection.execute("BEGIN EXCLUSIVE")
                yield

    def contents(self):
        """Return every row of every table, DBOS's too, and all that is in the data folder."""
        engine = database_for(Settings(**self.settings)).engine
        tables = sa.MetaData()
        for schema in ("public", "dbos") if self._postgres else (None,):
            names = sa.inspect(engine).get_table_names(schema)
            for name in names:
                sa.Table(name, tables, schema=schema)
        with engine.connect() as connection:
            rows = [connection.exec_driver_sql(f"SELECT * FROM {t}").all() for t in tables.tables]
        engine.dispose()
        files = [file.read_bytes() for file in self._folder.iterdir()]
        return repr([[tuple(row) for row in table] for table in rows]) + repr(files)


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def database(request, tmp_path):
    postgres = request.getfixturevalue("postgres") if request.param == "postgresql" else None
    return JobDatabase(tmp_path, postgres)
