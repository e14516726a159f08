"""Copies from the register over HTTP: the time of a further one, and memory over many assets."""

import itertools
import statistics

import psutil

from benchmarks import harness, photos
from benchmarks.harness import Row
from benchmarks.tracing import paths_in
from benchmarks.tracing_speed import QUALITY, at_12_megapixels
from spreadmark_service.settings import Settings
from tests.pictures import opened, saved
from tests.service.calls import ok, post

PREPARED_BYTES = Settings.model_fields["max_prepared_bytes"].default
# Five masters of 12 MP fill the default cache, and memory rises until it is full.
FEWEST_ASSETS = harness.sized(24, 4)


def keep(client, file):
    return ok(post(client, "/v1/assets", file)).json()["id"]


def send(client, asset, number):
    fields = {"recipient": f"recipient-{number}@example.com", "strength": "invisible"}
    return ok(post(client, f"/v1/assets/{asset}/copies", **fields))


def copy_seconds(client, file):
    """Return the time of a copy for someone new, and that of Pillow's load and save."""
    asset, numbers = keep(client, file), itertools.count()
    works = {
        "copy": lambda: send(client, asset, next(numbers)),
        "Pillow": lambda: saved(opened(file), "JPEG", quality=QUALITY),
    }
    return tuple(harness.medians(works, runs=9).values())


def speed_rows(files):
    with harness.service() as service:
        times = [copy_seconds(service.client, file) for file in files]
    times.sort(key=lambda pair: pair[0] / pair[1])
    for which, (copy, pillow) in {"median": times[len(times) // 2], "worst": times[-1]}.items():
        work = f"A further copy of a 12 MP JPEG asset, the {which} of {len(times)} photos"
        yield Row(work, copy, "s", "Pillow's load and save", pillow, at_most=1)


def memory_rows(files, count):
    resident, assets = [], set()
    with harness.service() as service:
        api = psutil.Process(service.pid)
        idle = api.memory_info().rss / 1e6
        for number, file in zip(range(count), itertools.cycle(files)):
            # A comment makes the file another asset.
            asset = keep(service.client, file[:2] + b"\xff\xfe\x00\x0a%08d" % number + file[2:])
            assets.add(asset)
            send(service.client, asset, number)
            resident.append(api.memory_info().rss / 1e6)
    assert len(assets) == count
    early, late = (
        statistics.median(resident[n * count // 4 : (n + 1) * count // 4]) for n in (1, 3)
    )
    work = f"Memory of the API over {count:,} assets of 12 MP, in the last quarter"
    yield Row(work, late, "MB", "in the second", early, at_most=1.1)
    work = "The most that it held between requests, above idle"
    yield Row(work, max(resident) - idle, "MB", "the cache's limit", PREPARED_BYTES / 1e6)


if __name__ == "__main__":
    parser = photos.parser(__doc__, "images/clic-untuned")
    parser.add_argument("--photos", type=int, default=7, help="how many of the folder's to use")
    parser.add_argument(
        "--assets",
        type=int,
        default=harness.sized(1000, 4),
        help="how many to mark in turn, at 2 MB of disk each",
    )
    arguments = parser.parse_args()
    if arguments.assets < FEWEST_ASSETS or arguments.photos < 1:
        parser.error(f"use at least {FEWEST_ASSETS} assets and one photo")
    files = [at_12_megapixels(path) for path in paths_in(arguments.folder)[: arguments.photos]]
    raise SystemExit(harness.report([*speed_rows(files), *memory_rows(files, arguments.assets)]))
