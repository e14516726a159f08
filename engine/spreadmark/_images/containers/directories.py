"""TIFF's directories of tags, which EXIF and MPF use too.

Values stay the bytes that they were. Pillow decodes them by what it expects of each tag, and so
cuts some short, and warns its caller of others.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from spreadmark._images.containers import MOST_PARTS, require_at_most

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED = 1, 2, 3, 4, 5, 7
EXIF, GPS, INTEROP, MAKER_NOTE = 34665, 34853, 40965, 37500
THUMBNAIL_OFFSET, THUMBNAIL_LENGTH = 513, 514
PREFIXES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
HEADER_BYTES = 8

# For each type of value: struct's code, and the bytes that one value takes.
_TYPES = {
    **{1: ("B", 1), 2: ("B", 1), 3: ("H", 2), 4: ("I", 4), 5: ("I", 8), 6: ("b", 1)},
    **{7: ("B", 1), 8: ("h", 2), 9: ("i", 4), 10: ("i", 8), 11: ("f", 4), 12: ("d", 8)},
    **{13: ("I", 4), 16: ("Q", 8), 17: ("q", 8), 18: ("Q", 8), 129: ("B", 1)},
}
_MOST_ENTRIES = 4096
# Tags are in order, and the first few say what kind of page it is.
_SKIMMED_ENTRIES = 64
_MOST_CHILD_ENTRIES = 512
# The directories that may hang from the first, each with those that may hang from it.
_CHILDREN: dict[int, tuple[int, ...]] = {EXIF: (GPS, INTEROP), GPS: (), INTEROP: ()}


class Entry(NamedTuple):
    kind: int
    value: bytes | memoryview
    offset: int = 0
    """Where the value lay. A maker note is written there again."""


@dataclass
class Directory:
    order: str = "<"
    entries: dict[int, Entry] = field(default_factory=dict)
    children: dict[int, "Directory"] = field(default_factory=dict)
    following: int = 0
    """The offset of the next directory, or zero."""
    is_damaged: bool = False
    """Whether some entry could not be read."""
    offset: int = 0
    """Where it lay."""

    def numbers(self, tag: int) -> tuple[Any, ...]:
        """Return a tag's values. A fraction is two of them."""
        if tag not in self.entries:
            return ()
        require_at_most(MOST_PARTS, self.count(tag), "strips, tiles or values of one tag")
        kind, value, _ = self.entries[tag]
        code = _TYPES[kind][0]
        return struct.unpack(
            f"{self.order}{len(value) // struct.calcsize('<' + code)}{code}", value
        )

    def number(self, tag: int, default: int = 0) -> int:
        kind, value, _ = self.entries.get(tag, Entry(BYTE, b""))
        first = struct.unpack_from(self.order + _TYPES[kind][0], value)[0] if value else None
        return first if isinstance(first, int) else default

    def count(self, tag: int) -> int:
        kind, value, _ = self.entries.get(tag, Entry(BYTE, b""))
        return len(value) // _TYPES[kind][1]

    def raw(self, tag: int) -> bytes:
        return bytes(self.entries[tag].value) if tag in self.entries else b""

    def set_numbers(self, tag: int, kind: int, *values: int) -> None:
        packed = struct.pack(f"{self.order}{len(values)}{_TYPES[kind][0]}", *values)
        self.entries[tag] = Entry(kind, packed)

    def remove(self, *tags: int) -> None:
        for tag in tags:
            self.entries.pop(tag, None)

    def family(self) -> Iterator["Directory"]:
        """Yield this directory and all below it."""
        yield self
        for child in self.children.values():
            yield from child.family()


def read_directory(data: bytes, offset: int | None = None) -> Directory | None:
    """Read the directory at `offset`, or the first one. Return None if there is none."""
    return _read(data, offset, _MOST_ENTRIES, tuple(_CHILDREN))


def skim_directories(data: bytes) -> Iterator[Directory]:
    """Yield each directory in a file's chain, with only its first few tags."""
    seen, offset = set[int](), None
    while (directory := _read(data, offset, _SKIMMED_ENTRIES, ())) and directory.offset not in seen:
        seen.add(directory.offset)
        yield directory
        offset = directory.following


