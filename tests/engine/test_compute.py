import gc
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from spreadmark._compute import _cores, computing, run_all, thread_count
from tests.commands import run
from tests.servers import eventually


def test_results_keep_their_order_also_when_calls_nest():
    table = run_all(lambda row: run_all(lambda column: row * column, range(5)), range(7))
    assert table == [[row * column for column in range(5)] for row in range(7)]


def test_an_error_on_any_thread_reaches_the_caller_and_drops_the_rest():
    started = []

    def fail_early(item):
        started.append(item)
        time.sleep(0.001)
        return 1 / (item - 1)

    with pytest.raises(ZeroDivisionError):
        run_all(fail_early, range(5000))
    assert len(started) < 5000


def test_callers_that_fill_the_cores_get_no_helpers():
    together = threading.Barrier(thread_count())

    def threads_used(_):
        with computing():
            together.wait()
            used = set(run_all(lambda _: time.sleep(0.001) or threading.get_ident(), range(20)))
            together.wait()
        return used == {threading.get_ident()}

    with ThreadPoolExecutor(thread_count()) as pool:
        assert all(pool.map(threads_used, range(thread_count())))


def test_a_core_that_comes_free_joins_work_that_has_begun():
    code = (
        "import threading, time\n"
        "from spreadmark._compute import run_all\n"
        "threads, begun = set(), threading.Event()\n"
        "def step(_):\n"
        "    threads.add(threading.get_ident())\n"
        "    begun.set()\n"
        "    time.sleep(0.01 * (len(threads) < 2))\n"
        "short, long = begun.wait, lambda: run_all(step, range(1000))\n"
        "for tasks in [short, long], [long, short]:\n"
        "    threads.clear(), begun.clear()\n"
        "    run_all(lambda task: task(), tasks)\n"
        "    print(len(threads) > 1)\n"
    )
    assert run(sys.executable, "-c", code, SPREADMARK_THREADS="2") == "True\nTrue\n"


def test_many_callers_of_deeply_nested_work_all_finish_and_give_back_their_cores():
    def leaves(depth):
        time.sleep(0.0002)
        return sum(run_all(leaves, [depth - 1] * 3)) if depth else 1

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(leaves, [4] * 9, timeout=120)) == [81] * 9
    assert (_cores().busy, _cores().waiting) == (0, 0)


def test_results_are_freed_without_waiting_for_the_collector():
    gc.disable()
    try:
        results = [weakref.ref(array) for array in run_all(np.zeros, range(9))]
        assert eventually(lambda: all(result() is None for result in results), 10)
    finally:
        gc.enable()


def test_work_is_done_in_a_thread_that_outlives_the_main_thread():
    code = (
        "import threading\n"
        "from spreadmark._compute import run_all\n"
        "def late():\n"
        "    threading.main_thread().join()\n"
        "    print(sum(run_all(abs, range(5))))\n"
        "threading.Thread(target=late).start()\n"
    )
    assert run(sys.executable, "-c", code, SPREADMARK_THREADS="4") == "10\n"
