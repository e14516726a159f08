"""EXIF, held as a TIFF structure. It stays byte for byte unless something in it must change."""

import contextlib
import itertools
import re
import struct
from collections.abc import Iterable

from spreadmark._images.containers.directories import (
    ASCII,
    BYTE,
    EXIF,
    LONG,
    MAKER_NOTE,
    RATIONAL,
    SHORT,
    THUMBNAIL_LENGTH,
    THUMBNAIL_OFFSET,
    UNDEFINED,
    Directory,
    Entry,
    read_directory,
    write_directory,
)
from spreadmark._images.notices import Notice
from spreadmark._images.tags import embedded

HEADER = b"Exif\0\0"
DESCRIPTION, ORIENTATION, SOFTWARE, ARTIST, COPYRIGHT = 270, 274, 305, 315, 33432
X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 282, 283, 296
USER_COMMENT = 37510
XMP_ORIENTATION = rb"(tiff:Orientation(?:=[\"']|>))([1-8])"

_WIDTH, _HEIGHT, _STRIPS = 256, 257, 273
_SIZES = ((_WIDTH, _HEIGHT), (40962, 40963))
_PAIRS = (*_SIZES, (X_RESOLUTION, Y_RESOLUTION))
_SUBJECT_PLACES = (37396, 41492)
# These makers count the offsets in their notes from the note, which can therefore move.
_MOVABLE_NOTES = (
    *(b"Apple iOS\0", b"Nikon\0\2", b"OLYMPUS\0", b"OM SYSTEM\0", b"FUJIFILM", b"PENTAX \0"),
    b"HDRP",
)
_FARTHEST_NOTE = 1 << 16
_MOST_PREVIEWS = 16
_OPAQUE_KINDS = (BYTE, ASCII, SHORT, LONG, UNDEFINED, 6, 8, 9)
# These can be long and are no pictures: curves, a palette, XMP, IPTC and a profile.
_UNDERSTOOD = (301, 320, 700, 33723, 34675)
_ENTRY_BYTES = 12

Thumbnail = tuple[Directory, bytes]


def orientation_in(exif: bytes | None, xmp: bytes | None = None) -> int:
    """Return the orientation, 1 to 8. XMP's counts where EXIF has none."""
    root = read_directory(exif or b"")
    if root and ORIENTATION in root.entries:
        return root.number(ORIENTATION) if 1 <= root.number(ORIENTATION) <= 8 else 1
    match = re.search(XMP_ORIENTATION, xmp) if xmp else None
    return int(match[2]) if match else 1


def dpi_in(root: Directory | None) -> tuple[float, float] | None:
    if root is None:
        return None
    per_unit = {2: 1, 3: 2.54}.get(root.number(RESOLUTION_UNIT, 2))
    across, down = root.numbers(X_RESOLUTION), root.numbers(Y_RESOLUTION)
    if not (per_unit and len(across) == len(down) == 2 and across[1] and down[1]):
        return None
    return per_unit * across[0] / across[1], per_unit * down[0] / down[1]


def cleaned(exif: bytes, notices: set[Notice], gone: Iterable[int] = ()) -> bytes | None:
    """Remove unmarked copies, and pointers to those of the lengths `gone` that lay elsewhere."""
    copies = embedded.copies(exif)
    lengths = [*gone, *(end - start for start, end in copies)]
    root = read_directory(exif)
    if root is None:
        if not (lengths or embedded.may_hold_copy(exif)):
            return exif
        notices.add(Notice.METADATA_DROPPED)
        return None

    second = read_directory(exif, root.following) or Directory()
    side = max(second.number(_WIDTH), second.number(_HEIGHT))
    changed = _STRIPS in second.entries and side > embedded.LARGEST_THUMBNAIL
    changed |= bool(copies) or embedded.may_hold_copy(_unclaimed(exif, root, second))
    for directory in root.family():
        if MAKER_NOTE in directory.entries:
            changed |= _clean_note(directory, lengths, notices)
        changed |= _remove_copies(directory, MAKER_NOTE)
    if not changed:
        return exif
    notices.add(Notice.PREVIEW_DROPPED)
    return _rebuilt(exif, root, notices)