def _read(
    data: bytes, offset: int | None, most_entries: int, children: tuple[int, ...]
) -> Directory | None:
    if not data.startswith(PREFIXES) or len(data) < 16:
        return None
    order = "<" if data.startswith(b"II") else ">"
    is_big = b"+" in data[2:4]
    word, counter = (struct.Struct(order + code) for code in ("QQ" if is_big else "IH"))
    if offset is None:
        offset = word.unpack_from(data, word.size)[0]
    if not HEADER_BYTES <= offset <= len(data) - counter.size:
        return None
    layout = struct.Struct(order + ("HHQQ" if is_big else "HHII"))
    start, announced = offset + counter.size, counter.unpack_from(data, offset)[0]
    count = min(announced, most_entries, (len(data) - start) // layout.size)
    end, link = start + count * layout.size, start + announced * layout.size
    directory = Directory(order, is_damaged=count < announced, offset=offset)
    if announced <= _MOST_ENTRIES and link + word.size <= len(data):
        directory.following = word.unpack_from(data, link)[0]

    # Values that overlap could make a small file's tags add up to gigabytes.
    view, budget = memoryview(data), 2 * len(data)
    for place in range(start, end, layout.size):
        tag, kind, length, where = layout.unpack_from(data, place)
        size = length * _TYPES.get(kind, ("", 0))[1]
        where = where if size > word.size else place + layout.size - word.size
        if kind in _TYPES and where + size <= len(data) and size <= budget:
            directory.entries.setdefault(tag, Entry(kind, view[where : where + size], where))
            budget -= size
        elif tag:
            directory.is_damaged = True
    for tag in sorted(_CHILDREN.keys() & directory.entries.keys()):
        where = directory.number(tag)
        directory.remove(tag)
        if tag in children and (child := _read(data, where, _MOST_CHILD_ENTRIES, _CHILDREN[tag])):
            directory.children[tag] = child
        elif where:
            directory.is_damaged = True
    return directory


def write_directory(root: Directory, thumbnail: tuple[Directory, bytes] | None = None) -> bytes:
    """Return a TIFF header and the directories. `thumbnail` follows them, with its JPEG."""
    notes = (directory.entries.get(MAKER_NOTE) for directory in root.family())
    writer = _Writer(root.order, HEADER_BYTES, next(filter(None, notes), None))
    first, link = writer.directory(root)
    if thumbnail:
        directory, jpeg = thumbnail
        directory.set_numbers(THUMBNAIL_OFFSET, LONG, writer.place(jpeg))
        directory.set_numbers(THUMBNAIL_LENGTH, LONG, len(jpeg))
        writer.fill(link, struct.pack(root.order + "I", writer.directory(directory)[0]))
    return _header(root.order, first) + writer.written


def with_directory(body: bytes | memoryview, root: Directory) -> bytes:
    """Return a TIFF file in which `body` follows the header, and `root` follows that."""
    writer = _Writer(root.order, HEADER_BYTES + len(body), None)
    return b"".join([_header(root.order, writer.directory(root)[0]), body, writer.written])


def _header(order: str, first: int) -> bytes:
    return PREFIXES[order == ">"] + struct.pack(order + "I", first)


class _Writer:
    """Lays out blocks from `start` on, around a maker note, whose insides hold file offsets."""

    def __init__(self, order: str, start: int, note: Entry | None) -> None:
        self.written = bytearray()
        self._order, self._start, self._cursor = order, start, start
        self._note = note if note and note.offset >= start else None

    def place(self, block: bytes | memoryview) -> int:
        offset, note = self._cursor + self._cursor % 2, self._note
        if note and note.offset - len(block) < offset < (end := note.offset + len(note.value)):
            offset = end + end % 2
        self._cursor = offset + len(block)
        return self.fill(offset, block)

    def fill(self, offset: int, block: bytes | memoryview) -> int:
        at = offset - self._start
        self.written += bytes(max(0, at - len(self.written)))
        self.written[at : at + len(block)] = block
        return offset

    def directory(self, directory: Directory) -> tuple[int, int]:
        """Return where the directory went, and where its link to the next one is."""
        order, tags = self._order, sorted({*directory.entries, *directory.children})
        offset = self.place(bytes(2 + 12 * len(tags) + 4))
        table = [struct.pack(order + "H", len(tags))]
        for tag in tags:
            if tag in directory.children:
                where = self.directory(directory.children[tag])[0]
                entry = Entry(LONG, struct.pack(order + "I", where))
            else:
                entry = _narrowed(directory, tag)
            value = entry.value
            if len(value) > 4:
                where = self.fill(entry.offset, value) if entry is self._note else self.place(value)
                value = struct.pack(order + "I", where)
            count = len(entry.value) // _TYPES[entry.kind][1]
            table.append(struct.pack(order + "HHI4s", tag, entry.kind, count, bytes(value)))
        self.fill(offset, b"".join(table))
        return offset, offset + 2 + 12 * len(tags)


def _narrowed(directory: Directory, tag: int) -> Entry:
    """BigTIFF's 64-bit integers become 32-bit ones, or doubles if they do not fit."""
    if directory.entries[tag].kind not in (16, 17, 18):
        return directory.entries[tag]
    values = directory.numbers(tag)
    kind = LONG if all(0 <= value < 2**32 for value in values) else 12
    return Entry(kind, struct.pack(f"{directory.order}{len(values)}{_TYPES[kind][0]}", *values))
