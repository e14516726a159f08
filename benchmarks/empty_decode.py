"""The decode that finds nothing, on real photos: beside a release, and with five keys beside one.

    python -m benchmarks.empty_decode FOLDER --release CHECKOUT

Each version runs in a process of its own, and they take turns on each photo.
"""

import contextlib
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import harness, photos
from benchmarks.harness import Row
from spreadmark import photo
from tests.pictures import opened, saved

QUALITY, LARGE = 90, harness.sized(12e6, 2e5)
WORKER = """
import json, sys, time
from spreadmark import photo
for line in sys.stdin:
    path, key, clock = json.loads(line)
    with open(path, "rb") as file:
        data, clock = file.read(), getattr(time, clock)
    start = clock()
    found = photo.decode(data, key=key).found
    print(json.dumps([clock() - start, found]), flush=True)
"""


@contextlib.contextmanager
def decoder(version, clock):
    """Yield a function that times one decode by a checkout, or by a Python that has Spreadmark."""
    python, environment = version, dict(os.environ)
    if version.is_dir():
        own = version / ".venv/bin/python"
        python = own if own.exists() else sys.executable
        environment["PYTHONPATH"] = str(version / "engine")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([python, "-c", WORKER], env=environment, **pipes) as worker:

        def seconds(path, key, *, marked=False):
            print(json.dumps([str(path), key, clock]), file=worker.stdin, flush=True)
            taken, found = json.loads(worker.stdout.readline())
            if found != marked:
                raise RuntimeError(f"The decoder's answer for {path} is wrong.")
            return taken

        yield seconds


def timings(path, folder, ours, release, options):
    """Return the median seconds of each kind of work on one photo."""
    image, key = photos.displayed(path.read_bytes()), f"{options.seed} {path.name}"
    scale = math.sqrt(LARGE / math.prod(image.size))
    enlarged = image.resize([round(scale * side) for side in image.size], Image.Resampling.BICUBIC)
    small, large, marked = (folder / name for name in ("small", "large", "marked"))
    small.write_bytes(saved(image, "JPEG", quality=QUALITY))
    large.write_bytes(file := saved(enlarged, "JPEG", quality=QUALITY))
    marked.write_bytes(photo.embed(file, key=key, payload="sixteen bytes ok").data)
    keys = {f"older {n}": f"{n} {key}" for n in range(4)} | {"newest": key}

    def pillow():
        start = (clock := getattr(time, options.clock))()
        saved(opened(file), "JPEG", quality=QUALITY)
        return clock() - start

    works = {
        "large": lambda: ours(large, key),
        "large, release": lambda: release(large, key),
        "five keys": lambda: ours(large, keys),
        "small": lambda: ours(small, key),
        "small, release": lambda: release(small, key),
        "marked": lambda: ours(marked, key, marked=True),
        "marked, release": lambda: release(marked, key, marked=True),
        "Pillow": pillow,
    }
    rounds = [[work() for work in works.values()] for _ in range(options.runs)]
    return dict(zip(works, np.median(rounds, axis=0), strict=True))


def rows(paths, options):
    with (
        tempfile.TemporaryDirectory() as folder,
        decoder(Path(sys.executable), options.clock) as ours,
        decoder(options.release.absolute(), options.clock) as release,
    ):
        for version in (ours, release):  # which loads or compiles its kernels
            version(paths[0], "warming up")
        each = [timings(path, Path(folder), ours, release, options) for path in paths]
    for path, one in zip(paths, each, strict=True):
        print(
            path.name, *(f"{name}: {1000 * taken:.0f} ms" for name, taken in one.items()), sep="; "
        )

    def row(work, name, yardstick, other, at_most):
        value, baseline = (np.mean([one[column] for one in each]) for column in (name, other))
        return Row(work, value, yardstick=yardstick, baseline=baseline, at_most=at_most)

    return [
        row("No mark, 12 MP JPEG", "large", "the release", "large, release", 0.5),
        row("The same", "large", "Pillow's load and save", "Pillow", None),
        row("The same with five keys", "five keys", "one key", "large", 3),
        row("No mark, the photo's own size", "small", "the release", "small, release", 0.5),
        row("A mark, 12 MP JPEG", "marked", "the release", "marked, release", 1),
    ]


def main():
    parser = photos.parser(__doc__, "images/clic-untuned")
    parser.add_argument(
        "--release",
        type=Path,
        required=not harness.TINY,
        default=sys.executable,
        help="its checkout, or its Python",
    )
    parser.add_argument("--every", type=int, default=2, help="use every nth photo")
    parser.add_argument("--runs", type=int, default=harness.sized(3, 1), help="of each decode")
    parser.add_argument(
        "--clock",
        choices=["perf_counter", "process_time"],
        default="perf_counter",
        help="process_time counts the processor's seconds, for a machine that is busy",
    )
    options = parser.parse_args()
    paths = sorted(path for path in options.folder.iterdir() if path.suffix in (".png", ".jpg"))
    return harness.report(rows(paths[:: options.every], options))


if __name__ == "__main__":
    sys.exit(main())
