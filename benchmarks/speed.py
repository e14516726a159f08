"""The speed and memory table of docs/performance.md."""

import statistics
import sys
import tempfile
import time

from benchmarks import harness, speed_binary, speed_photo
from benchmarks.harness import Row


def start_row():
    """Time from the command to /readyz, with the kernels cached and the database made."""
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(1 + harness.sized(5, 1)):
            start = time.perf_counter()
            with harness.service(data_dir=folder) as service:
                # The last worker's heartbeat could answer for the new one.
                service.wait_for(lambda: service.records("Worker ready"))
                times.append(time.perf_counter() - start)
    return Row(
        "Second start, until API and worker are ready", statistics.median(times[1:]), at_most=5
    )


def rows():
    with harness.service() as service:
        yield from speed_binary.rows(service.client)
        yield from speed_photo.speed_rows(service.client)
        yield from speed_photo.concurrency_rows(service.client)
        yield from speed_photo.growth_rows(service.client)
    yield from speed_photo.memory_rows()
    yield start_row()


if __name__ == "__main__":
    harness.parser(__doc__).parse_args()
    sys.exit(harness.report(rows()))
