"""Dumps of databases of each version, which are never regenerated."""

from pathlib import Path

import pytest
import sqlalchemy as sa

from spreadmark import photo
from spreadmark_service.jobs.database import database_for
from spreadmark_service.settings import Settings
from tests.servers import Service
from tests.service.calls import accepted, ended, post, problem, result, simulate

FIXTURES = Path(__file__).parent / "fixtures"
SIGNAL = Path(__file__).parents[2] / "engine/binary/fixtures/v1-text.png"
ENDED = ("succeeded", "simulated", "failed")
QUEUED = ("binary-decode", "photo-decode", "photo-embed", "robustness-report", "simulation")
JOBS = {
    name: f"/v1/jobs/{number:032x}"
    for number, name in enumerate((*ENDED, "running", "cancelled", *QUEUED))
}


def load(database, version):
    database.execute((FIXTURES / f"v{version}-{database.name}.sql").read_text(encoding="utf-8"))


def tables_in(engine):
    """Return the rows of each of our tables that a client's data is in."""
    names = [name for name in sa.inspect(engine).get_table_names() if "spreadmark" in name]
    with engine.connect() as connection:
        return {
            name: sorted(map(tuple, connection.exec_driver_sql(f"SELECT * FROM {name}")), key=repr)
            for name in names
            if name != "spreadmark_versions"
        }


@pytest.mark.parametrize("version", [1, 2])
def test_opening_keeps_every_row_and_gives_old_jobs_no_owner(database, version):
    load(database, version)
    opened = database_for(Settings(**database.settings))
    before = tables_in(opened.engine)
    opened.open()
    if version == 1:
        before["spreadmark_jobs"] = [(*row, None) for row in before["spreadmark_jobs"]]
        before |= {f"spreadmark_{name}": [] for name in ("tallies", "parts", "copies")}
    assert tables_in(opened.engine) == before
    assert opened.read("SELECT max(version) FROM spreadmark_versions") == [(2,)]
    opened.engine.dispose()


def test_version_1_opens_whole_and_its_live_jobs_finish(database):
    load(database, 1)
    with Service(**database.settings) as service:
        client = service.ready().client
        for name in ("succeeded", "running", "binary-decode"):
            assert result(client, JOBS[name]).json()["text"] == "© Zoë 2026"
        for name in ("simulated", "simulation"):
            assert len(result(client, JOBS[name], format="csv").text.splitlines()) == 2
        assert result(client, JOBS["photo-decode"]).json()["text"] == "photo"
        assert photo.decode(result(client, JOBS["photo-embed"]).content, key="clé").text == "photo"
        assert result(client, JOBS["robustness-report"]).json()["edits"][0]["survived"]
        assert ended(client, JOBS["failed"])["error"]["code"] == "unreadable_mark"
        assert ended(client, JOBS["cancelled"])["status"] == "cancelled"

        headers = {"Idempotency-Key": "fixture"}
        again = post(
            client, "/v1/jobs/binary-decode", SIGNAL.read_bytes(), key="clé", headers=headers
        )
        assert accepted(again) == JOBS["succeeded"]


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
def test_a_database_of_a_later_release_is_refused(database):
    database.execute(
        "CREATE TABLE spreadmark_versions (version INTEGER);"
        "INSERT INTO spreadmark_versions VALUES (999)"
    )
    with Service("--no-worker", **database.settings) as service:
        assert "Upgrade" in problem(simulate(service.listening().client, {}), 503)
