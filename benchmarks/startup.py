"""How long a command takes from start to exit, and how long the first one takes to compile.

The first starts take a minute or two in all. `--warm` leaves them out, as does `--tiny`.
"""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import harness
from benchmarks.harness import Row
from spreadmark import photo
from tests.pictures import saved, scene

YARDSTICK = "import numpy, numba, PIL.Image"
KEY = "start-up"


def command(*words, **variables):
    """Return a function that runs a program of this environment, and fails if that does."""
    line = [Path(sys.executable).with_name(words[0]), *words[1:]]
    environment = os.environ | {"SPREADMARK_KEY": KEY} | variables
    return functools.partial(subprocess.run, line, env=environment, check=True, capture_output=True)


def first_serve(cache):
    start = time.perf_counter()
    with harness.service(environment={"NUMBA_CACHE_DIR": str(cache)}):
        return time.perf_counter() - start


def rows(folder, *, first_starts):
    original, marked = folder / "photo.jpg", folder / "marked.jpg"
    original.write_bytes(saved(scene(*harness.sized((1732, 1155), (384, 256))), "JPEG", quality=92))
    photo.embed(original, key=KEY, payload="© 2026 Acme").save(marked)
    seconds = harness.medians(
        {
            "yardstick": command("python", "-c", YARDSTICK),
            "read": command("spreadmark", "read", marked),
            "ber": command("spreadmark", "ber", "--rate", "0.5", "--ebn0-db", "4"),
        }
    )
    row = functools.partial(Row, yardstick=f"`{YARDSTICK}`", baseline=seconds["yardstick"])
    yield row("`spreadmark read` of one 2 MP JPEG", seconds["read"], at_most=2.4)
    yield row("`spreadmark ber`", seconds["ber"], at_most=1.3)
    if first_starts:
        mark = ("spreadmark", "mark", original, "--text", "first", "-o", folder / "first.jpg")
        cold = command(*mark, NUMBA_CACHE_DIR=str(folder / "mark"))
        yield row("The first `mark`, with no kernel cache", harness.seconds(cold), at_most=27)
        yield row("The first `serve`, until ready", first_serve(folder / "serve"), at_most=52)


if __name__ == "__main__":
    parser = harness.parser(__doc__)
    parser.add_argument("--warm", action="store_true", help="measure only with the kernels cached")
    first_starts = not (parser.parse_args().warm or harness.TINY)
    with tempfile.TemporaryDirectory() as name:
        sys.exit(harness.report(rows(Path(name), first_starts=first_starts)))
