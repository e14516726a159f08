"""The disk under a SQLite file: how much room it has, and a reserve for when it has none.

Even to delete a row, SQLite must first write to its log. On a full disk, the reserve is given up
so that jobs can still end and be erased.
"""

import contextlib
import os
import shutil
from pathlib import Path

# Erasing logs a 400th of what it frees. This covers the largest job, and a log of the usual size.
_RESERVE_BYTES = 4 * 2**20
# Left free by large writes, for the small ones that keep jobs moving.
_HEADROOM_BYTES = 2 * 2**20


class Disk:
    def __init__(self, file: Path) -> None:
        self._file = file
        self._log = file.with_name(f"{file.name}-wal")
        self._reserve = file.with_name(f"{file.name}-reserve")

    def file_bytes(self) -> int:
        return _size(self._file)

    def log_bytes(self) -> int:
        return _size(self._log)

    def total_bytes(self) -> int | None:
        with contextlib.suppress(OSError):
            return shutil.disk_usage(self._file.parent).total
        return None

    def activity(self) -> list[tuple[int, int]]:
        """Return something that changes whenever any process writes to the database."""
        with contextlib.suppress(OSError):
            return [(s.st_size, s.st_mtime_ns) for s in map(Path.stat, (self._file, self._log))]
        return []

    def has_room(self, size: int) -> bool:
        """Return whether `size` bytes fit beside the reserve, which is made again if it can be."""
        try:
            spare = shutil.disk_usage(self._file.parent).free - _HEADROOM_BYTES
        except OSError:  # the write itself will fail, with a better reason
            return True
        if not self._reserve.exists():
            spare -= _RESERVE_BYTES
            if spare >= 0:
                self._make_reserve()
        return size <= spare

    def give_up_reserve(self) -> None:
        with contextlib.suppress(OSError):
            self._reserve.unlink()

    def _make_reserve(self) -> None:
        try:
            self._reserve.touch(mode=0o600, exist_ok=False)
            # Zeros would take no room on a file system that compresses.
            self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))
        except FileExistsError:  # another process was quicker
            pass
        except OSError:
            self.give_up_reserve()


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except OSError:
        return 0
