"""Kill the API and its worker while clients fetch copies, then trace every copy that arrived.

Each round starts both, lets clients upload, download and run jobs, and sends each process SIGKILL
at a random moment. A copy is traced if its file names its person alone, and lists that very copy.
The second half needs PostgreSQL, and SeaweedFS's `weed` on the PATH.
"""

import collections
import contextlib
import csv
import hashlib
import io
import itertools
import random
import sys
import tempfile
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import httpx

from benchmarks import harness
from benchmarks.harness import Row, share_row
from spreadmark.photo._edits.basic import noisy
from tests.pictures import saved, scene
from tests.servers import S3, Postgres, Service, Worker, eventually
from tests.service.calls import accepted, ok, post

# The same person gets the same bytes, which need only one trace.
NEW_PEOPLE = 0.15


class Clients:
    """What clients hold, from one round to the next."""

    def __init__(self, rng):
        self._rng, self._numbers = rng, itertools.count()
        self.assets, self.pairs, self.jobs = {}, [], []
        self.direct, self.by_jobs, self.failed_jobs = [], [], 0
        self.made = collections.Counter()

    def upload(self, client):
        picture = noisy(scene(512, 384, seed=(number := next(self._numbers))), 3, seed=0)
        file = saved(picture, "JPEG", quality=90)
        reply = ok(post(client, "/v1/assets", file, name=f"{number}.jpg"))
        self.assets[reply.json()["id"]] = file

    def download(self, client):
        if not self.pairs or self._rng.random() < NEW_PEOPLE:
            self.pairs.append((self._rng.choice([*self.assets]), f"desk-{next(self._numbers)}"))
        asset, person = self._rng.choice(self.pairs[-2:])
        reply = ok(post(client, f"/v1/assets/{asset}/copies", recipient=person))
        self.direct.append((person, reply.content, reply.headers["Watermark-Copy-Id"]))

    def run_jobs(self, client):
        self.collect(client)
        while len(self.jobs) < 3:
            people = "\n".join(f"desk-{next(self._numbers)}" for _ in range(2))
            fields = [("assets", (None, asset)) for asset in [*self.assets][-2:]]
            fields.append(("recipients", (None, people)))
            self.jobs.append(accepted(client.post("/v1/jobs/photo-copies", files=fields)))

    def collect(self, client):
        """Download what has finished. Return whether that was all."""
        for job in list(self.jobs):
            state = ok(client.get(job)).json()
            self.made[job] = state["copies"]["made"]
            if state["status"] == "succeeded":
                with zipfile.ZipFile(io.BytesIO(ok(client.get(f"{job}/result")).content)) as got:
                    rows = csv.DictReader(io.StringIO(got.read("manifest.csv").decode("utf-8-sig")))
                    made = [row for row in rows if row["output"]]
                    self.by_jobs += [(r["recipient"], got.read(r["output"]), None) for r in made]
            if state["finished_at"]:
                self.failed_jobs += state["status"] != "succeeded" or state["copies"]["failed"] > 0
                self.jobs.remove(job)
        time.sleep(0.05)
        return not self.jobs


def until_cut_off(work, client, times=sys.maxsize):
    with contextlib.suppress(httpx.TransportError):
        for _ in range(times):
            work(client)


@contextlib.contextmanager
def deployment(settings):
    with Service("--no-worker", **settings) as api, Worker(**settings) as worker:
        yield api.listening(), worker.ready()


def one_round(clients, settings, rng):
    with ThreadPoolExecutor(4) as pool, deployment(settings) as (api, worker):
        if not clients.assets:
            clients.upload(api.client)
        # A process's first copy is slow, so the kills wait until each has made one.
        clients.download(api.client)
        clients.run_jobs(api.client)
        made = clients.made.total()
        running = [pool.submit(until_cut_off, clients.run_jobs, api.client)]
        eventually(lambda: clients.made.total() > made or running[0].done())
        running += [pool.submit(until_cut_off, clients.download, api.client) for _ in range(2)]
        running.append(pool.submit(until_cut_off, clients.upload, api.client, 1))
        for process in rng.sample([api, worker], 2):
            time.sleep(rng.uniform(0, 0.4))
            assert process.popen.poll() is None, process.log()
            process.kill()
        for one in running:
            one.result()


def traced(client, copies):
    """Count the copies whose trace gives their person, with the row of that very download."""
    ids, count = collections.defaultdict(list), 0
    for person, file, id in copies:
        ids[person, file].append(id)
    for (person, file), wanted in ids.items():
        matches = ok(post(client, "/v1/photos/trace", file)).json()["matches"]
        if [one["recipient"] for one in matches] == [person]:
            sha256 = hashlib.sha256(file).hexdigest()
            rows = [one["id"] for one in matches[0]["copies"] if one["sha256"] == sha256]
            # A job's copy is for a new person, and has one row however often it was begun.
            count += sum(id in rows if id else len(rows) == 1 for id in wanted)
    return count


def rows(name, options, **settings):
    rng = random.Random(options.seed)
    clients, rounds = Clients(rng), -(-options.kills // 2)
    with tempfile.TemporaryDirectory() as folder:
        settings |= {"data_dir": folder, "worker_timeout_seconds": 2}
        for _ in range(rounds):
            one_round(clients, settings, rng)
        with deployment(settings) as (api, _):
            client = api.client
            eventually(lambda: clients.collect(client))
            yield Row(f"{name}: kills", 2 * rounds, "")
            for kind, copies in (("direct", clients.direct), ("by jobs", clients.by_jobs)):
                work = f"{name}: copies traced, {kind}"
                yield share_row(work, traced(client, copies), len(copies), at_least=100)
            whole = sum(
                client.get(f"/v1/assets/{id}/file").content == file
                for id, file in clients.assets.items()
            )
            yield share_row(f"{name}: masters whole", whole, len(clients.assets), at_least=100)
            yield Row(f"{name}: jobs that gave up some copies", clients.failed_jobs, "")


def all_rows(options):
    if options.only != "postgresql":
        yield from rows("SQLite", options)
    if options.only != "sqlite":
        with Postgres() as postgres, S3() as s3:
            places = {"database_url": postgres.new_database(), "storage_url": s3.new_url()}
            yield from rows("PostgreSQL with S3", options, environment=s3.environment, **places)


if __name__ == "__main__":
    parser = harness.parser(__doc__)
    parser.add_argument(
        "--kills", type=int, default=harness.sized(200, 2), help="for each database"
    )
    parser.add_argument(
        "--only", choices=("sqlite", "postgresql"), default=harness.sized(None, "sqlite")
    )
    parser.add_argument("--seed", type=int, default=0)
    sys.exit(harness.report(all_rows(parser.parse_args())))
