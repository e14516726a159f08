"""The CPU quota of a container or a systemd unit, which the count of cores does not show.

More threads than the quota pays for use it up early in each period, and then all stand still.
"""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# For version 2 of cgroups, which names no controller, and then for version 1: the controller,
# where it is mounted, and the files that hold a quota and its period.
_LAYOUTS = (
    ("", "", ("cpu.max",)),
    ("cpu", "cpu", ("cpu.cfs_quota_us", "cpu.cfs_period_us")),
    ("cpu", "cpu,cpuacct", ("cpu.cfs_quota_us", "cpu.cfs_period_us")),
)


def cores_in_quota() -> int | None:
    """Return the tightest quota over this process in cores, rounded up, or None if it has none."""
    return min(_quotas(), default=None)


def _quotas() -> Iterator[int]:
    for controller, mount, files in _LAYOUTS:
        own = _own_group(controller)
        # A parent's quota binds too. A container may be told its group's path on the host, and
        # yet see that group at the top.
        for group in own, *own.parents:
            with contextlib.suppress(OSError, ValueError):  # no such group, or a quota of "max"
                texts = [(_GROUPS / mount / group / file).read_text() for file in files]
                quota, period = map(int, " ".join(texts).split())
                if quota > 0 and period > 0:
                    yield math.ceil(quota / period)


def _own_group(controller: str) -> Path:
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                return Path(path.lstrip("/"))
    return Path()
