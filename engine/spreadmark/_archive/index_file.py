"""An archive's sketches on disk. The file is only a cache, so it has no format to keep.

It is a heading that says what made it, and then a record for each picture. A record that fails its
checksum is passed over, and under another heading none is read.
"""

import functools
import hashlib
import os
import struct
import uuid
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple

from spreadmark._archive.sketches import VERSION, Sketch, projection

INDEX = ".spreadmark-index"

Stamp = tuple[int, int, int]
"""A file's size, and when its content and its entry last changed, in nanoseconds."""

_FRAME = struct.Struct("<II")
_HEAD = struct.Struct("<qqq32sH")
_LONGEST_RECORD = 1 << 20
# Room for a file's time in 64 bits, with the odd one of the year 30,000 too.
_TIME_MASK = (1 << 63) - 1


class Entry(NamedTuple):
    stamp: Stamp
    sha256: bytes
    sketch: Sketch


def stamp_of(status: os.stat_result) -> Stamp:
    # A program can set a file's modification time back, but not the time of that very change.
    return status.st_size, status.st_mtime_ns & _TIME_MASK, status.st_ctime_ns & _TIME_MASK


def read_index(folder: Path, held: Mapping[str, Entry]) -> dict[str, Entry]:
    """Return the sound records by name. Those that are `held` already take no memory again."""
    try:
        if not (folder / INDEX).is_file():
            return {}
        with (folder / INDEX).open("rb") as file:
            if file.read(len(_heading())) != _heading():
                return {}
            return {
                name: entry
                for name, entry in _records(file)
                if name not in held or held[name][:2] != entry[:2]
            }
    except OSError:
        return {}


def write_index(folder: Path, entries: Mapping[str, Entry]) -> None:
    """Replace a folder's index in one step, so that a reader sees the old one or the new."""
    draft = folder / f"{INDEX}-{uuid.uuid4().hex}"
    try:
        with draft.open("xb") as file:
            file.write(_heading())
            for name, (stamp, sha256, sketch) in entries.items():
                encoded = os.fsencode(name)
                record = _HEAD.pack(*stamp, sha256, len(encoded)) + encoded + sketch.to_bytes()
                file.write(_FRAME.pack(len(record), zlib.crc32(record)) + record)
        draft.replace(folder / INDEX)
    finally:
        draft.unlink(missing_ok=True)


def _records(file: BinaryIO) -> Iterator[tuple[str, Entry]]:
    while len(frame := file.read(_FRAME.size)) == _FRAME.size:
        length, checksum = _FRAME.unpack(frame)
        if not _HEAD.size < length < _LONGEST_RECORD:
            return
        if zlib.crc32(record := file.read(length)) != checksum:
            continue
        try:
            size, modified, changed, sha256, letters = _HEAD.unpack_from(record)
            name = os.fsdecode(record[_HEAD.size : _HEAD.size + letters])
            sketch = Sketch.from_bytes(record[_HEAD.size + letters :])
        except (ValueError, struct.error):
            continue
        yield name, Entry((size, modified, changed), sha256, sketch)


@functools.cache
def _heading() -> bytes:
    bits = hashlib.sha256(projection().tobytes()).hexdigest()[:16]
    return f"Spreadmark index {VERSION} {bits}. A cache, which may be deleted.\n".encode()
