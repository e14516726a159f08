"""The job system under load, on SQLite and, if it is installed, on PostgreSQL.

Give `operating` (idling and large uploads, a minute) or `load` (throughput) to run one part only.
"""

import contextlib
import datetime
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import psutil

from benchmarks import harness
from benchmarks.harness import Row
from tests.servers import Postgres, Service, Worker, postgres_programs
from tests.service.calls import KEY, TEXT, accepted, ended, ok, post, result, signal

PARTS = ("operating", "load")
BATCH = harness.sized(24, 1)
MIB = 2**20
# How long an idle service is watched, and a busy one.
SECONDS = harness.sized(15, 0.2)
WITH_POSTGRES = postgres_programs() and not harness.TINY


def submit(client, side=128, **fields):
    return accepted(post(client, "/v1/jobs/binary-decode", signal(side), key=KEY, **fields))


def seconds_between(job, first, second):
    moment = datetime.datetime.fromisoformat
    return (moment(job[second]) - moment(job[first])).total_seconds()


def lost_jobs(client):
    jobs, clients = harness.sized((200, 20), (2, 2))

    def run_client(_):
        mine = [submit(client) for _ in range(jobs // clients)]
        states = {job: ended(client, job)["status"] for job in mine}
        return {
            j for j in mine if states[j] == "succeeded" and result(client, j).json()["text"] == TEXT
        }

    with ThreadPoolExecutor(clients) as threads:
        return jobs - len(set().union(*threads.map(run_client, range(clients))))


def run_batch(client):
    """Each of these decodes takes a few tenths of a second."""
    for job in [submit(client, 192, method="gibbs", estimator="map") for _ in range(BATCH)]:
        result(client, job)


def start_delays(client):
    """Return how long each job waits for an idle worker, in milliseconds."""
    delays, pauses = [], random.Random(1)
    for _ in range(harness.sized(30, 1)):
        time.sleep(pauses.uniform(0.1, 0.4))
        delays.append(
            1000 * seconds_between(ended(client, submit(client)), "created_at", "started_at")
        )
    return delays


@contextlib.contextmanager
def deployment(workers, settings):
    """Yield a client of an API that has this many workers, of one thread each."""
    with contextlib.ExitStack() as stack:
        api = stack.enter_context(Service("--no-worker", **settings))
        for _ in range(workers):
            stack.enter_context(Worker(threads=1, data_dir=api.data_dir, **settings)).ready()
        yield api.ready().client


def queue_rows(name, new_database):
    with deployment(1, new_database()) as one, deployment(2, new_database()) as two:
        delay = max(start_delays(one))
        yield Row(f"{name}: idle worker's start, slowest of 30", delay, "ms", at_most=300)
        seconds = harness.medians({1: lambda: run_batch(one), 2: lambda: run_batch(two)}, runs=3)
        single, double = (60 * BATCH / taken for taken in seconds.values())
        yield Row(f"{name}: two workers", double, "jobs/min", "one", baseline=single, at_least=1.7)
        yield Row(f"{name}: lost of 200 jobs from 20 clients", lost_jobs(two), "", at_most=0)


def health_row():
    """Ask /healthz while direct requests keep every core decoding."""
    file, times = signal(harness.sized(2048, 128)), []
    with harness.service() as service, ThreadPoolExecutor(4) as threads:

        def keep_decoding():
            while time.monotonic() < deadline:
                ok(post(service.client, "/v1/binary/decode", file, key=KEY))

        deadline = time.monotonic() + SECONDS
        load = [threads.submit(keep_decoding) for _ in range(4)]
        while time.monotonic() < deadline or not times:
            times.append(1000 * harness.seconds(lambda: ok(service.client.get("/healthz"))))
            time.sleep(0.01)
        for client in load:
            client.result()
    return Row("/healthz p99 while all cores decode", np.percentile(times, 99), "ms", at_most=100)


def idle_row(name, settings):
    """Measure the API and its worker together, once they have nothing to do."""
    with harness.service(**settings) as service:
        processes = [psutil.Process(service.pid), *service.children()]
        result(service.client, submit(service.client))
        time.sleep(harness.sized(3, 0))
        before = sum(sum(process.cpu_times()[:2]) for process in processes)
        time.sleep(SECONDS)
        used = sum(sum(process.cpu_times()[:2]) for process in processes) - before
    return Row(f"{name}: an idle service", 100 * used / SECONDS, "% of a core", at_most=2)


def upload_rows():
    """Send large files that are quick to decode: 30 in a row, then 12 as jobs at once."""
    with harness.service() as service, ThreadPoolExecutor(12) as threads:
        client, memory = service.client, psutil.Process(service.pid).memory_info
        file = signal().ljust(harness.sized(32, 1) * MIB, b"\1")

        def memory_after(uploads):
            for _ in range(uploads):
                ok(post(client, "/v1/binary/decode", file, key=KEY))
            time.sleep(0.2)
            return memory().rss / 1e6

        # glibc keeps one buffer from the second upload on, which is no leak.
        before = memory_after(2)
        gained = memory_after(harness.sized(30, 1)) - before
        yield Row("Memory gained over 30 more uploads of 32 MiB", gained, "MB", at_most=8)

        job, file, polls = submit(client), signal().ljust(harness.sized(40, 1) * MIB, b"\1"), []
        route = "/v1/jobs/binary-decode"
        sending = [threads.submit(post, client, route, file, key=KEY) for _ in range(12)]
        while wait(sending, 0.05).not_done or not polls:
            polls.append(harness.seconds(lambda: ok(client.get(job))))
        refused = sum(not sent.result().is_success for sent in sending)
        yield Row("Refused of 12 submissions of 40 MiB at once", refused, "", at_most=0)
        yield Row("The slowest status request meanwhile", max(polls), at_most=1)


def rows(parts):
    if "operating" in parts:
        yield from upload_rows()
        yield idle_row("SQLite", {})
        if WITH_POSTGRES:
            with Postgres() as postgres:
                yield idle_row("PostgreSQL", {"database_url": postgres.new_database()})
    if "load" in parts:
        yield from load_rows()


def load_rows():
    yield from queue_rows("SQLite", dict)
    if WITH_POSTGRES:
        with Postgres() as postgres:
            yield from queue_rows("PostgreSQL", lambda: {"database_url": postgres.new_database()})
    yield health_row()


if __name__ == "__main__":
    sys.exit(harness.report(rows(harness.words(__doc__, PARTS) or PARTS)))
