"""A database that refuses, is damaged, is slow to migrate, or stands behind a pooler."""

import contextlib
import os
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import psycopg
import pytest
from dbos._sys_db_postgres import MIGRATION_LOCK_ID

from spreadmark_service.database.postgres import _ADVISORY_LOCK
from spreadmark_service.jobs.store import Store
from spreadmark_service.settings import Settings
from tests.commands import require
from tests.servers import Service, eventually, pgbouncer
from tests.service.calls import (
    KEY,
    TEXT,
    accepted,
    gauge,
    ok,
    post,
    problem,
    result,
    signal,
    simulate,
)

pytestmark = pytest.mark.slow


def assert_unavailable(client, cause):
    for reply in (simulate(client, {}), client.get("/readyz")):
        assert cause in problem(reply, 503, "database_unavailable")
    assert gauge(client, "database_up") == 0
    ok(client.get("/v1/theory/ber?rate=1&sigma=1"))


def wait_until_compiled(service):
    service.listening().wait_for(lambda: service.records("Kernels ready"))
    return service.client


def test_a_postgresql_that_refuses_us_is_named_and_outlived(postgres):
    url = postgres.new_database()
    name = url.rpartition("/")[2]
    with contextlib.ExitStack() as stack:
        admin = stack.enter_context(psycopg.connect(url, autocommit=True))
        admin.execute(f"CREATE ROLE {name} LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC")
        limited = url.replace("spreadmark@", f"{name}@")
        service = stack.enter_context(Service("--no-worker", database_url=limited))
        client = wait_until_compiled(service)
        assert_unavailable(client, "CREATE")

        # Once another role has made the tables, the right to use them is enough.
        owner = Store(Settings(database_url=url))
        stack.callback(owner.database.engine.dispose)
        owner.heartbeat("a worker")
        admin.execute(
            "UPDATE spreadmark_workers SET alive_until = 9e9;"
            f"GRANT USAGE ON SCHEMA dbos TO {name};"
            f"GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public, dbos TO {name}"
        )
        job = accepted(simulate(client, {}))
        ok(client.get("/readyz"))

        def reconfigure(change):
            admin.execute(f"ALTER ROLE {name} {change}")
            sessions = f"pg_stat_activity WHERE usename = '{name}'"
            admin.execute(f"SELECT pg_terminate_backend(pid, 10000) FROM {sessions}")

        reconfigure("SET default_transaction_read_only = on")
        assert_unavailable(client, "read-only")
        problem(client.delete(job), 503)
        assert ok(client.get(job)).json()["status"] == "queued"
        assert gauge(client, "workers") == gauge(client, "jobs") == 1

        reconfigure("NOLOGIN")
        assert_unavailable(client, "does not answer")
        assert (gauge(client, "workers"), gauge(client, "jobs")) == (0, None)

        admin.execute(f"ALTER ROLE {name} LOGIN; ALTER ROLE {name} RESET ALL")
        ok(client.get("/readyz"))
        assert "Traceback" not in service.log()


# A write that needs new pages fails as it does on a full disk, and the others go through.
FULL_DISK = """
    CREATE FUNCTION no_row() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
    CREATE FUNCTION no_table() RETURNS event_trigger LANGUAGE plpgsql
        AS 'BEGIN RAISE disk_full; END';
    CREATE TRIGGER no_row BEFORE INSERT ON spreadmark_inputs FOR EACH ROW EXECUTE FUNCTION no_row();
    CREATE EVENT TRIGGER no_table ON ddl_command_start WHEN TAG IN ('CREATE TABLE AS')
        EXECUTE FUNCTION no_table();
"""


def test_a_postgresql_that_ran_out_of_room_is_unready_until_it_has_some(postgres):
    url = postgres.new_database()
    with Service(database_url=url) as service, psycopg.connect(url, autocommit=True) as admin:
        client = service.ready().client
        admin.execute(FULL_DISK)
        problem(simulate(client, {}), 429, "storage_full")
        for _ in range(2):
            assert "disk" in problem(client.get("/readyz"), 503, "database_unavailable")
        assert gauge(client, "database_up") == 0

        admin.execute("DROP FUNCTION no_row, no_table CASCADE")
        ok(client.get("/readyz"))
        accepted(simulate(client, {}))


