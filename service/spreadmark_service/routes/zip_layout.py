"""A ZIP file whose every byte has its place before any of its members is read.

`zipfile` must see all the data first. Knowing the layout lets a download of gigabytes state its
length, and go on from where it was cut. Members are stored as they are, since photos do not shrink.
The records are those of PKWARE's APPNOTE.TXT, section 4.3.
"""

import datetime
import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

_PLAIN, _ZIP64 = 20, 45  # the version that a reader needs
_MADE_ON_UNIX = 3 << 8
_NAMES_IN_UTF8 = 1 << 11
_ORDINARY_FILE = 0o100644 << 16
# A field with all its bits set says that the value is in a ZIP64 record.
_MOST_OFFSET, _MOST_MEMBERS = 0xFFFF_FFFF, 0xFFFF


class Member(NamedTuple):
    """A file of under 4 GiB."""

    name: str
    size: int
    crc32: int
    content: bytes | int
    """Its bytes, or a number by which whoever sends the archive can get them."""

    @classmethod
    def holding(cls, name: str, data: bytes) -> Self:
        return cls(name, len(data), zlib.crc32(data), data)


class ZipLayout:
    def __init__(self, members: Iterable[Member], made: datetime.datetime) -> None:
        date = (made.year - 1980) << 9 | made.month << 5 | made.day
        time = made.hour << 11 | made.minute << 5 | made.second // 2
        self.size = 0
        self._pieces: list[tuple[bytes | int, int]] = []
        directory = []
        for member in members:
            name, sizes = member.name.encode(), (member.size, member.size)
            facts = struct.pack(
                "<4H3IH", _NAMES_IN_UTF8, 0, time, date, member.crc32, *sizes, len(name)
            )
            directory.append(_directory_entry(facts, name, self.size))
            self._add(b"PK\3\4" + struct.pack("<H", _PLAIN) + facts + bytes(2) + name)
            self._add(member.content, member.size)
        start = self.size
        self._add(b"".join(directory))
        self._add(_ending(len(directory), start, self.size))

    def pieces(self, span: range) -> Iterator[tuple[bytes | int, slice]]:
        """Yield the contents that these bytes of the archive lie in, and which part of each."""
        start = 0
        for content, size in self._pieces:
            if start < span.stop and start + size > span.start:
                yield content, slice(max(0, span.start - start), span.stop - start)
            start += size

    def _add(self, content: bytes | int, size: int = 0) -> None:
        size = len(content) if isinstance(content, bytes) else size
        self._pieces.append((content, size))
        self.size += size


def _directory_entry(facts: bytes, name: bytes, offset: int) -> bytes:
    extra = struct.pack("<HHQ", 1, 8, offset) if offset >= _MOST_OFFSET else b""
    versions = struct.pack("<HH", _MADE_ON_UNIX | _ZIP64, _ZIP64 if extra else _PLAIN)
    place = struct.pack("<4H2I", len(extra), 0, 0, 0, _ORDINARY_FILE, min(offset, _MOST_OFFSET))
    return b"PK\1\2" + versions + facts + place + name + extra


def _ending(count: int, start: int, end: int) -> bytes:
    """Return the records that lead to a directory of `count` entries, from `start` to `end`."""
    few, size = min(count, _MOST_MEMBERS), end - start
    last = b"PK\5\6" + struct.pack("<4H2IH", 0, 0, few, few, size, min(start, _MOST_OFFSET), 0)
    if count < _MOST_MEMBERS and start < _MOST_OFFSET:
        return last
    record = struct.pack("<2H2I4Q", _MADE_ON_UNIX | _ZIP64, _ZIP64, 0, 0, count, count, size, start)
    locator = b"PK\6\7" + struct.pack("<IQI", 0, end, 1)
    return b"PK\6\6" + struct.pack("<Q", len(record)) + record + locator + last
