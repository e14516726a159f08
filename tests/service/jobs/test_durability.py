"""Jobs outlive killed processes and a lost database. Starts are dear, so each test is a story."""

import contextlib
import time
from concurrent.futures import ThreadPoolExecutor
from signal import SIGSTOP

import psutil
import pytest

from tests.servers import Service, Worker, eventually
from tests.service.calls import (
    ENDLESS,
    KEY,
    KEY_TRACE,
    TEXT,
    accepted,
    ended,
    ok,
    post,
    problem,
    reaches,
    result,
    signal,
    simulate,
)

pytestmark = pytest.mark.slow


def submit(client, **fields):
    return post(client, "/v1/jobs/binary-decode", signal(192), key=KEY, **fields)


def slow_job(client):
    """Queue about a second's work."""
    return accepted(submit(client, method="gibbs", estimator="map"))


def attempts(process, job, message="Job started"):
    return [record for record in process.records(message) if job.endswith(record["job_id"])]


def caught_mid_job(client, job, *processes):
    """Freeze the worker that takes a job, check that it is not done, and return that worker."""
    (record,) = eventually(lambda: [r for process in processes for r in attempts(process, job)])
    worker = psutil.Process(record["pid"])
    worker.send_signal(SIGSTOP)
    assert client.get(job).json()["status"] == "running"
    return worker


def assert_right(client, *jobs):
    assert [result(client, job).json()["text"] for job in jobs] == [TEXT] * len(jobs)


def test_jobs_outlive_a_killed_worker_and_a_killed_service(database):
    with Service(**database.settings) as first:
        client = first.ready().client
        jobs = [slow_job(client), accepted(submit(client))]
        caught_mid_job(client, jobs[0], first).kill()
        assert_right(client, *jobs)
        assert [record["attempt"] for record in attempts(first, jobs[0])] == [1, 2]

        jobs += [slow_job(client), accepted(submit(client))]
        caught_mid_job(client, jobs[2], first)
        first.kill()
        assert KEY_TRACE in database.contents()
        log = first.log()

    with Service(**database.settings) as second:
        assert_right(second.ready().client, *jobs)
        eventually(lambda: KEY_TRACE not in database.contents(), 10)
        assert KEY_TRACE not in log + second.log()

        # A worker must not outlive an API that is killed alone.
        (worker,) = second.children()
        second.popen.kill()
        eventually(lambda: not is_alive(worker))


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_workers_take_over_from_each_other_until_a_job_has_killed_three(database):
    with contextlib.ExitStack() as stack:

        def start_worker():
            return stack.enter_context(Worker(**database.settings))

        # Started together, so that they also race to create the tables.
        api = stack.enter_context(Service("--no-worker", **database.settings))
        workers = [start_worker(), start_worker()]
        client = api.ready().client
        for worker in workers:
            worker.ready()

        job = slow_job(client)
        victim = caught_mid_job(client, job, *workers)
        victim.kill()
        assert_right(client, job)
        (worker,) = (worker for worker in workers if worker.pid != victim.pid)
        assert attempts(worker, job, "Job succeeded")

        # A graceful stop hands the job back, and is not held against it.
        deadly = accepted(simulate(client, ENDLESS))
        eventually(lambda: attempts(worker, deadly))
        worker.popen.terminate()
        assert worker.popen.wait(30) == 0
        assert client.get(deadly).json()["status"] == "queued"

        for number in (1, 2, 3):
            worker = start_worker()
            (record,) = worker.wait_for(lambda worker=worker: attempts(worker, deadly))
            assert record["attempt"] == number
            worker.kill()
        start_worker()
        state = ended(client, deadly)
        assert (state["status"], state["error"]["code"]) == ("failed", "worker_crashed")
        assert "memory" in problem(client.get(f"{deadly}/result"), 409, "worker_crashed")
        assert_right(client, accepted(submit(client)))


def test_jobs_wait_out_a_database_that_is_down(database):
    with Service(**database.settings) as service:
        client = service.ready().client
        jobs = [slow_job(client), accepted(submit(client))]
        eventually(lambda: attempts(service, jobs[0]))
        with database.outage():
            started = time.monotonic()
            refused = submit(client)
            assert time.monotonic() - started < 5
            problem(refused, 503, "database_unavailable")
            assert int(refused.headers["retry-after"]) > 0
            assert ok(post(client, "/v1/binary/decode", signal(), key=KEY)).json()["text"] == TEXT
            ok(client.get("/healthz"))
            eventually(lambda: client.get("/readyz").status_code == 503)
            eventually(lambda: service.records("Waiting for the job database"))
        assert_right(client, *jobs, accepted(submit(client)))
        assert len(attempts(service, jobs[0])) == 1
        assert KEY_TRACE not in service.log()

        job = accepted(simulate(client, ENDLESS))
        eventually(lambda: client.get(job).json()["progress"])
        ok(client.delete(job))
        eventually(lambda: attempts(service, job, "Job stopped"), 2)


def test_a_service_can_start_before_its_database(postgres):
    url = postgres.new_database()
    postgres.stop()
    with Service(database_url=url) as service:
        try:
            service.listening().wait_for(lambda: service.records("Waiting for the job database"))
            ok(service.client.get("/v1/theory/ber?rate=1&sigma=1"))
            problem(submit(service.client), 503, "database_unavailable")
            assert "spreadmark_database_up 0" in ok(service.client.get("/metrics")).text
        finally:
            postgres.start()
        assert_right(service.ready().client, accepted(submit(service.client)))


def test_a_job_has_a_time_limit_and_then_expires(database):
    limits = {"job_timeout_seconds": 0.3, "job_retention_seconds": 2}
    with Service(**database.settings, **limits) as service:
        client = service.ready().client
        job = accepted(simulate(client, ENDLESS))
        state = ended(client, job)
        assert (state["status"], state["error"]["code"]) == ("failed", "time_limit_exceeded")
        eventually(lambda: client.get(job).status_code == 404)
        eventually(lambda: state["id"] not in database.contents())


def test_sigterm_finishes_requests_ends_long_polls_and_keeps_jobs(tmp_path):
    slow = {"prior": "ising", "width": 256, "height": 256, "sweeps": 5000}
    with Service(data_dir=tmp_path) as service, ThreadPoolExecutor() as threads:
        client = service.ready().client
        job = accepted(simulate(client, ENDLESS))
        reaches(client, job, "running")
        (worker,) = service.children()
        poll = threads.submit(client.get, job, params={"wait": 300})
        request = threads.submit(client.post, "/v1/binary/sample", json=slow)
        eventually(lambda: "requests_in_progress 1" in client.get("/metrics").text)

        service.popen.terminate()
        assert service.popen.wait(25) == 0
        ok(request.result())
        assert ok(poll.result()).json()["status"] in ("running", "queued")
        assert not is_alive(worker)
    with Service("--no-worker", data_dir=tmp_path) as service:
        assert service.listening().client.get(job).json()["status"] == "queued"
