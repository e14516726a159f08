"""The commands that use the service's register."""

import contextlib
import csv
import io
import itertools
import os
import sqlite3
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from spreadmark_service.register.ledger import Order
from spreadmark_service.register.register import Register
from spreadmark_service.settings import Settings
from tests.servers import Service, postgres_programs

LIVE = Path("data/jobs.sqlite")
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")


@pytest.fixture(autouse=True)
def _a_data_folder_and_no_key(_empty_folder_and_a_key, monkeypatch):
    monkeypatch.setenv("SPREADMARK_DATA_DIR", "data")
    monkeypatch.delenv("SPREADMARK_KEY")


@pytest.fixture
def fill(put, jpeg):
    """Send Ada two copies and Bo one, as the service would. Ada's is leak.jpg."""

    def fill():
        LIVE.parent.mkdir()
        register = Register(Settings())
        asset = register.keep(jpeg, "a.jpg").id
        for recipient, reference in (("Ada", "order 1"), ("=Bo", None), ("Ada", "order 2")):
            put("leak.jpg", register.send(Order(asset, recipient, reference=reference)).file.data)
        return register, asset

    return fill


def table(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def traced(run, leak="leak.jpg", status=0):
    [record] = run("trace --json", leak, status=status).records
    return [match["recipient"] for match in record["matches"]]


@pytest.mark.parametrize("key", ["", "some other key"])
def test_a_trace_needs_only_the_leak(run, fill, monkeypatch, key):
    fill()
    monkeypatch.setenv("SPREADMARK_KEY", key)
    said = run("trace leak.jpg --report r.html").stdout
    assert 'match "Ada"' in said
    assert said.count("sent a.jpg on 20") == 2
    assert said.index("order 1") < said.index("order 2")
    assert "Ada" in Path("r.html").read_text(encoding="utf-8")


def test_a_trace_for_programs(run, fill, put, jpeg):
    _, asset = fill()
    put("clean.jpg", jpeg)
    leak, clean = table(run("trace leak.jpg clean.jpg --csv", status=3).stdout)
    assert (leak["recipient"], leak["asset"], leak["original"]) == ("Ada", asset, "a.jpg")
    assert len(leak["sent"].split()) == 2
    assert (clean["found"], clean["recipient"]) == ("false", "")
    assert "is an input" in run(f"trace leak.jpg -f --report {LIVE}", status=2).stderr


@pytest.mark.parametrize("option", ["--original a.jpg", "--key-file key", "--header 0"])
def test_what_belongs_to_a_list_is_not_ignored(run, put, option):
    put("key", b"secret")
    said = run(f"trace a.jpg {option}", status=2).stderr
    assert f"{option.split()[0]} needs the list, as --recipients" in said


def test_with_no_register_nothing_is_created(run, put, jpeg):
    put("a.jpg", jpeg)
    said = run("trace a.jpg", status=2).stderr
    assert "no register" in said
    assert "--recipients" in said
    for line in ("list", "export -o x.csv", "erase --recipient A -y", "backup b/b.sqlite"):
        assert "no register" in run(f"register {line}", status=1).stderr
    assert [path.name for path in Path().iterdir()] == ["a.jpg"]


def test_an_earlier_database_is_backed_up_and_never_migrated_by_a_look(run):
    LIVE.parent.mkdir()
    with contextlib.closing(sqlite3.connect(LIVE)) as database:
        database.executescript("CREATE TABLE spreadmark_versions AS SELECT 2 AS version")
    before = LIVE.read_bytes()
    assert "no register" in run("register list", status=1).stderr
    run("register backup b.sqlite")
    assert LIVE.read_bytes() == before
    assert b"spreadmark_versions" in Path("b.sqlite").read_bytes()


@pytest.mark.parametrize("line", ["trace a.jpg", "register list", "register backup b.sqlite"])
def test_a_damaged_database_is_one_line(run, put, jpeg, line):
    put("a.jpg", jpeg)
    put(LIVE, b"not a database" * 100)
    [said] = run(line, status=1).stderr.splitlines()
    assert "is damaged" in said
    assert sorted(path.name for path in Path().iterdir()) == ["a.jpg", "data"]


def test_listing_and_exporting(run, fill):
    _, asset = fill()
    [one] = run("register list --json").records
    assert (one["id"], one["name"], one["copy_count"]) == (asset, "a.jpg", 3)
    assert "a.jpg, 3 copies" in run("register list").stdout
    assert len(run(f"register list --json --asset {asset}").records) == 3
    assert run("register list --recipient Ada").stdout.count('"Ada" was sent a.jpg') == 2
    assert "shows the ids" in run("register list --asset a.jpg", status=1).stderr
    run("register export --recipient", " ", status=2)
    printed = run("register export")
    assert sorted(row["recipient"] for row in table(printed.stdout)) == ["'=Bo", "Ada", "Ada"]
    run("register export -o sent.csv")
    assert Path("sent.csv").read_bytes() == printed.stdout_bytes
    assert "--force" in run("register export -o sent.csv", status=1).stderr
    assert "is an input" in run(f"register export -f -o {LIVE}", status=1).stderr


def test_erasing_asks_first(run, fill):
    _, asset = fill()
    for answer in ("", "\n", "n\n"):
        said = run("register erase --recipient Ada", input=answer, status=1).stderr
        assert "2 copies" in said
        assert "Nothing was erased" in said
    run(f"register erase --recipient Ada --asset {asset} --yes", status=2)
    run("register erase --yes", status=2)
    assert traced(run) == ["Ada"]
    run("register erase --recipient Ada", input="y\n")
    assert traced(run, status=3) == []
    assert run(f"register erase --asset {asset} --yes --json").records[0]["copy_count"] == 1
    assert run("register list --json").records == []


def restore(backup, monkeypatch):
    Path("restored").mkdir()
    Path("restored/jobs.sqlite").write_bytes(Path(backup).read_bytes())
    monkeypatch.setenv("SPREADMARK_DATA_DIR", "restored")


def test_a_backup_under_writes_restores_all_that_was_sent_before(run, fill, put, monkeypatch):
    register, asset = fill()
    sent, begun, stop = [], threading.Event(), threading.Event()

    def write():
        for number in itertools.takewhile(lambda _: not stop.is_set(), range(2000)):
            sent.append(register.send(Order(asset, f"reader {number}")))
            begun.set()

    writer = threading.Thread(target=write)
    writer.start()
    try:
        assert begun.wait(60)
        before = list(sent)
        run("register backup b.sqlite")
    finally:
        stop.set()
        writer.join()
    restore("b.sqlite", monkeypatch)
    assert {one.id for one in before} <= {row["id"] for row in table(run("register export").stdout)}
    assert traced(run) == ["Ada"]
    assert traced(run, str(put("last.jpg", before[-1].file.data))) == [f"reader {len(before) - 1}"]


def test_a_backup_holds_the_masters_of_a_store_or_fails(run, fill, monkeypatch, tmp_path):
    Path("store").mkdir()
    monkeypatch.setenv("SPREADMARK_STORAGE_URL", (tmp_path / "store").as_uri())
    fill()
    run("register backup b.sqlite")
    [master] = (path for path in Path("store").rglob("*") if path.is_file())
    master.unlink()
    assert "file store" in run("register backup c.sqlite", status=1).stderr
    monkeypatch.delenv("SPREADMARK_STORAGE_URL")
    assert "STORAGE_URL" in run("register backup c.sqlite", status=1).stderr
    assert not [*Path().glob("c.sqlite"), *Path().glob(".spreadmark-*")]
    restore("b.sqlite", monkeypatch)
    assert traced(run) == ["Ada"]


def test_a_backup_replaces_nothing_unasked_and_never_the_live_files(run, fill, put):
    fill()
    put("b.sqlite", b"earlier")
    assert "--force" in run("register backup b.sqlite", status=1).stderr
    assert Path("b.sqlite").read_bytes() == b"earlier"
    run("register backup b.sqlite --force")
    assert Path("b.sqlite").read_bytes().startswith(b"SQLite")
    os.link(LIVE, "link")
    for path in (LIVE, f"{LIVE}-wal", f"{LIVE}-journal", f"new/../{LIVE}", "link"):
        assert "live database" in run(f"register backup {path} --force", status=1).stderr


def test_postgresql_is_left_to_pg_dump(run, monkeypatch, tmp_path):
    monkeypatch.setenv("SPREADMARK_DATABASE_URL", f"postgresql:///marks?host={tmp_path}")
    assert "pg_dump" in run("register backup b.sqlite", status=1).stderr
    [said] = run("register list", status=1).stderr.splitlines()
    assert "does not answer" in said


@posix
def test_strangers_can_read_neither_the_database_nor_a_backup(run, fill):
    _register, _ = fill()
    files = [Path(f"{LIVE}{suffix}") for suffix in ("", "-wal", "-shm")]
    for file in files:
        file.chmod(0o644)
    run("register list")
    assert [file.stat().st_mode & 0o007 for file in files] == [0, 0, 0]
    run("register backup b.sqlite")
    assert Path("b.sqlite").stat().st_mode & 0o777 == 0o600


MARK = "mark a.jpg --recipients people.txt --register -o out/"


@pytest.fixture
def inputs(put, jpeg):
    put("a.jpg", jpeg)
    put("people.txt", b"Ada\nBo\n")


def ledger(run):
    return table(run("register export").stdout)


@pytest.mark.usefixtures("inputs")
def test_marking_records_each_copy_once_and_resumes(run):
    made = run(f"{MARK} --json").records
    assert {(row["recipient"], row["sha256"], row["strength"]) for row in ledger(run)} == {
        (copy["recipient"], copy["sha256"], "invisible") for copy in made
    }
    assert traced(run, "out/Bo/a.jpg") == ["Bo"]
    assert "2 there already" in run(MARK).stdout
    Path("out/Bo/a.jpg").unlink()
    assert [copy["new"] for copy in run(f"{MARK} --json").records] == [False, True]
    assert "--force" in run(f"{MARK} --strength robust", status=1).stderr
    assert sorted(row["recipient"] for row in ledger(run)) == ["Ada", "Bo", "Bo"]


@pytest.mark.usefixtures("inputs")
def test_a_copy_that_is_not_on_record_does_not_pass_for_done(run, monkeypatch):
    run(MARK)
    run("register erase --recipient Ada --yes")
    assert ["error" in copy for copy in run(f"{MARK} --json", status=1).records] == [True, False]
    monkeypatch.setenv("SPREADMARK_DATA_DIR", "another")
    assert all(copy["new"] for copy in run(f"{MARK} --force --json").records)
    assert traced(run, "out/Ada/a.jpg") == ["Ada"]


@pytest.mark.usefixtures("inputs")
def test_no_file_is_written_without_its_row(run, monkeypatch):
    def locked(*_):
        raise sqlite3.OperationalError

    monkeypatch.setattr("spreadmark_service.register.ledger.Ledger.record", locked)
    [_count, said] = run(MARK, status=1).stderr.splitlines()
    assert "The register cannot be used" in said
    assert not list(Path("out").rglob("*.jpg"))


@pytest.mark.usefixtures("inputs")
def test_ids_that_differ_by_case_are_two_people(run, put):
    put("people.txt", b"aB3xK9\nAb3Xk9\n")
    made = run(f"{MARK} --json").records
    assert len({copy["output"].casefold() for copy in made}) == 2
    assert [traced(run, copy["output"]) for copy in made] == [["aB3xK9"], ["Ab3Xk9"]]


@pytest.mark.usefixtures("inputs")
def test_one_recipient_under_the_service_s_key(run, monkeypatch):
    monkeypatch.setenv("SPREADMARK_KEY", "the service's")
    line = "mark a.jpg --recipient Ada --register --psnr 42 -o leak.png"
    assert "SPREADMARK_KEY is set" in run(line).stderr
    run(line, status=1)
    assert [(row["format"], row["psnr"]) for row in ledger(run)] == [("png", "42.0")]
    assert traced(run, "leak.png") == ["Ada"]


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{MARK} --key-file people.txt", "would not have the key"),
        (f"{MARK} --key-name old", "no key has that name"),
        (f"{MARK} --quality 0", "--quality"),
        ("mark a.jpg --text hi --register -o b.jpg", "Give --recipients"),
        (f"mark a.jpg --recipient {'x' * 1001} --register -o b.jpg", "1,000 bytes"),
    ],
    ids=lambda text: text[:30],
)
def test_a_wrong_command_line_makes_no_register(run, line, cause):
    assert cause in run(line, status=2).stderr
    assert not LIVE.parent.exists()


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize("first", ["", "the service's"])
def test_a_key_that_the_register_never_used_is_refused(run, monkeypatch, first):
    for key, status in ((first, 0), ("left in a shell", 2), (first, 0)):
        monkeypatch.setenv("SPREADMARK_KEY", key)
        said = run(MARK, status=status).stderr
        assert ("another key than SPREADMARK_KEY" in said) == bool(status)


