"""An archive's sketches on disk. The file is only a cache, so it has no format to keep.

It is a heading that says what made it, and then a record for each picture. A record that fails its
checksum is passed over, and under another heading none is read.
"""

import functools
import hashlib
import itertools
import os
import struct
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from spreadmark._originals import paging
from spreadmark._originals.sketches import SKETCHES_A_TICK, VERSION, Sketch, projection
from spreadmark.saving import write_atomically

INDEX = ".spreadmark-index"

Stamp = tuple[int, int, int]
"""A file's size, and when its content and its entry last changed, in nanoseconds."""

_FRAME = struct.Struct("<II")
_HEAD = struct.Struct("<qqq32sH")
_LONGEST_RECORD = 1 << 27
# Room for a file's time in 64 bits, with the odd one of the year 30,000 too.
_TIME_MASK = (1 << 63) - 1


class Entry(NamedTuple):
    stamp: Stamp
    sha256: bytes
    sketch: Sketch


def stamp_of(status: os.stat_result) -> Stamp:
    # A program can set a file's modification time back, but not the time of that very change.
    return status.st_size, status.st_mtime_ns & _TIME_MASK, status.st_ctime_ns & _TIME_MASK


def read_index(folder: Path) -> dict[str, Entry]:
    """Return what is sound of a folder's index, by each picture's name."""
    try:
        if not (folder / INDEX).is_file():
            return {}
        with (folder / INDEX).open("rb") as file:
            data = paging.held(file)
    except OSError:
        return {}
    start = len(_heading())
    return dict(_records(data[start:])) if data[:start] == _heading() else {}


def write_index(folder: Path, entries: Mapping[str, Entry]) -> None:
    """Replace a folder's index in one step, so that a reader sees the old one or the new."""
    write_atomically(folder / INDEX, _pieces(entries))


def _pieces(entries: Mapping[str, Entry]) -> Iterator[bytes]:
    yield _heading()
    for name, (stamp, sha256, sketch) in entries.items():
        encoded = os.fsencode(name)
        record = _HEAD.pack(*stamp, sha256, len(encoded)) + encoded + sketch.to_bytes()
        yield _FRAME.pack(len(record), zlib.crc32(record)) + record


def _records(rest: memoryview) -> Iterator[tuple[str, Entry]]:
    for count in itertools.count():
        if count % SKETCHES_A_TICK == 0:
            paging.let_go()
        if len(rest) < _FRAME.size:
            return
        length, checksum = _FRAME.unpack_from(rest)
        if not _HEAD.size < length < _LONGEST_RECORD:
            return
        record, rest = rest[_FRAME.size :][:length], rest[_FRAME.size + length :]
        if zlib.crc32(record) != checksum:
            continue
        try:
            size, modified, changed, sha256, letters = _HEAD.unpack_from(record)
            name = os.fsdecode(bytes(record[_HEAD.size :][:letters]))
            sketch = Sketch.from_bytes(record[_HEAD.size + letters :])
        except (ValueError, struct.error):
            continue
        yield name, Entry((size, modified, changed), sha256, sketch)


@functools.cache
def _heading() -> bytes:
    bits = hashlib.sha256(projection().tobytes()).hexdigest()[:16]
    return f"Spreadmark index {VERSION} {bits}. A cache, which may be deleted.\n".encode()
