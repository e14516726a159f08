"""Giving back the memory of large requests and jobs once they are done.

An exception's traceback can tie a request's frames, and so its upload, into a cycle. Python
collects cycles by the count of objects, and an upload of any size counts as one.
"""

import contextlib
import ctypes
import gc
import sys
from collections.abc import Iterator

# Below this, what may linger is not worth the few milliseconds of a collection.
_WORTH_COLLECTING_BYTES = 16 * 2**20
_OBJECTS_BETWEEN_RARE_COLLECTIONS = 200_000
# glibc keeps freed memory for each thread that has used some, unless it is told to let go.
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None
_TRIM = getattr(_LIBC, "malloc_trim", None)
# Even then it keeps each thread's last large block, unless that was mapped on its own.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


class Litter:
    """Counts the bytes that finished work may have left behind, and collects when they add up."""

    def __init__(self) -> None:
        self._bytes = 0

    def add(self, size: int) -> None:
        self._bytes += size

    def collect(self) -> None:
        if self._bytes >= _WORTH_COLLECTING_BYTES:
            self._bytes = 0
            gc.collect()
            if _TRIM:
                _TRIM(0)


@contextlib.contextmanager
def collecting_rarely() -> Iterator[None]:
    """Spare a block that makes very many objects, as the compiler does, a twentieth of its time."""
    gc.collect()  # the command line sets the usual thresholds at its first collection
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_RARE_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def settle() -> None:
    """Exempt all that start-up has built from collections, which would take 100 ms over it."""
    gc.collect()
    gc.freeze()
    if _LIBC and _TRIM:
        _LIBC.mallopt(_M_MMAP_THRESHOLD, _WORTH_COLLECTING_BYTES)
        # Setting that stops glibc from raising this one by itself, which saves many page faults.
        _LIBC.mallopt(_M_TRIM_THRESHOLD, 4 * _WORTH_COLLECTING_BYTES)