@pytest.mark.usefixtures("inputs")
def test_postgresql_is_restored_as_the_manual_says(run, monkeypatch, postgres):
    old, new = postgres.new_database(), postgres.new_database()
    monkeypatch.setenv("SPREADMARK_DATABASE_URL", old)
    run(MARK)
    monkeypatch.setenv("SPREADMARK_DATABASE_URL", new)
    assert "no register" in run("trace a.jpg", status=2).stderr
    for program, *arguments in (
        ("pg_dump", "--format=custom", "--file=register.dump", old),
        ("pg_restore", "--no-owner", f"--dbname={new}", "register.dump"),
    ):
        subprocess.run([postgres_programs() / program, *arguments], check=True)
    assert traced(run, "out/Bo/a.jpg") == ["Bo"]
    assert not LIVE.parent.exists()


def test_a_backup_of_a_running_service_with_s3_needs_no_store(run, put, jpeg, monkeypatch, s3):
    url = s3.new_url()
    for name, value in {**s3.environment, "SPREADMARK_STORAGE_URL": url}.items():
        monkeypatch.setenv(name, value)
    with Service("--no-worker", data_dir=LIVE.parent.absolute(), storage_url=url) as service:
        client = service.listening().client
        job = client.post("/v1/jobs/photo-trace", files={"image": jpeg}).json()
        assert "id" in job, service.log()
        put("a.jpg", jpeg)
        run("mark a.jpg --recipient Ada --register -o leak.jpg")
        assert len(s3.files(url)) >= 2
        run("register backup b.sqlite")
        assert client.get(f"/v1/jobs/{job['id']}").is_success
    monkeypatch.delenv("SPREADMARK_STORAGE_URL")
    restore("b.sqlite", monkeypatch)
    with Service(data_dir=Path("restored").absolute()) as service:
        client = service.ready().client
        assert client.get(f"/v1/jobs/{job['id']}").status_code == 404
        leak = {"image": Path("leak.jpg").read_bytes()}
        [match] = client.post("/v1/photos/trace", files=leak).json()["matches"]
        assert match["recipient"] == "Ada"
