"""A folder's hidden file of receipts, which lets a run resume, and whose lock lets runs share it.

The manifest cannot say which key, photo and options a copy was made with. So each copy also gets a
receipt: a line with a keyed digest of all those, and the digest of the file.
"""

import contextlib
import json
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

RECEIPTS = ".spreadmark-receipts"


class Receipt(NamedTuple):
    order: str
    """The keyed digest of what was asked for."""
    extension: str
    sha256: str
    notices: list[str]


class Receipts:
    """Those that were there at the start, and a way to add more."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / RECEIPTS
        self._threads = threading.Lock()
        self._earlier: defaultdict[str, list[Receipt]] = defaultdict(list)
        with contextlib.suppress(OSError), self.path.open("rb") as file:
            for line in file:
                with contextlib.suppress(ValueError, TypeError):  # a line that a crash cut short
                    receipt = Receipt(*json.loads(line))
                    self._earlier[receipt.order].append(receipt)
        self._files = {one.sha256 for some in self._earlier.values() for one in some}

    def of(self, order: str) -> list[Receipt]:
        return self._earlier.get(order, [])

    def has_file(self, sha256: str) -> bool:
        return sha256 in self._files

    @contextlib.contextmanager
    def locked(self, adding: Receipt | None = None) -> Iterator[None]:
        """Keep other threads and processes out of the folder for the block."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self._threads, self.path.open("ab", buffering=0) as file, _alone_with(file):
            if adding:
                file.write(f"\n{json.dumps(adding)}".encode())
            yield


# The system lets go of either kind of lock when its holder dies.
if sys.platform == "win32":
    import errno
    import msvcrt

    # Windows keeps others from reading what is locked, so we lock a byte far past the end.
    _LOCKED_BYTE = 2**31 - 2

    @contextlib.contextmanager
    def _alone_with(file: BinaryIO) -> Iterator[None]:
        file.seek(_LOCKED_BYTE)
        while True:
            try:
                msvcrt.locking(file.fileno(), msvcrt.LK_LOCK, 1)
                break
            except OSError as error:
                if error.errno != errno.EDEADLOCK:  # with which it gives up after ten seconds
                    raise
        try:
            yield
        finally:
            file.seek(_LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    @contextlib.contextmanager
    def _alone_with(file: BinaryIO) -> Iterator[None]:
        with contextlib.suppress(OSError):  # a drive with no locks still serves one run at a time
            fcntl.flock(file, fcntl.LOCK_EX)
        yield
