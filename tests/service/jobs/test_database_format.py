"""Dumps of databases of each version, which are never regenerated."""

import hashlib
import io
import zipfile
from pathlib import Path

import pytest
import sqlalchemy as sa

from spreadmark import photo
from spreadmark.photo._edits.basic import scaled
from spreadmark_service.database import database_for
from spreadmark_service.register.ledger import Order
from spreadmark_service.register.register import Register
from spreadmark_service.settings import Settings
from tests import pictures
from tests.servers import Service
from tests.service.calls import accepted, ended, post, problem, result, simulate

FIXTURES = Path(__file__).parent / "fixtures"
SIGNAL = Path(__file__).parents[2] / "engine/binary/fixtures/v1-text.png"
PHOTO = Path(__file__).parents[2] / "engine/copies/fixtures/v1/a.jpg"
ENDED = ("succeeded", "simulated", "failed")
QUEUED = ("binary-decode", "photo-decode", "photo-embed", "robustness-report", "simulation")
JOBS = {
    name: f"/v1/jobs/{number:032x}"
    for number, name in enumerate((*ENDED, "running", "cancelled", *QUEUED))
}
# What a row gains in each version: no owner, and no file in a store.
ADDED = {
    2: {"spreadmark_jobs": [None]},
    3: {
        "spreadmark_inputs": [None, 0],
        "spreadmark_results": [None, 0],
        "spreadmark_copies": [None],
    },
}


def load(database, version):
    database.execute((FIXTURES / f"v{version}-{database.name}.sql").read_text(encoding="utf-8"))


def our_tables(engine):
    return [name for name in sa.inspect(engine).get_table_names() if "spreadmark" in name]


def tables_in(engine):
    """Return the rows of each of our tables that a client's data is in."""
    with engine.connect() as connection:
        return {
            name: sorted(map(tuple, connection.exec_driver_sql(f"SELECT * FROM {name}")), key=repr)
            for name in our_tables(engine)
            if name != "spreadmark_versions"
        }


def layout_of(engine):
    seen = sa.inspect(engine)
    parts = (seen.get_columns, seen.get_indexes, seen.get_foreign_keys)
    return {name: [repr(part(name)) for part in parts] for name in our_tables(engine)}


@pytest.mark.parametrize("version", [1, 2, 3])
def test_opening_keeps_every_row_and_gives_the_tables_of_a_new_database(
    database, version, request, tmp_path_factory
):
    load(database, version)
    opened = database_for(Settings(**database.settings))
    before = tables_in(opened.engine)
    opened.open()
    after = tables_in(opened.engine)
    for later in range(version + 1, 4):
        for name, added in ADDED[later].items():
            before[name] = [(*row, *added) for row in before.get(name, [])]
    assert after == {name: [] for name in after} | before
    assert opened.read("SELECT max(version) FROM spreadmark_versions") == [(3,)]

    settings = database.settings | {"data_dir": tmp_path_factory.mktemp("new")}
    if database.name == "postgresql":
        settings["database_url"] = request.getfixturevalue("postgres").new_database()
    new = database_for(Settings(**settings))
    new.open()
    assert layout_of(opened.engine) == layout_of(new.engine)
    opened.engine.dispose()
    new.engine.dispose()


def test_version_3_traces_its_copy_and_gives_its_person_the_same_mark(database):
    load(database, 3)
    register, old = Register(Settings(**database.settings)), (FIXTURES / "v3-copy.jpg").read_bytes()
    (asset,) = register.assets.page(10, None).rows
    assert hashlib.sha256(register.assets.file(asset.id)).hexdigest() == asset.sha256
    assert [(one.recipient, one.reference) for one in register.ledger.each(asset.id, None)] == [
        ("Desk A", None),
        ("Zoë@example.com", "order 2"),
        ("zoë@example.com", "order 1"),
    ]
    register.keep(
        pictures.saved(pictures.scene(401, 303, seed=9), "JPEG"), "another.jpg"
    )  # so that the stored sketch has a rival
    for leak in (old, pictures.saved(scaled(pictures.opened(old), 0.5), "JPEG", quality=85)):
        (match,) = photo.trace_sent(leak, register).matches
        assert (match.recipient, match.original_name) == ("zoë@example.com", "première.jpg")
    new, (key,) = register.send(Order(asset.id, "zoë@example.com")).file.data, register.secrets()
    assert photo.decode(new, key=key.secret).payload == photo.decode(old, key=key.secret).payload
    register.database.engine.dispose()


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


def test_version_2_opens_whole_and_goes_on_under_the_key_that_it_named(database, tmp_path_factory):
    load(database, 2)
    key, folder = "clé of 2026, which is long enough", tmp_path_factory.mktemp("secrets")
    files = {"keys_file": folder / "keys.toml", "tokens_file": folder / "tokens.toml"}
    files["keys_file"].write_text(f'current = "2027"\n[keys]\n2026 = "{key}"\n2027 = "{key[::-1]}"')
    digest = hashlib.sha256(b"token").hexdigest()
    files["tokens_file"].write_text(f'[web]\nsha256 = "{digest}"\nrights = ["mark"]')
    done, half_done = (f"/v1/jobs/{number:032x}" for number in range(2))
    with Service(**database.settings, **files) as service:
        client = service.ready().client
        client.headers["Authorization"] = "Bearer token"
        for job, made, failed in ((done, 2, 2), (half_done, 4, 4)):
            tally, reply = ended(client, job)["copies"], result(client, job)
            assert (tally["made"], tally["failed"]) == (made, failed)
            assert reply.headers["Watermark-Key-Name"] == "2026"
            with zipfile.ZipFile(io.BytesIO(reply.content)) as opened:
                for name in ("Desk A", "Zoë"):
                    reading = photo.decode(opened.read(f"{name}/a.jpg"), key=key)
                    assert reading.payload == photo.recipient_id(name, key)

        images = {"a.jpg": PHOTO.read_bytes(), "cut.jpg": PHOTO.read_bytes()[:2000]}
        again = client.post(
            "/v1/jobs/photo-copies",
            files=[("images", image) for image in images.items()],
            data={"recipients": "Desk A\nZoë"},
            headers={"Idempotency-Key": "fixture"},
        )
        assert accepted(again) == done


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
def test_a_database_of_a_later_release_is_refused(database):
    database.execute(
        "CREATE TABLE spreadmark_versions (version INTEGER);"
        "INSERT INTO spreadmark_versions VALUES (999)"
    )
    with Service("--no-worker", **database.settings) as service:
        assert "Upgrade" in problem(simulate(service.listening().client, {}), 503)
