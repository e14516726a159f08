import queue
import threading

import pytest

from spreadmark_service.jobs.watching import Stopwatch, UnwantedError, watched
from spreadmark_service.problems import ServiceError


@pytest.mark.parametrize(
    ("wanted", "time_limit", "error"), [(False, 60, UnwantedError), (True, 0.05, ServiceError)]
)
def test_work_that_cannot_be_interrupted_does_not_hold_up_the_next_job(wanted, time_limit, error):
    codec_done, outcomes = threading.Event(), queue.Queue()

    def work(progress):
        codec_done.wait(30)
        try:
            progress(0.5)
        except UnwantedError:
            outcomes.put("stopped")

    with pytest.raises(error):
        watched(work, report=lambda _: wanted, time_limit=time_limit)
    assert watched(lambda _: "next", report=lambda _: True, time_limit=20) == "next"
    assert outcomes.empty()
    codec_done.set()
    assert outcomes.get(timeout=30) == "stopped"


def test_waiting_for_the_database_does_not_use_up_the_time_limit():
    storing, looks = Stopwatch(), threading.Semaphore(0)

    def work(_):
        return all(looks.acquire(timeout=30) for _ in range(5))

    def report(_):
        looks.release()
        return True

    with storing.running():
        assert watched(work, report=report, time_limit=0.05, seconds_waited=storing.seconds)
