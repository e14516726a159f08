"""The default number of threads under a CPU quota, on imitations of the kernel's files."""

import os

import pytest

from spreadmark import _compute, _quota


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


CASES = {
    "no cgroups": (None, {}, 64),
    "2, no quota": ("0::/", {"cpu.max": "max 100000\n"}, 64),
    "2, a container": ("0::/", {"cpu.max": "200000 100000\n"}, 2),
    "2, part of a core": ("0::/", {"cpu.max": "10000 100000\n"}, 1),
    "2, rounded up": ("0::/", {"cpu.max": "125000 50000\n"}, 3),
    "2, over the cores": ("0::/", {"cpu.max": "9000000 100000\n"}, 64),
    "2, a unit": ("0::/a/b:c", {"a/b:c/cpu.max": "300000 100000", "a/d/cpu.max": "1 100000"}, 3),
    "2, a tighter parent": ("0::/a/b", {"a/b/cpu.max": "8 1", "a/cpu.max": "4 1"}, 4),
    "2, nonsense": ("nonsense", {"cpu.max": "1 0"}, 64),
    "1, no quota": ("1:cpu:/", version_1("cpu", -1), 64),
    "1, the host's path": ("4:cpu,cpuacct:/docker/f00", version_1("cpu,cpuacct", 150_000), 2),
    "1, beside 2": ("3:cpuset:/x\n1:cpu:/a\n0::/", version_1("cpu/a", 500_000), 5),
}


@pytest.fixture
def threads_under(tmp_path, monkeypatch):
    monkeypatch.setattr(_quota, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(_quota, "_GROUPS", tmp_path)
    monkeypatch.setattr(_compute, "_thread_limit", None)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("SPREADMARK_THREADS", raising=False)

    def threads_under(membership, files):
        for name, text in (files | ({"cgroup": membership} if membership else {})).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return _compute.thread_count.__wrapped__()

    return threads_under


@pytest.mark.parametrize(("membership", "files", "threads"), CASES.values(), ids=CASES)
def test_the_quota_bounds_the_threads(threads_under, membership, files, threads):
    assert threads_under(membership, files) == threads


def test_the_setting_overrules_the_quota(threads_under, monkeypatch):
    monkeypatch.setenv("SPREADMARK_THREADS", "6")
    assert threads_under("0::/", {"cpu.max": "200000 100000"}) == 6


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": "5000000\n"}),
        ("0::/a/b", {"a/b/memory.max": "max\n", "a/memory.max": "5000000\n"}),
        ("4:memory:/docker/f00", {"memory/memory.limit_in_bytes": "5000000\n"}),
    ],
)
def test_a_container_bounds_the_memory(threads_under, membership, files):
    assert _quota.memory_limit() > 5_000_000
    threads_under(membership, files)
    assert _quota.memory_limit() == 5_000_000
