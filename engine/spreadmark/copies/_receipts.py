"""A folder's hidden file of receipts, which lets a run resume, and whose lock lets runs share it.

The manifest cannot say which key, photo and options a copy was made with. So each copy also gets a
receipt: a line with a keyed digest of all those, and the digest of the file.
"""

import contextlib
import json
import threading
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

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
            file.seek(1)  # past a line break, which on Windows cannot be read while it is locked
            for line in file:
                with contextlib.suppress(ValueError, TypeError):  # a line that a crash cut short
                    receipt = Receipt(*json.loads(line))
                    self._earlier[receipt.order].append(receipt)
        self.digests = {one.sha256 for some in self._earlier.values() for one in some}

    def of(self, order: str) -> list[Receipt]:
        return self._earlier.get(order, [])

    @contextlib.contextmanager
    def locked(self, adding: Receipt | None = None) -> Iterator[None]:
        """Keep other threads and processes out of the folder for the block."""
        import filelock  # slow to load, and only writing needs it

        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self._threads, self.path.open("ab", buffering=0) as file:
            filelock.lock_descriptor(file.fileno())
            try:
                if adding:
                    file.write(f"\n{json.dumps(adding)}".encode())
                yield
            finally:
                filelock.unlock_descriptor(file.fileno())
