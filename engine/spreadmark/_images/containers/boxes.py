"""The items of a HEIF container (ISO/IEC 23008-12), which HEIC and AVIF files both are.

The codecs' libraries write only what they know. Taking a file apart and putting it together again
lets its colour tags and gain map stand beside a newly coded picture.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from spreadmark._images.containers import listed, require_at_most

_MOST_ITEMS = 20_000
# An item can list 255, and a marked one gains a few.
_MOST_PROPERTIES = 200
# Empty extents take no room in the file, but count for this much.
_LEAST_EXTENT_BYTES = 64


class Property(NamedTuple):
    kind: bytes
    body: bytes
    is_essential: bool = False


@dataclass
class Item:
    """A coded image, a derived one such as a grid of tiles, or a block of metadata."""

    kind: bytes
    extents: list[bytes | memoryview] = field(default_factory=list)
    label: bytes = b"\0"
    """Its name and, for metadata, its media type. A zero ends each."""
    is_hidden: bool = False
    properties: list[Property] = field(default_factory=list)
    references: dict[bytes, list[int]] = field(default_factory=dict)

    @property
    def data(self) -> bytes:
        return b"".join(self.extents)

    def find(self, kind: bytes, prefix: bytes = b"") -> bytes:
        """Return the first property of a kind whose body starts with `prefix`, or nothing."""
        found = (p.body for p in self.properties if p.kind == kind and p.body.startswith(prefix))
        return next(found, b"")

    @property
    def size(self) -> tuple[int, int]:
        extent = self.find(b"ispe")
        return int.from_bytes(extent[4:8]), int.from_bytes(extent[8:12])


@dataclass
class Container:
    brands: bytes
    """The body of the file type box."""
    primary: int = 0
    items: dict[int, Item] = field(default_factory=dict)
    groups: list[tuple[bytes, list[int]]] = field(default_factory=list)
    others: dict[bytes, memoryview] = field(default_factory=dict)
    """The top-level boxes that hold neither items nor their data."""


class _Cursor:
    def __init__(self, view: memoryview) -> None:
        self.rest = view

    def take(self, count: int) -> memoryview:
        if count > len(self.rest):
            raise EOFError("a box is cut short")
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def count(self, size: int) -> range:
        require_at_most(_MOST_ITEMS, count := self.number(size), "items")
        return range(count)

    def version_and_flags(self) -> tuple[int, int]:
        return self.number(1), self.number(3)


def boxes_in(view: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    while len(view) >= 8:
        (size, kind), start = struct.unpack_from(">I4s", view), 8
        if size == 1:
            size, start = int.from_bytes(view[8:16]), 16
        size = max(size or len(view), start)
        yield kind, view[start:size]
        view = view[size:]


def read_container(data: bytes) -> Container:
    top = dict(reversed(listed(boxes_in(memoryview(data)))))
    container = Container(bytes(top.pop(b"ftyp")))
    meta = dict(listed(boxes_in(top.pop(b"meta", memoryview(b""))[4:])))
    container.others = {k: v for k, v in top.items() if k not in (b"mdat", b"free", b"skip")}
    if not {b"pitm", b"iinf", b"iloc", b"iprp"} <= meta.keys():
        raise EOFError("it lists no picture")
    container.primary = int.from_bytes(meta[b"pitm"][4:])
    container.items = items = dict(listed(_entries(meta[b"iinf"]), _MOST_ITEMS))
    if container.primary not in items:
        raise EOFError("it lists no picture")
    _locate(items, _Cursor(meta[b"iloc"]), memoryview(data), meta.get(b"idat", memoryview(b"")))
    _describe(items, meta[b"iprp"])
    if references := meta.get(b"iref"):
        width = 4 if references[0] else 2
        for kind, body in listed(boxes_in(references[4:]), _MOST_ITEMS):
            cursor = _Cursor(body)
            item = items.get(cursor.number(width), Item(b""))
            targets = [cursor.number(width) for _ in cursor.count(2)]
            item.references.setdefault(kind, []).extend(t for t in targets if t in items)
    most = max((sum(map(len, item.references.values())) for item in items.values()), default=0)
    require_at_most(_MOST_ITEMS, most, "references of one item")
    for kind, body in listed(boxes_in(meta.get(b"grpl", memoryview(b""))), _MOST_ITEMS):
        cursor = _Cursor(body[8:])
        container.groups.append((kind, [cursor.number(4) for _ in cursor.count(4)]))
    return container


def _entries(box: memoryview) -> Iterator[tuple[int, Item]]:
    for _, body in boxes_in(box[8 if box[0] else 6 :]):
        cursor = _Cursor(body)
        version, flags = cursor.version_and_flags()
        number, _protection = cursor.number(4 if version > 2 else 2), cursor.number(2)
        kind = bytes(cursor.take(4))
        yield number, Item(kind, label=bytes(cursor.rest) or b"\0", is_hidden=bool(flags & 1))


def _locate(items: dict[int, Item], cursor: _Cursor, file: memoryview, inline: memoryview) -> None:
    version, _ = cursor.version_and_flags()
    offset_size, length_size = divmod(cursor.number(1), 16)
    base_size, index_size = divmod(cursor.number(1), 16)
    width, budget = 4 if version == 2 else 2, 4 * len(file)
    for _ in cursor.count(width):
        item = items.get(cursor.number(width), Item(b""))
        source = inline if version and cursor.number(2) & 15 else file
        cursor.take(2)
        base = cursor.number(base_size)
        for _ in cursor.count(2):
            cursor.take(index_size if version else 0)
            start, length = base + cursor.number(offset_size), cursor.number(length_size)
            item.extents.append(source[start : start + length if length else None])
            if (budget := budget - max(_LEAST_EXTENT_BYTES, len(item.extents[-1]))) < 0:
                raise ValueError("its items overlap")


def _describe(items: dict[int, Item], box: memoryview) -> None:
    parts = listed(boxes_in(box))
    known = [(kind, bytes(body)) for kind, body in listed(boxes_in(dict(parts)[b"ipco"]))]
    for cursor in (_Cursor(body) for kind, body in parts if kind == b"ipma"):
        version, flags = cursor.version_and_flags()
        width = 2 if flags & 1 else 1
        for _ in cursor.count(4):
            item = items.get(cursor.number(4 if version else 2), Item(b""))
            for _ in cursor.count(1):
                is_essential, index = divmod(cursor.number(width), 1 << 8 * width - 1)
                if index:
                    item.properties.append(Property(*known[index - 1], bool(is_essential)))
            require_at_most(_MOST_PROPERTIES, len(item.properties), "properties of one picture")


def write_container(container: Container) -> bytes:
    """Put a file together. Items are numbered afresh, and references to absent ones go."""
    numbers = {old: new for new, old in enumerate(container.items, 1)}
    items = {numbers[old]: item for old, item in container.items.items()}
    groups = [
        _full(
            kind, struct.pack(f">II{len(old)}I", number, len(old), *map(numbers.__getitem__, old))
        )
        for number, (kind, old) in enumerate(container.groups, len(items) + 1)
    ]
    references = [
        boxed(kind, struct.pack(f">HH{len(targets)}H", number, len(targets), *targets))
        for number, item in items.items()
        for kind, old in item.references.items()
        if (targets := [numbers[target] for target in old if target in numbers])
    ]
    entries = [
        _full(b"infe", struct.pack(">HH4s", n, 0, i.kind), i.label, version=2, flags=i.is_hidden)
        for n, i in items.items()
    ]
    # Apple's files keep a grid's few bytes among the boxes, and its readers may count on that.
    inline = b"".join(item.data for item in items.values() if item.kind == b"grid")
    coded = [extent for item in items.values() if item.kind != b"grid" for extent in item.extents]

    def front(data_start: int) -> bytes:
        return boxed(b"ftyp", container.brands) + _full(
            b"meta",
            _full(b"hdlr", bytes(4), b"pict", bytes(13)),
            _full(b"pitm", numbers[container.primary].to_bytes(2)),
            _locations(items, data_start),
            _full(b"iinf", len(items).to_bytes(2), *entries),
            _full(b"iref", *references) if references else b"",
            _properties(items),
            boxed(b"idat", inline) if inline else b"",
            boxed(b"grpl", *groups) if groups else b"",
        )

    return front(len(front(0)) + 8) + boxed(b"mdat", *coded)


def _locations(items: dict[int, Item], data_start: int) -> bytes:
    rows, offsets = [], [data_start, 0]
    for number, item in items.items():
        is_inline, length = item.kind == b"grid", sum(map(len, item.extents))
        rows.append(struct.pack(">4H2I", number, is_inline, 0, 1, offsets[is_inline], length))
        offsets[is_inline] += length
    return _full(b"iloc", b"\x44\0", len(items).to_bytes(2), *rows, version=1)


def _properties(items: dict[int, Item]) -> bytes:
    distinct = dict.fromkeys((p.kind, p.body) for item in items.values() for p in item.properties)
    indices = {key: index for index, key in enumerate(distinct, 1)}
    width = 2 if len(indices) > 127 else 1
    rows = [
        struct.pack(">HB", number, len(item.properties))
        + b"".join(
            (p.is_essential << 8 * width - 1 | indices[p.kind, p.body]).to_bytes(width)
            for p in item.properties
        )
        for number, item in items.items()
        if item.properties
    ]
    associations = _full(b"ipma", len(rows).to_bytes(4), *rows, flags=width - 1)
    return boxed(b"iprp", boxed(b"ipco", *(boxed(*key) for key in indices)), associations)


def boxed(kind: bytes, *parts: bytes | memoryview) -> bytes:
    return b"".join([(8 + sum(map(len, parts))).to_bytes(4), kind, *parts])


def _full(kind: bytes, *parts: bytes, version: int = 0, flags: int = 0) -> bytes:
    return boxed(kind, (version << 24 | flags).to_bytes(4), *parts)
