"""What jobs store is bounded and given back, and a full disk wedges nothing."""

import contextlib
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import psutil
import pytest
from PIL import Image

from spreadmark_service.jobs.store import Store
from spreadmark_service.operations.base import Reply
from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings
from tests.pictures import saved, scene
from tests.servers import SPREADMARK, Service, eventually
from tests.service.calls import (
    ENDLESS,
    KEY,
    KEY_TRACE,
    TEXT,
    accepted,
    ended,
    gauge,
    ok,
    post,
    problem,
    reaches,
    result,
    signal,
    simulate,
)

MIB = 2**20


def submit(client, size):
    """Submit a job that is quick to do, with a file of any size."""
    return post(client, "/v1/jobs/binary-decode", signal().ljust(size, b"\1"), key=KEY)


def used(folder):
    return sum(file.stat().st_size for file in folder.glob("jobs.sqlite*"))


@pytest.fixture
def store(database):
    opened = Store(Settings(**database.settings, max_stored_bytes="1MiB"))
    yield opened
    opened.database.engine.dispose()


def test_inputs_and_results_both_count_against_the_limit(store):
    def add(size):
        return store.submit("simulation", {"file": bytes(size)}, None).id

    def refusal(call):
        with pytest.raises(ServiceError) as raised:
            call()
        return raised.value.problem.status, raised.value.problem.code

    first, second, third = add(MIB // 2), add(10), add(10)
    assert refusal(lambda: add(MIB // 2)) == (429, "storage_full")
    store.succeed(first, Reply(bytes(MIB + 1), "image/png"))  # work that was accepted is kept
    assert refusal(lambda: add(10)) == (429, "storage_full")
    assert refusal(lambda: store.succeed(second, Reply(bytes(MIB), ""))) == (507, "storage_full")
    store.succeed(third, Reply(b"{}", "application/json"))
    store.erase(first)
    assert store.stored_bytes() == 12
    add(MIB // 2)


def test_racing_submissions_keep_to_the_limit_and_to_their_idempotency_key(store):
    def add(key):
        with contextlib.suppress(ServiceError):
            return store.submit("simulation", {"file": bytes(MIB // 4)}, key).id

    with ThreadPoolExecutor(6) as threads:
        (job,) = set(threads.map(add, ["the same"] * 6))
        assert job
        assert len(list(filter(None, threads.map(add, [None] * 6)))) == 3


def test_large_submissions_wait_their_turn_and_their_space_comes_back(database):
    settings = {**database.settings, "max_stored_bytes": 12 * 16 * MIB + MIB}
    with Service("--no-worker", **settings) as service, ThreadPoolExecutor(12) as threads:
        client = service.listening().client
        service.wait_for(lambda: service.records("Kernels ready"))
        small = accepted(simulate(client, {}))
        memory = psutil.Process(service.pid).memory_info
        before = memory().rss
        submissions = [threads.submit(submit, client, 16 * MIB) for _ in range(12)]
        while wait(submissions, 0.2).not_done:
            ok(client.get(small))
        jobs = [accepted(submission.result()) for submission in submissions]
        # glibc may keep up to 64 MiB at the top of the heap of the thread that stored them.
        eventually(lambda: memory().rss - before < 64 * MIB, 10)

        refused = submit(client, 2 * MIB)
        problem(refused, 429, "storage_full")
        assert int(refused.headers["retry-after"]) > 0
        assert 0 < gauge(client, "stored_bytes") - 12 * 16 * MIB < MIB
        for reply in threads.map(client.delete, jobs):
            ok(reply)
        assert used(service.data_dir) < 8 * MIB
        accepted(submit(client, 2 * MIB))


@contextlib.contextmanager
def service_on_a_small_disk(folder, size):
    """Yield a service, and its data folder: a file system in a mount namespace of its own."""
    mounting = f'mount -t tmpfs -o size={size} tmpfs "$0" && exec "$@"'
    command = ("unshare", "--map-root-user", "--mount", "sh", "-c", mounting, str(folder))
    if not shutil.which("unshare") or subprocess.run([*command, "true"]).returncode:
        pytest.skip("Mount namespaces are not available")
    with Service(command=(*command, *SPREADMARK), data_dir=folder) as service:
        yield service.ready(), Path(f"/proc/{service.pid}/root{folder}")


def fill(disk):
    with (disk / "filler").open("ab", buffering=0) as file, contextlib.suppress(OSError):
        while True:
            file.write(bytes(MIB))
    assert shutil.disk_usage(disk).free < MIB


def test_on_a_full_disk_jobs_still_end_and_are_erased(tmp_path):
    with service_on_a_small_disk(tmp_path, 64 * MIB) as (service, disk):
        client = service.client
        blocker = accepted(simulate(client, ENDLESS))
        reaches(client, blocker, "running")
        # A small JPEG, which makes a PNG of some megabytes.
        jpeg = saved(scene(250, 190).resize((2000, 1500), Image.Resampling.BICUBIC), "JPEG")
        growing = accepted(
            post(client, "/v1/jobs/photo-embed", jpeg, key=KEY, text="a", format="png")
        )

        # Our own jobs cannot fill it.
        jobs = []
        while (reply := submit(client, 12 * MIB)).status_code == 202:
            jobs.append(accepted(reply))
            # Until a later write cuts it back, the log holds a second copy and hides that room.
            eventually(lambda: (disk / "jobs.sqlite-wal").stat().st_size <= 2 * MIB)
        assert "disk" in problem(reply, 429, "storage_full")
        assert len(jobs) == 3
        ok(client.get("/readyz"))

        fill(disk)
        assert "disk" in problem(client.get("/readyz"), 503, "database_unavailable")
        assert gauge(client, "database_up") == 0
        problem(submit(client, 0), 429, "storage_full")
        assert ok(client.delete(jobs[0])).json()["status"] == "cancelled"
        ok(client.delete(jobs[0]), 204)
        assert shutil.disk_usage(disk).free > 10 * MIB

        ok(client.get("/readyz"))
        fill(disk)
        ok(client.delete(blocker))
        eventually(lambda: "Waiting for the job database" in service.log())
        assert ok(client.get(growing)).json()["status"] == "running"
        (disk / "filler").unlink()
        assert ended(client, growing)["status"] == "succeeded"
        ok(client.delete(growing), 204)
        assert [result(client, job).json()["text"] for job in jobs[1:]] == [TEXT, TEXT]

        eventually(lambda: used(disk) < 8 * MIB and client.get("/readyz").is_success)
        eventually(lambda: KEY_TRACE.encode() not in (disk / "jobs.sqlite").read_bytes())
        assert result(client, accepted(submit(client, 0))).json()["text"] == TEXT
        assert "Traceback" not in service.log()


def test_copies_outlast_a_full_disk_and_more_than_the_disk_holds_are_refused(tmp_path):
    def order(people):
        names = "\n".join(f"Desk {number}" for number in range(people))
        files = {"images": ("a.png", saved(scene(640, 480), "PNG"))}
        fields = {"recipients": names, "key": KEY}
        return client.post("/v1/jobs/photo-copies", files=files, data=fields)

    with service_on_a_small_disk(tmp_path, 64 * MIB) as (service, disk):
        client = service.client
        assert "fewer photos" in problem(order(1000), 422, "job_too_large")
        blocker = accepted(simulate(client, ENDLESS))
        reaches(client, blocker, "running")
        job = accepted(order(12))
        fill(disk)
        ok(client.delete(blocker))
        eventually(lambda: "Waiting for the job database" in service.log())
        assert ok(client.get(job)).json()["status"] in ("queued", "running")
        (disk / "filler").unlink()
        copies = ended(client, job)["copies"]
        assert (copies["made"], copies["failed"]) == (12, 0)


def test_an_old_sqlite_is_named_at_the_start_and_by_readyz(tmp_path):
    code = (
        "import runpy, sqlite3; sqlite3.sqlite_version_info = (3, 34, 1); "
        "runpy.run_module('spreadmark_service', run_name='__main__')"
    )
    with Service("--no-worker", command=(sys.executable, "-c", code), data_dir=tmp_path) as service:
        client = service.listening().client
        service.wait_for(lambda: service.records("Kernels ready"))
        assert "SQLite 3.35" in service.log()
        assert "SQLite 3.35" in problem(client.get("/readyz"), 503, "database_unavailable")


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
def test_a_file_of_the_first_release_learns_to_shrink(database, store, tmp_path):
    database.execute((Path(__file__).parent / "fixtures/v1-sqlite.sql").read_text(encoding="utf-8"))
    database.execute(f"CREATE TABLE a AS SELECT zeroblob({20 * MIB}); DROP TABLE a")
    before = store.counts(), store.stored_bytes()
    assert used(tmp_path) > 20 * MIB
    store.sweep()
    assert (store.counts(), store.stored_bytes()) == before
    store.cancel(store.submit("simulation", {"file": os.urandom(MIB // 2)}, None).id)
    assert (tmp_path / "jobs.sqlite").stat().st_size < MIB // 2
