"""Real processes for tests and benchmarks: the service, its workers, PostgreSQL and S3."""

import contextlib
import itertools
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil
from obstore.exceptions import BaseError
from obstore.store import S3Store

SPREADMARK = (sys.executable, "-m", "spreadmark_service")
# A first start compiles every kernel.
START_SECONDS = 400


def eventually(condition, seconds=60):
    """Return the first true value of `condition()`, or fail after `seconds`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"The condition was still false after {seconds} s.")
        time.sleep(0.02)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Process:
    """A `spreadmark` command in a process group of its own, ended when its `with` block ends.

    Keyword arguments are settings: `api_token="t"` sets SPREADMARK_API_TOKEN.
    """

    def __init__(self, *arguments, command=SPREADMARK, environment=(), **settings):
        self._folder = tempfile.TemporaryDirectory(prefix="spreadmark-")
        self._log = Path(self._folder.name, "log")
        self.data_dir = Path(settings.setdefault("data_dir", Path(self._folder.name, "data")))
        variables = {k: v for k, v in os.environ.items() if not k.startswith("SPREADMARK_")}
        variables |= {f"SPREADMARK_{k.upper()}": str(v) for k, v in settings.items()}
        with self._log.open("wb") as log:
            self.popen = subprocess.Popen(
                [*command, *arguments],
                cwd=self._folder.name,
                env=variables | dict(environment),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self.pid = self.popen.pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self._folder.cleanup()

    def kill(self):
        """SIGKILL the process and its children."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        self.popen.wait()

    def children(self):
        return psutil.Process(self.pid).children()

    def log(self):
        return self._log.read_text()

    def records(self, message):
        """Return the log's records whose message starts with `message`."""
        lines = self.log().split("\n")[:-1]
        records = (json.loads(line) for line in lines if line.startswith("{"))
        return [record for record in records if record["message"].startswith(message)]

    def wait_for(self, condition):
        """Wait as `eventually` does, but fail with the log as soon as the process fails."""

        def check():
            if self.popen.poll() is not None or "Traceback" in self.log():
                raise RuntimeError(f"The process failed:\n{self.log()}")
            return condition()

        return eventually(check, START_SECONDS)


class Worker(Process):
    """`spreadmark worker`."""

    def __init__(self, *arguments, **options):
        super().__init__("worker", *arguments, **options)

    def ready(self):
        self.wait_for(lambda: self.records("Worker ready"))
        return self


class Service(Process):
    """`spreadmark serve` on a free loopback port. `client` talks to it once it is listening."""

    client = None

    def __init__(self, *arguments, **options):
        super().__init__("serve", "--port", "0", *arguments, **options)

    def __exit__(self, *details):
        if self.client:
            self.client.close()
        super().__exit__(*details)

    def listening(self):
        if not self.client:
            self.url = self.wait_for(lambda: self.records("Serving"))[0]["url"]
            self.client = httpx.Client(base_url=self.url, timeout=START_SECONDS, trust_env=False)
        return self

    def ready(self):
        self.listening()
        self.wait_for(lambda: self.client.get("/readyz").is_success)
        return self


def postgres_programs():
    """Return the folder of PostgreSQL's server programs, or None."""
    found = shutil.which("pg_ctl") or max(Path("/usr/lib/postgresql").glob("*/bin/*"), default=None)
    return found and Path(found).resolve().parent


class Postgres:
    """A PostgreSQL server of our own on loopback, which a test is free to stop."""

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="spreadmark-postgres-"))
        # PostgreSQL refuses to run as root.
        self.user = "postgres" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self._folder, self.user)
        self._names = (f"jobs_{number}" for number in itertools.count())
        self.port = free_port()
        self._run("initdb", "--auth=trust", "--username=spreadmark", "--no-sync", "data")
        self.start()
        return self

    def __exit__(self, *_):
        with contextlib.suppress(subprocess.CalledProcessError):
            self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k ''"
        self._run("pg_ctl", "start", "--pgdata=data", "--log=log", "--options", options)

    def stop(self):
        """Stop as in a crash: connections are cut, and the next start replays the log."""
        self._run("pg_ctl", "stop", "--pgdata=data", "--mode=immediate")

    def new_database(self):
        """Create an empty database and return its URL."""
        name = next(self._names)
        self._run("createdb", "-h", "127.0.0.1", "-p", str(self.port), "-U", "spreadmark", name)
        return f"postgresql://spreadmark@127.0.0.1:{self.port}/{name}"

    def _run(self, program, *arguments):
        subprocess.run(
            [postgres_programs() / program, *arguments],
            cwd=self._folder,
            user=self.user,
            check=True,
            stdout=subprocess.DEVNULL,
        )