def test_the_right_to_create_is_enough_to_make_the_tables(postgres):
    url = postgres.new_database()
    name = url.rpartition("/")[2]
    with psycopg.connect(url) as admin:
        admin.execute(
            f"CREATE ROLE {name} LOGIN; GRANT CREATE ON DATABASE {name} TO {name};"
            f"GRANT CREATE ON SCHEMA public TO {name}"
        )
    store = Store(Settings(database_url=url.replace("spreadmark@", f"{name}@")))
    try:
        assert store.submit("simulation", {"file": b""}, None).status == "queued"
    finally:
        store.database.engine.dispose()


def test_a_damaged_sqlite_file_is_named(tmp_path):
    file = tmp_path / "jobs.sqlite"
    file.write_bytes(b"This is not a database. " * 500)
    with Service("--no-worker", data_dir=tmp_path) as service:
        client = wait_until_compiled(service)
        assert_unavailable(client, "damaged")

        file.write_bytes(b"")
        job = accepted(simulate(client, {}))
        # A write by another process makes the service forget the pages that it has cached.
        with contextlib.closing(sqlite3.connect(file)) as other:
            other.executescript("CREATE TABLE a (b); PRAGMA wal_checkpoint(TRUNCATE)")
        with file.open("r+b") as opened:
            opened.seek(4096)
            opened.write(os.urandom(file.stat().st_size - 4096))
        assert_unavailable(client, "damaged")
        problem(client.get(job), 503)
        assert "Traceback" not in service.log()


def test_neither_a_slow_migration_nor_a_frozen_api_fails_a_submission(postgres):
    url = postgres.new_database()
    with contextlib.ExitStack() as stack:
        threads = stack.enter_context(ThreadPoolExecutor())
        admin = stack.enter_context(psycopg.connect(url, autocommit=True))
        admin.execute(f"SELECT pg_advisory_lock({MIGRATION_LOCK_ID})")
        service = stack.enter_context(Service("--no-worker", database_url=url))
        first = threads.submit(simulate, service.listening().client, {})
        time.sleep(5)  # longer than a query may take
        admin.execute("SELECT pg_advisory_unlock_all()")
        accepted(first.result())

        # The API is frozen while it waits for the lock of submissions, and is then given it.
        admin.execute(f"SELECT pg_advisory_lock({_ADVISORY_LOCK})")
        frozen = threads.submit(simulate, service.client, {})
        eventually(lambda: admin.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
        psutil.Process(service.pid).suspend()
        admin.execute("SELECT pg_advisory_unlock_all()")

        other = Store(Settings(database_url=url))
        stack.callback(other.database.engine.dispose)
        other.submit("simulation", {"file": b""}, None)
        psutil.Process(service.pid).resume()
        problem(frozen.result(), 503, "database_unavailable")
        accepted(simulate(service.client, {}))
        assert other.counts()["queued"] == 3


def test_jobs_run_behind_pgbouncer_in_transaction_mode(postgres):
    require("pgbouncer")
    with pgbouncer(postgres, postgres.new_database()) as url, Service(database_url=url) as service:
        client = service.ready().client

        def decode(_):
            job = accepted(post(client, "/v1/jobs/binary-decode", signal(), key=KEY))
            return result(client, job).json()["text"]

        with ThreadPoolExecutor(4) as threads:
            assert set(threads.map(decode, range(12))) == {TEXT}
        assert "prepared statement" not in service.log()


def test_a_job_that_was_claimed_but_never_started_is_taken_up_again(tmp_path):
    with Service(data_dir=tmp_path, worker_timeout_seconds=2) as service:
        (record,) = service.wait_for(lambda: service.records("Worker ready"))
        # As if the database had failed just after the worker claimed it.
        with contextlib.closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as other:
            other.execute(
                "CREATE TRIGGER claim AFTER INSERT ON workflow_status BEGIN UPDATE workflow_status "
                f"SET status = 'PENDING', executor_id = '{record['worker_id']}'; END"
            )
        client = service.listening().client
        job = accepted(post(client, "/v1/jobs/binary-decode", signal(), key=KEY))
        assert result(client, job).json()["text"] == TEXT
