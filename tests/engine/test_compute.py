import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from spreadmark._compute import computing, run_all, thread_count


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


def test_a_cached_kernel_follows_a_change_in_a_neighbouring_file(tmp_path):
    (tmp_path / "caller.py").write_text(
        "from spreadmark._compute import kernel\n"
        "from neighbour import VALUE\n"
        "@kernel\n"
        "def read(): return VALUE\n"
        "print(read())\n"
    )
    for value in (1, 22):
        (tmp_path / "neighbour.py").write_text(f"VALUE = {value}")
        assert int(subprocess.check_output([sys.executable, tmp_path / "caller.py"])) == value
    assert list(tmp_path.glob("__pycache__/*.nbc"))
