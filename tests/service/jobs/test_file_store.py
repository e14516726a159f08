"""Jobs' and assets' files in a folder and in S3, which fail and are shared."""

import contextlib
import io
import os
import shutil
import socket
import zipfile
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import yaml
from pydantic import ValidationError

from spreadmark_service.database import outages, places, storage
from spreadmark_service.jobs.store import Store
from spreadmark_service.operations.base import Reply
from spreadmark_service.problems import ServiceError, internal_error
from spreadmark_service.settings import Settings
from tests.commands import require, run
from tests.servers import Service, Worker, eventually
from tests.service.calls import KEY, KEY_TRACE, accepted, ok, photo, post, problem, result
from tests.service.jobs.test_copy_store import add, make, submit

INPUTS = {"fields.json": KEY.encode(), "image": bytes(300_000)}
RESULT = Reply(b"result" * 100, "image/png", {})
CREDENTIALS = {"AWS_ACCESS_KEY_ID": "a", "AWS_SECRET_ACCESS_KEY": "b"}


class FolderStore:
    def __init__(self, folder):
        self._folder, self.url, self.environment = folder, folder.as_uri(), {}

    def files(self):
        found = filter(os.path.isfile, self._folder.rglob("*"))
        return {str(path.relative_to(self._folder)) for path in found}

    @contextlib.contextmanager
    def outage(self):
        away = self._folder.rename(self._folder.with_name("away"))
        self._folder.touch()
        yield
        self._folder.unlink()
        away.rename(self._folder)


class S3Store:
    def __init__(self, server):
        self._server, self.url, self.environment = server, server.new_url(), server.environment

    def files(self):
        return self._server.files(self.url)

    @contextlib.contextmanager
    def outage(self):
        self._server.stop()
        try:
            yield
        finally:
            self._server.start()


@pytest.fixture(autouse=True)
def _no_credentials_from_the_shell(monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)


@pytest.fixture(params=["folder", pytest.param("s3", marks=pytest.mark.slow)])
def place(request, tmp_path_factory, monkeypatch):
    if request.param == "folder":
        return FolderStore(tmp_path_factory.mktemp("store") / "not yet" / "fîles")
    found = S3Store(request.getfixturevalue("s3"))
    for name, value in {**found.environment, "AWS_SESSION_TOKEN": "", "AWS_REGION": ""}.items():
        monkeypatch.setenv(name, value)
    return found


@pytest.fixture
def opened(database):
    """Opens the jobs of the test's database, with further settings."""
    with contextlib.ExitStack() as stack:

        def opened(**settings):
            store = Store(Settings(**database.settings | settings))
            stack.callback(store.database.engine.dispose)
            return store

        yield opened


@pytest.fixture
def jobs(opened, place):
    return opened(storage_url=place.url, max_stored_bytes=1_000_000)


def queued(jobs, **options):
    return jobs.submit("photo-embed", INPUTS, None, **options).id


def copies_job(jobs, people):
    return submit(SimpleNamespace(store=jobs, settings=Settings()), 1, people)


def test_files_are_counted_and_go_with_their_rows(jobs, place):
    job = queued(jobs)
    (upload,) = place.files()
    assert jobs.storage.get(storage.Kept(upload, b"")) == INPUTS["image"]  # and not the key
    assert jobs.inputs(job) == INPUTS
    assert jobs.stored_bytes() == sum(map(len, INPUTS.values()))
    for _ in range(2):
        jobs.succeed(job, RESULT)
    assert len(place.files() - {upload}) == len(place.files()) == 1
    assert jobs.result(job) == RESULT
    assert jobs.stored_bytes() == jobs.result_size(job) == len(RESULT.body)
    jobs.erase(job)
    jobs.cancel(queued(jobs))
    jobs.fail(queued(jobs), internal_error().problem)
    jobs.succeed(queued(jobs), RESULT)
    jobs.database.write("UPDATE spreadmark_jobs SET expires_at = 0")
    jobs.sweep()
    assert (place.files(), jobs.stored_bytes()) == (set(), 0)