def _unclaimed(exif: bytes, root: Directory, second: Directory) -> bytes:
    """Return what is neither a value of the picture's tags nor an uncompressed thumbnail."""
    entries = (entry for directory in root.family() for entry in directory.entries.values())
    places = [(entry.offset, entry.offset + len(entry.value)) for entry in entries]
    if _STRIPS in second.entries:
        start, pixels = second.number(_STRIPS), second.number(_WIDTH) * second.number(_HEIGHT)
        places.append((start, start + 3 * pixels))
    return embedded.blanked(exif, places)


def _remove_copies(directory: Directory, *spared: int) -> bool:
    found = []
    for tag, entry in directory.entries.items():
        is_opaque = entry.kind in _OPAQUE_KINDS and tag not in _UNDERSTOOD
        holds_copy = embedded.may_hold_copy if is_opaque else embedded.holds_copy
        if tag not in spared and holds_copy(bytes(entry.value)):
            found.append(tag)
    directory.remove(*found)
    return bool(found)


def _clean_note(directory: Directory, lengths: list[int], notices: set[Notice]) -> bool:
    """Blank the previews in a maker note, and zero its record of their lengths, meaning none."""
    before = directory.raw(MAKER_NOTE)
    note = embedded.blanked(before, inside := embedded.copies(before))
    unrecorded = {end - start for start, end in inside}
    for length in lengths[:_MOST_PREVIEWS]:
        for record in (length.to_bytes(4, "little"), length.to_bytes(4, "big")):
            if record in note:
                note = note.replace(record, bytes(4))
                unrecorded.discard(length)
                break
    directory.entries[MAKER_NOTE] = directory.entries[MAKER_NOTE]._replace(value=note)
    if unrecorded or embedded.may_hold_copy(note):
        directory.remove(MAKER_NOTE)
        notices.add(Notice.MAKER_NOTE_DROPPED)
        return True
    return note != before


def upright(exif: bytes, was: int, notices: set[Notice]) -> bytes:
    """Return the tags of the picture once the orientation `was` is applied to its pixels."""
    root = read_directory(exif)
    if root is None or (was == 1 and root.number(ORIENTATION, 1) == 1):
        return exif
    root.set_numbers(ORIENTATION, SHORT, 1)
    for directory in root.family() if was >= 5 else ():
        entries = directory.entries
        for across, down in _PAIRS:
            if across in entries and down in entries:
                entries[across], entries[down] = entries[down], entries[across]
    return _rebuilt(exif, root, notices, keeps_thumbnail=was == 1)


