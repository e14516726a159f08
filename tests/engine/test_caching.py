import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from spreadmark._caching import cached_property


@dataclass(frozen=True)
class Meeting:
    barrier: threading.Barrier
    calls: list = field(default_factory=list)

    @cached_property
    def place(self):
        self.calls.append(1)
        return self.barrier.wait(timeout=60)


def test_two_instances_compute_at_once_and_each_only_once():
    barrier = threading.Barrier(2)
    meetings = [Meeting(barrier), Meeting(barrier)]
    with ThreadPoolExecutor(2) as pool:
        places = list(pool.map(lambda meeting: meeting.place, meetings))
    assert sorted(places) == [0, 1]
    assert [meeting.place for meeting in meetings] == places
    assert [meeting.calls for meeting in meetings] == [[1], [1]]