def test_a_job_past_the_limit_is_refused_and_leaves_no_file(jobs, place):
    for _ in range(3):
        queued(jobs)
    with pytest.raises(ServiceError) as refusal:
        queued(jobs)
    assert (refusal.value.problem.code, len(place.files())) == ("storage_full", 3)


def test_a_copy_that_is_made_twice_or_too_late_leaves_no_file(jobs, place):
    job = copies_job(jobs, 3)
    make(jobs, job, 0, 2)
    part = jobs.parts.start(job, 0, "worker").part
    add(jobs, job, 0, part, "Desk 0", b"again")
    assert len(place.files()) == 3
    jobs.cancel(job)
    add(jobs, job, 0, part, "Desk 2", b"late")
    assert not place.files()


def test_files_from_before_the_store_are_still_read(opened, jobs):
    before = opened()
    waiting, done = queued(before), queued(before)
    before.succeed(done, RESULT)
    assert (jobs.inputs(waiting), jobs.result(done)) == (INPUTS, RESULT)
    with pytest.raises(outages.StorageError, match="STORAGE_URL is unset"):
        before.inputs(queued(jobs))


def test_a_lost_upload_is_waited_for_but_not_for_good(jobs, place):
    jobs.start(job := queued(jobs), "worker")
    jobs.storage.delete(place.files())
    with pytest.raises(outages.StorageError, match="lacks a file"):
        jobs.inputs(job)
    jobs.database.write("UPDATE spreadmark_jobs SET started_at = 0")
    with pytest.raises(ServiceError, match="lacks a file"):
        jobs.inputs(job)


def stray(jobs):
    """Leave a file as a crash would."""
    return jobs.storage.keep([b"stray"], lambda _, kept: kept[0].file)


def later(jobs, seconds):
    jobs.database.now = f"({jobs.database.now} + {seconds})"


def test_only_old_strays_of_this_database_are_swept(jobs, opened, place, tmp_path_factory):
    jobs.succeed(queued(jobs), RESULT)
    make(jobs, copies_job(jobs, 1), 0, 1)
    jobs.database.write(
        "INSERT INTO spreadmark_assets VALUES ('a', 'a', 'a', 1, 0, :file, 1, :none, :none)",
        file=stray(jobs),
        none=b"",
    )
    other = opened(database_url=None, data_dir=tmp_path_factory.mktemp("b"), storage_url=place.url)
    others, old = stray(other), stray(jobs)
    for name in ("notes.txt", f"{old}.bak"):
        storage._place_at(place.url).put(name, b"not ours")
    later(jobs, 3000)
    stray(jobs)
    later(jobs, 1000)
    everything = place.files()
    jobs.storage.sweep()
    assert place.files() == everything - {old}
    later(other, 10_000)
    other.storage.sweep()
    assert place.files() == everything - {old, others}


def test_a_restored_database_reads_its_files_and_sweeps_no_later_ones(place, tmp_path):
    live = Store(Settings(data_dir=tmp_path, storage_url=place.url))
    job = queued(live)
    (tmp_path / "restored").mkdir()
    for file in tmp_path.glob("jobs.sqlite*"):
        shutil.copy(file, tmp_path / "restored")
    newer = queued(live)
    restored = Store(Settings(data_dir=tmp_path / "restored", storage_url=place.url))
    later(restored, 10_000)
    restored.storage.sweep()
    assert restored.inputs(job) == live.inputs(newer) == INPUTS


def test_a_file_that_a_sweep_could_have_taken_gets_no_row(jobs, place):
    with pytest.raises(outages.StorageError, match="too long"):
        jobs.storage.keep([b"slow"], lambda *_: later(jobs, 2000) or True)
    assert not place.files()


def test_a_silent_store_is_given_up_on(opened, monkeypatch):
    monkeypatch.setattr(places, "_SILENCE_SECONDS", 0.2)
    with ThreadPoolExecutor() as threads, socket.create_server(("127.0.0.1", 0)) as silent:
        endpoint = f"http://127.0.0.1:{silent.getsockname()[1]}"
        for name, value in {**CREDENTIALS, "AWS_ENDPOINT_URL": endpoint}.items():
            monkeypatch.setenv(name, value)
        jobs = opened(storage_url=f"s3://silent/{silent.getsockname()[1]}")
        assert isinstance(threads.submit(queued, jobs).exception(60), outages.StorageError)


