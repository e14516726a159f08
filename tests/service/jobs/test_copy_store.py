"""A job of copies in the database, step by step and with no worker process."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from spreadmark.copies import Copy, _pipeline, room_for_copy
from spreadmark_service.database import outages
from spreadmark_service.jobs import files, kinds, store, watching
from spreadmark_service.jobs.attempt import Runner
from spreadmark_service.memory import Litter
from spreadmark_service.operations.copies import PhotoCopiesRequest
from spreadmark_service.operations.fields import NamedFile
from spreadmark_service.operations.photos import PhotoEmbedRequest
from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings
from tests.pictures import saved, scene
from tests.service.calls import KEY

MIB = 2**20
JPEG = saved(scene(192, 160), "JPEG")


@pytest.fixture
def runner(database):
    settings = Settings(**database.settings, max_stored_bytes=MIB)
    opened = store.Store(settings)
    yield Runner("worker", opened, settings, Litter())
    opened.database.engine.dispose()


@pytest.fixture
def jobs(runner):
    return runner.store


def submit(runner, photos, people, **fields):
    images = [NamedFile(f"{number}.jpg", JPEG) for number in range(photos)]
    names = "\n".join(f"Desk {number}" for number in range(people))
    request = PhotoCopiesRequest(images=images, recipients=names, key=KEY, **fields)
    plan = request.examined(runner.settings).plan(runner.settings)
    return runner.store.submit("photo-copies", kinds.pack(request), None, plan=plan).id


def add(jobs, job, number, part, recipient, data):
    copy = Copy(recipient, part.input, f"{recipient}/a.jpg", "digest")
    jobs.parts.add(job, number, part, recipient, files.Made(copy, data))


def make(jobs, job, number, count, size=10):
    """Start a part, and store made-up files for the first of its missing copies."""
    *_, part, settled = jobs.parts.start(job, number, "worker")
    for recipient in [name for name in part.recipients if name not in settled][:count]:
        add(jobs, job, number, part, recipient, bytes(size))


def test_a_part_that_is_run_again_makes_only_what_is_missing(runner, jobs, monkeypatch):
    asked, embed_copies = [], _pipeline.embed_copies
    monkeypatch.setattr(
        _pipeline, "embed_copies", lambda *a, **k: asked.extend(a[1]) or embed_copies(*a, **k)
    )
    job = submit(runner, 1, 5)
    for _ in range(4):  # more deaths than a job is allowed, but each after some headway
        make(jobs, job, 0, 1)
        jobs.retire("worker", crashed=True)
        assert jobs.job(job, None).status == "queued"
    assert jobs.job(job, None).progress == 0.8
    runner.attempt(f"{job}/0")
    assert asked == ["Desk 4"]
    assert (jobs.job(job, None).status, jobs.job(job, None).copies.made) == ("succeeded", 5)


def test_a_photo_that_kills_its_workers_fails_alone(runner, jobs):
    job = submit(runner, 2, 1)
    for _ in range(3):
        make(jobs, job, 0, 0)
        jobs.retire("worker", crashed=True)
    for part in (0, 1):
        runner.attempt(f"{job}/{part}")
    tally = jobs.job(job, None).copies
    assert (tally.made, [(f.input, f.code) for f in tally.failures]) == (
        1,
        [("0.jpg", "worker_crashed")],
    )


def test_a_copy_that_two_workers_make_counts_once(runner, jobs):
    job = submit(runner, 1, 2)
    part = jobs.parts.start(job, 0, "worker").part
    for data in (b"first", b"second"):
        add(jobs, job, 0, part, "Desk 0", data)
    (listed,) = jobs.files.listing(job, None)
    assert (jobs.job(job, None).copies.made, jobs.files.read(job, listed)) == (1, b"first")


def test_only_a_few_parts_wait_in_the_queue_ahead_of_other_jobs(runner, jobs):
    job = submit(runner, 9, 1)
    assert jobs.parts.live_tickets() == {f"{job}/0", f"{job}/1"}
    for part in range(5):
        make(jobs, job, part, 0)
    assert len(jobs.parts.live_tickets()) == 5 + 2


def test_room_is_kept_for_copies_and_a_refusal_gives_the_figures(runner, jobs):
    def refusal(call, status=429, code="storage_full"):
        with pytest.raises(ServiceError) as raised:
            call()
        assert (raised.value.problem.status, raised.value.problem.code) == (status, code)
        return raised.value.problem.detail

    people = round(0.6 * MIB / room_for_copy(JPEG))
    alone = refusal(lambda: submit(runner, 2, people), 422, "job_too_large")
    assert f"{2 * people} copies" in alone
    assert "1,048,576" in alone
    refusal(lambda: submit(runner, 1, people, format="png"), 422, "job_too_large")
    refusal(lambda: jobs.submit("simulation", {"file": bytes(MIB + 1)}, None), 422, "job_too_large")
    job = submit(runner, 1, people)
    assert "are free" in refusal(lambda: submit(runner, 1, people))
    refusal(lambda: jobs.submit("simulation", {"file": bytes(MIB // 2)}, None))
    jobs.cancel(job)
    submit(runner, 1, people)


def test_copies_that_outgrow_the_limit_fail_their_job(runner, jobs):
    job = submit(runner, 1, 3)
    make(jobs, job, 0, 3, size=MIB // 2 + 1)
    jobs.parts.finish(job, 0)
    ended = jobs.job(job, None)
    assert (ended.status, ended.error.code) == ("failed", "storage_full")
    assert not jobs.parts.live_tickets()


def test_other_jobs_results_fail_no_copy_that_was_accepted(runner, jobs):
    first, second = submit(runner, 1, 1), submit(runner, 1, 1)
    make(jobs, first, 0, 1, size=MIB + 1)
    runner.attempt(f"{second}/0")
    assert jobs.job(second, None).copies.made == 1


@pytest.fixture
def full_disk(database, jobs, monkeypatch):
    """Fill the disk. Give an event that is set once a worker waits, and a call that makes room."""
    waiting = threading.Event()
    monkeypatch.setattr(outages._log, "warning", lambda *_: waiting.set())

    def fill():
        if database.name == "sqlite":
            monkeypatch.setattr(jobs.database, "has_room", lambda _: False)
            return waiting, lambda: setattr(jobs.database, "has_room", lambda _: True)
        database.execute(
            "CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';"
            "CREATE TRIGGER f BEFORE INSERT ON spreadmark_copies EXECUTE FUNCTION f();"
            "CREATE TRIGGER f BEFORE INSERT ON spreadmark_results EXECUTE FUNCTION f();"
        )
        return waiting, lambda: database.execute("DROP FUNCTION f CASCADE")

    return fill


@pytest.mark.parametrize("ending", ["succeeded", "cancelled"])
@pytest.mark.parametrize("kind", ["photo-copies", "photo-embed"])
def test_on_a_full_disk_a_job_waits_for_room_or_its_cancelling(
    runner, jobs, full_disk, kind, ending
):
    if kind == "photo-copies":
        job = submit(runner, 1, 3)
        ticket = f"{job}/0"
    else:
        image = saved(scene(400, 300), "BMP")
        request = PhotoEmbedRequest(image=image, text="a", key=KEY)
        job = ticket = jobs.submit(kind, kinds.pack(request), None).id
    waiting, make_room = full_disk()
    with ThreadPoolExecutor(1) as threads:
        attempt = threads.submit(runner.attempt, ticket)
        try:
            assert waiting.wait(120)
            assert jobs.job(job, None).status == "running"
            if ending == "cancelled":
                jobs.cancel(job)
                attempt.result(60)
                # Neither of the worker's threads is left waiting.
                both = threading.Barrier(2, timeout=60)
                list(watching._THREADS.map(lambda _: both.wait(), range(2)))
        finally:
            make_room()
        attempt.result(60)
    state = jobs.job(job, None)
    assert state.status == ending
    if state.copies and ending == "succeeded":
        assert (state.copies.made, state.copies.failed) == (3, 0)


@pytest.mark.parametrize("ending", ["cancel", "erase"])
def test_a_sweep_erases_the_copies_that_a_request_had_no_time_for(
    runner, jobs, monkeypatch, ending
):
    monkeypatch.setattr(store, "_ERASING_SECONDS", 0)
    monkeypatch.setattr(files, "_ERASED_AT_ONCE_BYTES", 15)
    job = submit(runner, 1, 5)
    part = jobs.parts.start(job, 0, "worker").part
    make(jobs, job, 0, 4)
    if ending == "erase":
        jobs.parts.finish(job, 0)
    getattr(jobs, ending)(job)
    assert jobs.stored_bytes() == 20
    jobs.sweep()
    add(jobs, job, 0, part, "Desk 4", b"late")
    assert (jobs.stored_bytes(), jobs.files.listing(job, None)) == (0, [])
    assert (jobs.job(job, None) is None) == (ending == "erase")


def test_a_job_and_its_idempotency_key_are_its_owner_s(jobs):
    def submit_as(owner):
        return jobs.submit("simulation", {"file": repr(owner).encode()}, "once", owner=owner).id

    owners = [None, "web", "desk"]
    made = [submit_as(owner) for owner in owners]
    assert [submit_as(owner) for owner in owners] == made
    for job, maker in zip(made, owners, strict=True):
        assert [owner for owner in owners if jobs.job(job, owner)] == [maker]
