"""Hold a large file's bytes in the system's file cache, and out of the process's own memory.

It is a private copy that is mapped. Were it the file itself, a program that cut it short would
crash this one, and Windows would let nobody replace it.
"""

import contextlib
import mmap
import os
import shutil
import tempfile
import weakref
from typing import BinaryIO

_WORTH_MAPPING = 4 << 20
_mappings: weakref.WeakValueDictionary[int, mmap.mmap] = weakref.WeakValueDictionary()


def held(file: BinaryIO) -> memoryview:
    """Return all of a file, as it is now."""
    if os.fstat(file.fileno()).st_size >= _WORTH_MAPPING:
        # With no room for a copy, memory will do.
        with contextlib.suppress(OSError, ValueError), tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            copy.flush()
            mapping = mmap.mmap(copy.fileno(), 0, access=mmap.ACCESS_READ)
            _mappings[id(mapping)] = mapping
            return memoryview(mapping)
    file.seek(0)
    return memoryview(file.read())


def let_go() -> None:
    """Hand back the pages that have been read. They come again when they are next needed."""
    if hasattr(mmap, "MADV_DONTNEED"):
        for reference in _mappings.valuerefs():
            if (mapping := reference()) is not None:
                mapping.madvise(mmap.MADV_DONTNEED)
