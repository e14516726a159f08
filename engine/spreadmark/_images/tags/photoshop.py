"""Photoshop's image resources, and the IPTC record that is one of them."""

import struct
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from spreadmark._images.containers import MOST_PARTS, listed
from spreadmark._images.notices import Notice
from spreadmark._images.tags import embedded

HEADER = b"Photoshop 3.0\0"
IPTC = 1028
CHANNEL_RESOURCES = (1006, 1007, 1022, 1045, 1053, 1067, 1077)
LAYER_RESOURCES = (1024, 1026, 1065, 1069, 1072)

_THUMBNAILS = (1033, 1036)
_EXIF = (1058, 1059)
# Photoshop's own settings, and its paths. Other numbers belong to plug-ins.
_DOCUMENTED = (range(1000, 1100), range(2000, 3001))
_CREATOR, _COPYRIGHT = b"\x02\x50", b"\x02\x74"


class _Resource(NamedTuple):
    number: int
    body: bytes
    whole: bytes


def resource(number: int, body: bytes) -> bytes:
    return struct.pack(">4sHHI", b"8BIM", number, 0, len(body)) + body + bytes(len(body) % 2)


def iptc_in(resources: bytes | None) -> bytes:
    return next((r.body for r in _resources(resources or b"") if r.number == IPTC), b"")


def unpadded(record: bytes) -> bytes:
    """Return an IPTC record without the zeros that fill its last word in a TIFF."""
    length = sum(len(whole) for *_, whole in _fields(record))
    return record if record[length:].strip(b"\0") else record[:length]


def without(resources: bytes | None, *numbers: int) -> bytes | None:
    return (
        b"".join(r.whole for r in _resources(resources or b"") if r.number not in numbers) or None
    )


def cleaned(resources: bytes, notices: set[Notice]) -> bytes | None:
    """Remove the unmarked copies."""
    kept = []
    for number, body, whole in listed(_resources(resources)):
        sides = struct.unpack_from(">4xII", body) if number in _THUMBNAILS and body[12:] else (0,)
        if max(sides) <= embedded.LARGEST_THUMBNAIL and not _may_hold_copy(number, body):
            kept.append(whole)
            continue
        notices.add(Notice.PREVIEW_DROPPED)
        if number == IPTC:
            fields = (field for field in _fields(body) if not embedded.holds_copy(field[1]))
            fields = (field for field in fields if not _is_binary(field[0]))
            kept.append(resource(IPTC, b"".join(field[2] for field in fields)))
    return b"".join(kept) or None


def _may_hold_copy(number: int, body: bytes) -> bool:
    if embedded.holds_copy(body):
        return True
    if number == IPTC:
        body = b"".join(value for key, value, _ in _fields(body) if _is_binary(key))
    elif number not in _EXIF and any(number in known for known in _DOCUMENTED):
        return False
    return embedded.may_hold_copy(body)


def _is_binary(key: bytes) -> bool:
    """Say whether an IPTC field is its preview, or of the records that carry the object itself."""
    return b"\2\xc8" <= key <= b"\2\xca" or key >= b"\7"


def part_count(block: bytes) -> int:
    """Count the resources and IPTC fields in any block without parsing it, and never too few."""
    holds_some = b"8BIM" in block or block.startswith(b"\x1c")
    return block.count(b"8BIM") + block.count(b"\x1c") if holds_some else 0


def rights_in(resources: bytes | None) -> dict[str, str]:
    """Return IPTC's creator and copyright, under the names that PNG has for them."""
    fields = list(islice(_fields(iptc_in(resources)), MOST_PARTS))
    rights = {
        name: "; ".join(text_of(value) for key, value, _ in fields if key == wanted)
        for name, wanted in (("Author", _CREATOR), ("Copyright", _COPYRIGHT))
    }
    return {name: text for name, text in rights.items() if text}


def text_of(value: bytes) -> str:
    """Decode text of no stated encoding. What is valid UTF-8 is hardly ever anything else."""
    try:
        return value.rstrip(b"\0").decode()
    except UnicodeDecodeError:
        return value.rstrip(b"\0").decode("cp1252", "replace")


def _resources(data: bytes) -> Iterator[_Resource]:
    start = 0
    while start + 12 <= len(data) and data[start : start + 4].isalnum():
        size_at = start + 6 + (data[start + 6] + 2) // 2 * 2
        size = int.from_bytes(data[size_at : size_at + 4])
        end = size_at + 4 + size
        whole = data[start:end] + bytes(size % 2)
        yield _Resource(int.from_bytes(data[start + 4 : start + 6]), data[size_at + 4 : end], whole)
        start = end + size % 2


def _fields(record: bytes) -> Iterator[tuple[bytes, bytes, bytes]]:
    """Yield the two-byte key, the value and the whole of each field of an IPTC record."""
    start = 0
    while record[start : start + 1] == b"\x1c":
        at, size = start + 5, int.from_bytes(record[start + 3 : start + 5])
        if size >= 0x8000:  # the size of a long field's size
            at, size = at + size - 0x8000, int.from_bytes(record[at : at + size - 0x8000])
        yield record[start + 1 : start + 3], record[at : at + size], record[start : at + size]
        start = at + size