def resized(exif: bytes, old: tuple[int, int], new: tuple[int, int]) -> bytes:
    """Mend the tags that count pixels, where they lie. The sizes are as stored."""
    root, mended = read_directory(exif), bytearray(exif)
    for directory in root.family() if root else ():
        values = {tag: [side] for pair in _SIZES for tag, side in zip(pair, new, strict=True)}
        for tag in _SUBJECT_PLACES:
            values[tag] = [n * max(new) // max(old) for n in directory.numbers(tag)]
        for tag in values.keys() & directory.entries.keys():
            kind, value, offset = directory.entries[tag]
            if kind in (SHORT, LONG):
                layout = f"{directory.order}{len(values[tag])}{'H' if kind == SHORT else 'I'}"
                with contextlib.suppress(struct.error):  # too narrow, so it was wrong already
                    if struct.calcsize(layout) == len(value):
                        mended[offset : offset + len(value)] = struct.pack(layout, *values[tag])
    return bytes(mended)


def with_texts(
    exif: bytes | None, texts: dict[int, str], notices: set[Notice]
) -> tuple[bytes, set[int]]:
    """Fill those of the tags that are blank. Also return the tags that now say the text."""
    root, said = read_directory(exif or b""), set()
    if root is None:
        root, exif = Directory(), b""
    for tag, text in texts.items():
        directory, kind, value = root, ASCII, text.encode() + b"\0"
        if tag == USER_COMMENT:
            directory, kind = root.children.setdefault(EXIF, Directory(root.order)), UNDEFINED
            wide = text.encode("utf-16-le" if root.order == "<" else "utf-16-be")
            value = b"ASCII\0\0\0" + text.encode() if text.isascii() else b"UNICODE\0" + wide
        if not directory.raw(tag)[8 if tag == USER_COMMENT else 0 :].strip(b"\0 "):
            directory.entries[tag] = Entry(kind, value)
        if directory.raw(tag).rstrip(b"\0") == value.rstrip(b"\0"):
            said.add(tag)
    return _rebuilt(exif or b"", root, notices), said


def with_dpi(exif: bytes | None, dpi: tuple[float, float], notices: set[Notice]) -> bytes:
    root = read_directory(exif or b"") or Directory()
    if exif and dpi_in(root) == dpi:
        return exif
    for tag, value in zip((X_RESOLUTION, Y_RESOLUTION), dpi, strict=True):
        root.set_numbers(tag, RATIONAL, round(1000 * value), 1000)
    root.set_numbers(RESOLUTION_UNIT, SHORT, 2)
    return _rebuilt(exif or b"", root, notices)


def without_thumbnail(exif: bytes, notices: set[Notice]) -> bytes | None:
    if root := read_directory(exif):
        return _rebuilt(exif, root, notices, keeps_thumbnail=False)
    notices.add(Notice.METADATA_DROPPED)
    return None


def fitted(exif: bytes, most_bytes: int, notices: set[Notice]) -> bytes | None:
    """Drop the thumbnail, the maker note and then the largest tags, until the rest fits."""
    if len(exif) <= most_bytes:
        return exif
    if root := read_directory(exif):
        exif = _rebuilt(exif, root, notices, keeps_thumbnail=False)
        places = [(directory, tag) for directory in root.family() for tag in directory.entries]
        places.sort(key=lambda p: (p[1] == MAKER_NOTE, len(p[0].entries[p[1]].value)))
        # Values of up to four bytes lie in their entry, and others at an even offset.
        sizes = (len(directory.entries[tag].value) for directory, tag in places)
        lengths = (_ENTRY_BYTES + (size + size % 2) * (size > 4) for size in sizes)
        least_bytes = list(itertools.accumulate(lengths, initial=0))
        while len(exif) > most_bytes and places:
            directory, tag = places.pop()
            directory.remove(tag)
            notices.add(Notice.MAKER_NOTE_DROPPED if tag == MAKER_NOTE else Notice.METADATA_DROPPED)
            if least_bytes[len(places)] <= most_bytes:
                exif = write_directory(root)
        return exif
    notices.add(Notice.METADATA_DROPPED)
    return None


def packed(root: Directory, notices: set[Notice], thumbnail: Thumbnail | None = None) -> bytes:
    """Write directories that were read from anywhere as a block that stands alone."""
    for directory in root.family():
        if directory.is_damaged:
            notices.add(Notice.METADATA_DROPPED)
        # Offsets of image data, and of directories that we do not know, would lead nowhere.
        directory.remove(_STRIPS, 279, 330, THUMBNAIL_OFFSET, THUMBNAIL_LENGTH)
        if unknown := [tag for tag, entry in directory.entries.items() if entry.kind in (13, 18)]:
            directory.remove(*unknown)
            notices.add(Notice.METADATA_DROPPED)
        note = directory.entries.get(MAKER_NOTE)
        if note and bytes(note.value[:16]).startswith(_MOVABLE_NOTES):
            directory.entries[MAKER_NOTE] = note._replace(offset=0)
        elif note and note.offset > _FARTHEST_NOTE:
            directory.remove(MAKER_NOTE)
            notices.add(Notice.MAKER_NOTE_DROPPED)
    return write_directory(root, thumbnail)


def _rebuilt(
    exif: bytes, root: Directory, notices: set[Notice], *, keeps_thumbnail: bool = True
) -> bytes:
    thumbnail = None
    if second := read_directory(exif, root.following):
        start = second.number(THUMBNAIL_OFFSET)
        jpeg = exif[start : start + second.number(THUMBNAIL_LENGTH)]
        if keeps_thumbnail and jpeg.startswith(b"\xff\xd8") and not embedded.may_hold_copy(jpeg):
            second.children.clear()
            _remove_copies(second)
            thumbnail = second, jpeg
        elif jpeg or _STRIPS in second.entries:
            notices.add(Notice.PREVIEW_DROPPED)
    return packed(root, notices, thumbnail)