@contextlib.contextmanager
def pgbouncer(postgres, url):
    """Yield the URL of a database by way of a pgbouncer, whose transactions change sessions."""
    port = free_port()
    with tempfile.TemporaryDirectory(prefix="spreadmark-pgbouncer-") as folder:
        Path(folder).chmod(0o755)
        Path(folder, "users").write_text('"spreadmark" ""\n')
        Path(folder, "settings").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = trust\nauth_file = users\npool_mode = transaction\n"
            "server_round_robin = 1\nmin_pool_size = 2\ndefault_pool_size = 2\n"
        )
        command = ["pgbouncer", "--quiet", "settings"]
        with subprocess.Popen(command, cwd=folder, user=postgres.user) as process:
            try:
                yield url.replace(f":{postgres.port}/", f":{port}/")
            finally:
                process.kill()


def weed_program():
    """Return SeaweedFS's program, or None."""
    return shutil.which("weed")


class S3:
    """A SeaweedFS of our own on loopback, which a test is free to stop.

    Use it as `Service(storage_url=s3.new_url(), environment=s3.environment)`.
    """

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="spreadmark-s3-"))
        self._names = (f"files-{number}" for number in itertools.count())
        self._ports = {}
        for part, kind in itertools.product(("master", "volume", "filer", "s3"), ("", ".grpc")):
            while (port := free_port()) in self._ports.values():
                pass
            self._ports[f"{part}.port{kind}"] = port
        self.environment = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self._ports['s3.port']}",
            "AWS_ACCESS_KEY_ID": "spreadmark",
            "AWS_SECRET_ACCESS_KEY": "only-for-tests",
        }
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)
        for port in self._ports.values():
            for left in Path("/tmp").glob(f"seaweedfs-*-{port}.sock"):
                left.unlink()

    def start(self):
        options = (
            "-dir=. -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -master.peers=none "
            "-master.volumeSizeLimitMB=1024 -volume.max=100 -volume.minFreeSpace=10MiB "
            "-s3 -s3.port.iceberg=0"
        )
        ports = (f"-{name}={port}" for name, port in self._ports.items())
        with (self._folder / "log").open("ab") as log:
            self._process = subprocess.Popen(
                [weed_program(), "server", *options.split(), *ports],
                cwd=self._folder,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        eventually(self._takes_files)

    def stop(self):
        """Stop as in a crash."""
        self._process.kill()
        self._process.wait()

    def new_url(self):
        """Return the STORAGE_URL of an empty prefix."""
        return f"s3://spreadmark/{next(self._names)}"

    def files(self, url):
        """Return the paths of the files under a STORAGE_URL."""
        return {file["path"] for batch in self._client(url).list() for file in batch}

    def _client(self, url):
        return S3Store.from_url(
            url,
            config={name.lower(): value for name, value in self.environment.items()},
            client_options={"allow_http": True},
            retry_config={"max_retries": 0},
        )

    def _takes_files(self):
        if self._process.poll() is not None:
            raise RuntimeError(f"SeaweedFS failed:\n{(self._folder / 'log').read_text()}")
        with contextlib.suppress(BaseError, OSError):
            # The first write makes the bucket. One this large reaches the volume server.
            # The second waits some 13 s for the master to finish adding volumes.
            return [self._client("s3://spreadmark").put("ready", bytes(100_000)) for _ in range(2)]
        return None