@pytest.mark.parametrize(
    ("url", "variables", "cause"),
    [
        *(
            (url, CREDENTIALS, "use s3://bucket/prefix")
            for url in ("/a", "file://a/b", "s3://", "s3://a:b@c/d", "s3://a/../b", "gs://a")
        ),
        ("s3://a/b", {}, "AWS_ACCESS_KEY_ID"),
        ("s3://a/b", CREDENTIALS | {"AWS_SECRET_ACCESS_KEY": ""}, "AWS_ACCESS_KEY_ID"),
        ("s3://a/b", CREDENTIALS | {"AWS_ENDPOINT_URL": "localhost:8333"}, "AWS_ENDPOINT_URL"),
    ],
)
def test_a_store_that_cannot_work_is_refused_at_the_start(monkeypatch, url, variables, cause):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(ValidationError, match=cause):
        Settings(storage_url=url)


def test_an_owner_lists_their_own_jobs_in_pages(opened):
    jobs = opened()
    made = {owner: [queued(jobs, owner=owner) for _ in range(3)] for owner in (None, "a")}
    for owner, ids in made.items():
        first = jobs.page(owner, ["photo-embed"], 2, None)
        last = jobs.page(owner, ["photo-embed"], 2, first.next_cursor)
        listed = first.jobs + last.jobs
        assert sorted(job.id for job in listed) == sorted(ids)
        assert listed == sorted(listed, key=lambda job: job.created_at, reverse=True)
        assert last.next_cursor is None
        assert not jobs.page(owner, [], 2, None).jobs


@pytest.mark.slow
def test_a_store_that_is_down_gives_503_and_loses_nothing(place, tmp_path):
    settings = {"data_dir": tmp_path, "storage_url": place.url}
    with Service("--no-worker", **settings) as api, contextlib.ExitStack() as stack:
        client = api.listening().client

        def copies():
            return post(client, "/v1/jobs/photo-copies", images=photo(), recipients="A\nB", key=KEY)

        asset = f"/v1/assets/{ok(post(client, '/v1/assets', photo())).json()['id']}"
        job = accepted(copies())
        with place.outage():
            worker = stack.enter_context(Worker(**settings)).ready()
            worker.wait_for(lambda: worker.records("Waiting for the file store"))
            eventually(lambda: client.get("/readyz").json()["code"] == "storage_unavailable")
            for reply in (copies(), client.get(f"{asset}/file"), client.delete(asset)):
                problem(reply, 503, "storage_unavailable")
            (listed,) = ok(client.get("/v1/jobs")).json()["jobs"]
            assert job.endswith(listed["id"])
        with zipfile.ZipFile(io.BytesIO(result(client, job).content)) as archive:
            assert (archive.testzip(), len(archive.namelist())) == (None, 3)
        api.ready()
        assert ok(client.get(f"{asset}/file")).content == photo()
        # A write that timed out as the store came back may leave a stray file, even late.
        jobs = Store(Settings(**settings))
        later(jobs, 10_000)
        eventually(lambda: jobs.storage.sweep() or len(place.files()) == 3)
        kept = place.files()
        for url in (job, asset):
            ok(client.delete(url), 204)
        assert kept.isdisjoint(place.files())
        assert KEY_TRACE not in api.log() + worker.log()


@pytest.mark.slow
def test_compose_points_the_api_and_workers_at_its_own_store(root):
    require("docker-compose")
    files = ("-f", "docker-compose.yml", "-f", "docker-compose.s3.yml")
    config = run("docker-compose", *files, "config", cwd=root, S3_PASSWORD="s3cret")
    services = yaml.safe_load(config)["services"]
    assert "ports" not in services["files"]
    for service in (services["api"], services["worker"]):
        assert services["files"]["environment"].items() <= service["environment"].items()
        assert service["environment"]["SPREADMARK_STORAGE_URL"].startswith("s3://")
        assert service["depends_on"].keys() == {"database", "settings", "files"}
