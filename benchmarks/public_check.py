"""What a flood of public checks costs the other routes. About half a minute.

The limit of rate is lifted, so that there is always a check waiting.
"""

import collections
import contextlib
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

from benchmarks import harness
from benchmarks.harness import Row
from tests.pictures import saved, scene
from tests.service.calls import KEY, ok, post

STRANGERS = 8
MOST_SLOWING = 3


@contextlib.contextmanager
def flood(client, picture):
    """Check an unmarked picture, the slowest kind, again and again. Yield a count of statuses."""
    statuses, answered, stopping = collections.Counter(), threading.Event(), threading.Event()

    def ask():
        while not stopping.is_set():
            status = post(client, "/v1/photos/check", picture).status_code
            statuses[status] += 1
            if status == 200:
                answered.set()
            else:
                stopping.wait(0.05)

    with ThreadPoolExecutor(STRANGERS) as threads:
        strangers = [threads.submit(ask) for _ in range(STRANGERS)]
        try:
            answered.wait(60)
            yield statuses
        finally:
            stopping.set()
    for stranger in strangers:
        stranger.result()


def rows(runs):
    picture = saved(scene(*harness.sized((2048, 1365), (384, 256))), "JPEG", quality=90)
    with harness.service(key=KEY, public_check="true", max_checks_per_minute=10**6) as service:
        client = service.client
        marked = ok(post(client, "/v1/photos/embed", picture, text="a")).content
        works = {
            "Mark": lambda: ok(post(client, "/v1/photos/embed", picture, text="a")),
            "Read": lambda: ok(post(client, "/v1/photos/decode", marked)),
        }
        alone = harness.medians(works, runs=runs)
        with flood(client, picture) as statuses:
            flooded = harness.medians(works, runs=runs)
    for work, seconds in flooded.items():
        name = f"{work} 2.8 MP during a flood of checks"
        yield Row(name, seconds, yardstick="alone", baseline=alone[work], at_most=MOST_SLOWING)
    yield Row("Checks answered meanwhile", statuses[200], "", at_least=1)
    failures = statuses.total() - statuses[200] - statuses[429]
    yield Row("Checks neither answered nor told to wait", failures, "", at_most=0)


if __name__ == "__main__":
    parser = harness.parser(__doc__)
    parser.add_argument("runs", type=int, nargs="?", default=15, help="how many requests to time")
    sys.exit(harness.report(rows(parser.parse_args().runs)))
