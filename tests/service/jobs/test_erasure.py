"""Erasing a person from jobs, step by step and with no worker process."""

import json
from pathlib import Path

import pytest

from spreadmark import photo
from spreadmark_service.database import outages, queue
from spreadmark_service.jobs import kinds, store
from spreadmark_service.jobs.attempt import Runner
from spreadmark_service.jobs.erasure import erase_person
from spreadmark_service.memory import Litter
from spreadmark_service.operations.copies import PhotoCopiesRequest
from spreadmark_service.operations.fields import NamedFile
from spreadmark_service.operations.photos import PhotoEmbedRequest
from spreadmark_service.operations.tracing import PhotoTraceRequest
from spreadmark_service.register.register import Register, register_of
from spreadmark_service.settings import Settings
from tests.service.calls import KEY
from tests.service.register.test_jobs import master

GONE, OTHERS = "Forgotten@example.com", ["aB3x", "Ab3X"]
LIST = "\n".join([GONE, *OTHERS])


@pytest.fixture
def runner(database, tmp_path_factory):
    files = tmp_path_factory.mktemp("files")
    settings = Settings(**database.settings, storage_url=files.as_uri())
    opened = store.Store(settings)
    yield Runner("worker", opened, settings, Litter())
    opened.database.engine.dispose()
    register_of(settings).database.engine.dispose()


@pytest.fixture
def register(runner):
    return register_of(runner.settings)


@pytest.fixture
def erase(runner):
    return lambda: erase_person(runner.settings, GONE.upper())


@pytest.fixture
def is_held(database):
    """Say whether the name is in any row, or in the bytes of SQLite's file or log."""
    return lambda: "forgotten" in database.contents().lower()


def submit(runner, request):
    plan = None
    if isinstance(request, PhotoCopiesRequest):
        request = request.examined(runner.settings)
        plan = request.plan(runner.settings)
    kind, inputs = kinds.KIND_OF[type(request)], kinds.pack(request.by("desk"))
    return runner.store.submit(kind, inputs, None, plan=plan).id


def of_assets(runner, count=1):
    assets = [register_of(runner.settings).keep(master(n), "a.jpg").id for n in range(count)]
    return submit(runner, PhotoCopiesRequest(assets=assets, recipients=LIST))


def finish(runner, job, parts=1):
    for part in range(parts):
        runner.attempt(queue.ticket(job, part))
    return runner.store.job(job, None)


def made(runner, job):
    listing = runner.store.files.listing(job, None)
    return [row.recipient for row in listing if runner.store.files.read(job, row)]


def recorded(register):
    return sorted(copy.recipient for copy in register.ledger.each(None, None))


def test_a_finished_job_keeps_the_copies_of_others(runner, register, erase, is_held):
    job = of_assets(runner)
    before = finish(runner, job).copies
    (theirs,) = runner.store.files.listing(job, GONE)
    assert is_held()
    erase()
    assert not is_held()
    after = runner.store.job(job, None).copies
    assert (after.made, after.failed, after.bytes) == (2, 1, before.bytes - theirs.size)
    assert [failure.code for failure in after.failures] == ["recipient_erased"]
    assert made(runner, job) == OTHERS
    assert recorded(register) == sorted(OTHERS)
    stored = runner.settings.storage_url.removeprefix("file://")
    assert sum(path.is_file() for path in Path(stored).rglob("*")) == 3  # with the master


def test_a_job_that_is_half_done_goes_on_without_them(runner, register, erase, is_held):
    job = of_assets(runner, 2)
    finish(runner, job)
    erase()
    assert not is_held()
    state = finish(runner, job, 2)
    assert (state.status, state.copies.made, state.copies.failed) == ("succeeded", 4, 2)
    assert not is_held()
    assert recorded(register) == sorted(OTHERS * 2)
    outputs = [row.output for row in runner.store.files.listing(job, OTHERS[0])]
    assert len({output.lower() for output in outputs}) == 4
    assert len({output.partition("/")[0] for output in outputs}) == 2


@pytest.mark.parametrize("step", ["send", "_prepared"])
def test_a_copy_in_the_making_does_not_bring_them_back(
    runner, register, erase, is_held, monkeypatch, step
):
    job, real, pending = of_assets(runner), getattr(Register, step), [erase]
    register._masters.forget(register.keep(master(0), "again").id)

    def interrupted(*arguments):
        while pending:
            pending.pop()()
        return real(*arguments)

    monkeypatch.setattr(Register, step, interrupted)
    assert finish(runner, job).copies.made == 2
    assert not pending
    assert not is_held()


def test_failures_of_uploads_lose_the_name(runner, erase, is_held):
    images = [NamedFile("cut.jpg", master(0)[:5000])]
    request = PhotoCopiesRequest(images=images, recipients=f"{GONE}\nDesk A", key=KEY)
    failed, queued, cancelled = (submit(runner, request) for _ in range(3))
    assert finish(runner, failed).status == "failed"
    runner.store.cancel(cancelled)
    runner.store.sweep()
    erase()
    assert not is_held()
    assert [one.recipient for one in runner.store.job(failed, None).copies.failures] == ["Desk A"]
    assert finish(runner, queued).copies.failed == 2


def test_other_jobs_that_name_them_go_and_the_rest_stay(runner, erase, is_held):
    def trace(recipient, names):
        leak = photo.embed(master(0), key=KEY, recipient=recipient).data
        fields = {"key": KEY, "recipients": names, "include_report": True}
        return submit(runner, PhotoTraceRequest(image=leak, original=master(0), **fields))

    named, unnamed = trace(GONE, GONE), trace("Desk A", f"Desk A\n{GONE}")
    runner.attempt(named)
    runner.attempt(unnamed)
    listed, unlisted = trace("Desk A", f"Desk A\n{GONE}"), trace("Desk A", "Desk A")
    marking = submit(runner, PhotoEmbedRequest(image=master(0), key=KEY, recipient=GONE))
    erase()
    assert not is_held()
    jobs = [runner.store.job(id, None) for id in (named, unnamed, listed, unlisted, marking)]
    assert [job and job.status for job in jobs] == [None, "succeeded", "failed", "queued", "failed"]


def test_an_erased_asset_fails_only_its_own_copies(runner, register):
    job = of_assets(runner, 2)
    register.erase_asset(register.keep(master(0), "again").id)
    tally = finish(runner, job, 2).copies
    assert {(one.input, one.code) for one in tally.failures} == {("a.jpg", "asset_not_found")}
    assert (tally.made, tally.failed) == (3, 3)


def test_jobs_outlast_outages_and_record_each_copy_once(runner, register, monkeypatch):
    def fail_once_after(name):
        real, errors = getattr(Register, name), [outages.StorageError("Down.")]

        def flaky(*arguments):
            answer = real(*arguments)
            if errors:
                raise errors.pop()
            return answer

        monkeypatch.setattr(Register, name, flaky)

    fail_once_after("send")
    fail_once_after("asset")
    job = of_assets(runner)
    assert finish(runner, job).copies.made == 3
    assert [copy.token for copy in register.ledger.each(None, None)] == ["desk"] * 3
    leak = runner.store.files.read(job, *runner.store.files.listing(job, GONE))
    runner.attempt(trace := submit(runner, PhotoTraceRequest(image=leak)))
    assert json.loads(runner.store.result(trace).body)["matches"][0]["recipient"] == GONE
