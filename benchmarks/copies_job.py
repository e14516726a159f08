"""The job `photo-copies` at the size of a shoot, on SQLite and, if it is installed, on PostgreSQL.

Give `shoot` (20 photos of 12 MP for 30 people, a few minutes on each), `memory` or `workers`
(a minute on each) to run one part only, and `sqlite` or `postgresql` for one database.
"""

import contextlib
import datetime
import hashlib
import sys
import tempfile
import zipfile

import psutil

from benchmarks import harness
from benchmarks.harness import Row
from benchmarks.jobs import deployment
from benchmarks.speed_photo import jpeg
from tests.servers import Postgres, postgres_programs
from tests.service.calls import KEY, accepted, ok

PARTS = ("shoot", "memory", "workers")


def make_copies(client, file, photos, people):
    """Return the URL and the final state of a job."""
    images = [("images", (f"{number}.jpg", file)) for number in range(photos)]
    form = {"key": KEY, "recipients": "\n".join(f"desk-{n}@example.com" for n in range(people))}
    job = accepted(client.post("/v1/jobs/photo-copies", files=images, data=form))
    while not (state := ok(client.get(job, params={"wait": 60})).json())["finished_at"]:
        pass
    assert state["status"] == "succeeded", state
    return job, state


def sound_copies(client, job):
    """Fetch a job's ZIP, and count the files in it that are what its manifest says."""
    with tempfile.TemporaryFile() as file, client.stream("GET", f"{job}/result") as reply:
        file.writelines(reply.raise_for_status().iter_raw())
        with zipfile.ZipFile(file) as opened:
            rows = (line.split(",") for line in opened.read("manifest.csv").decode().split()[1:])
            return sum(hashlib.sha256(opened.read(row[2])).hexdigest() == row[3] for row in rows)


def shoot_rows(name, new_database):
    photos, people = harness.sized((20, 30), (1, 2))
    with harness.service(**new_database()) as service:
        client = service.client
        job, state = make_copies(client, jpeg(12), photos, people)
        work = f"{name}: sound copies of 12 MP, at the default limits"
        yield harness.share_row(work, sound_copies(client, job), photos * people, at_least=100)
        yield Row(f"{name}: their size", state["copies"]["bytes"] / 1e6, "MB")
        yield Row(f"{name}: the request to erase them", harness.seconds(lambda: client.delete(job)))


def peak_memory(new_database, people):
    """Return the peak MB of the API and of its worker, over one job and its download."""
    with harness.service(**new_database()) as service:
        api, worker = psutil.Process(service.pid), service.children()[0]
        peaks = {
            "the API": api.memory_info().rss / 1e6,
            "the worker": worker.memory_info().rss / 1e6,
        }

        def work():
            job, _ = make_copies(service.client, jpeg(12), 1, people)
            assert sound_copies(service.client, job) == people

        def work_watching_the_api():
            peaks["the API"] += harness.added_memory(work, pid=api.pid)

        peaks["the worker"] += harness.added_memory(work_watching_the_api, pid=worker.pid)
    return peaks


def memory_rows(name, new_database):
    people = harness.sized(12, 1)
    few, many = peak_memory(new_database, people), peak_memory(new_database, 10 * people)
    for process, peak in many.items():
        work = f"{name}: peak memory of {process}, for {10 * people} people"
        yield Row(work, peak, "MB", f"for {people}", baseline=few[process], at_most=1.2)


def workers_rows(name, new_database):
    photos, people = harness.sized((4, 24), (1, 2))
    rates = []
    for workers in (1, 2):
        with deployment(workers, new_database()) as client:
            make_copies(client, jpeg(12), 2, 1)  # a worker's first photo is slower
            _, state = make_copies(client, jpeg(12), photos, people)
        start, end = (
            datetime.datetime.fromisoformat(state[f"{t}_at"]) for t in ("created", "finished")
        )
        rates.append(60 * state["copies"]["made"] / (end - start).total_seconds())
    work = f"{name}: two workers on one job"
    yield Row(work, rates[1], "copies/min", "one", baseline=rates[0], at_least=1.7)


def rows(words):
    parts = [part for part in PARTS if part in words] or PARTS
    with contextlib.ExitStack() as stack:
        databases = {} if "postgresql" in words else {"SQLite": dict}
        if (
            "sqlite" not in words
            and harness.sized(True, "postgresql" in words)
            and postgres_programs()
        ):
            postgres = stack.enter_context(Postgres())
            databases["PostgreSQL"] = lambda: {"database_url": postgres.new_database()}
        for part in parts:
            for name, new_database in databases.items():
                measure = {"shoot": shoot_rows, "memory": memory_rows, "workers": workers_rows}
                yield from measure[part](name, new_database)


if __name__ == "__main__":
    sys.exit(harness.report(rows(harness.words(__doc__, (*PARTS, "sqlite", "postgresql")))))
