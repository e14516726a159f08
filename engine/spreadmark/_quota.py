"""The CPU and memory limits of a container or a systemd unit, which the machine's do not show.

More threads than the quota pays for use it up early in each period, and then all stand still.
"""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# For version 2 of cgroups, which names no controller, and then for version 1: the controller,
# where it is mounted, and the files that hold a limit.
_Layout = tuple[str, str, tuple[str, ...]]
_CPU = (
    ("", "", ("cpu.max",)),
    ("cpu", "cpu", ("cpu.cfs_quota_us", "cpu.cfs_period_us")),
    ("cpu", "cpu,cpuacct", ("cpu.cfs_quota_us", "cpu.cfs_period_us")),
)
_MEMORY = (("", "", ("memory.max",)), ("memory", "memory", ("memory.limit_in_bytes",)))
_ASSUMED_ON_WINDOWS = 8 * 2**30


def cores_in_quota() -> int | None:
    """Return the tightest quota over this process in cores, rounded up, or None if it has none."""
    return min((math.ceil(quota / period) for quota, period in _limits(_CPU, 2)), default=None)


def memory_limit() -> int:
    """Return the bytes of memory that the machine has, or that this process's container may use.

    >>> memory_limit() > 2**20
    True
    """
    if sys.platform == "win32":
        return _ASSUMED_ON_WINDOWS
    machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min([machine, *(limit for (limit,) in _limits(_MEMORY, 1))])


def _limits(layouts: tuple[_Layout, ...], count: int) -> Iterator[list[int]]:
    """Yield the `count` numbers of each limit that is set."""
    for controller, mount, files in layouts:
        own = _own_group(controller)
        # A parent's limit binds too. A container may be told its group's path on the host, and
        # yet see that group at the top.
        for group in own, *own.parents:
            with contextlib.suppress(OSError, ValueError):  # no such group, or a limit of "max"
                texts = [(_GROUPS / mount / group / file).read_text() for file in files]
                numbers = [int(word) for word in " ".join(texts).split()]
                if len(numbers) == count and min(numbers) > 0:
                    yield numbers


def _own_group(controller: str) -> Path:
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                return Path(path.lstrip("/"))
    return Path()
