"""All of a JPEG but its pixels: the descriptive segments, and what follows the picture's end."""

import re
import struct
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from spreadmark._images.containers import directories, segments
from spreadmark._images.containers.segments import (
    APP0,
    APP1,
    APP2,
    APP11,
    APP13,
    APP14,
    COMMENT,
    MOST_BYTES,
    Segment,
    bodies,
    pieces,
)
from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.tags import embedded, exif, icc, photoshop, xmp

_JFIF, _ICC, _MPF = b"JFIF\0", b"ICC_PROFILE\0", b"MPF\0"
_XMP, _EXTENDED_XMP = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_ISO_GAIN_MAP = b"urn:iso:std:iso:ts:21496:-1\0"
_KINDS = {
    (APP0, _JFIF): "jfif",
    (APP1, exif.HEADER): "exif",
    (APP1, _XMP): "xmp",
    (APP1, _EXTENDED_XMP): "xmp",
    (APP2, _ICC): "icc_profile",
    (APP2, _MPF): "index",
    (APP2, _ISO_GAIN_MAP): "gain_map",
    (APP13, photoshop.HEADER): "photoshop",
    (APP14, b"Adobe"): "coding",
    (APP11, b""): "boxes",
    (COMMENT, b""): "comment",
}
_GAIN_MAP_SIGNS = (b"ns.adobe.com/hdr-gain-map", b"aux:hdrgainmap", b"HDRGainMap", _ISO_GAIN_MAP)
_DEPTH_SIGNS = (b"depthData", b"AuxiliaryImageType", b"portraitEffectsMatte")
_MP_VERSION, _MP_COUNT, _MP_ENTRIES = 0xB000, 0xB001, 0xB002
_MP_PRIMARY, _MP_SEVERAL_FRAMES = 0x030000, 2


class Parts(NamedTuple):
    """What goes before a JPEG's tables, and after its end."""

    segments: bytes
    gain_map: bytes = b""


def orientation(found: list[Segment]) -> int:
    return exif.orientation_in(_exif_in(found), next(iter(bodies(found, APP1, _XMP)), None))


def read(found: list[Segment], trailer: bytes, colours: int, notices: set[Notice]) -> Metadata:
    found = [segment for segment in found if segment.is_descriptive]
    gain_map, gone = _sort_trailer(trailer, found, notices)
    icc_pieces = sorted(bodies(found, APP2, _ICC), key=lambda piece: piece[:1])
    unmerged: set[Notice] = set()
    before = Metadata(
        "jpeg",
        icc_profile=icc.fitting(b"".join(piece[2:] for piece in icc_pieces), colours, notices),
        exif=(block := _exif_in(found)),
        xmp=_xmp_in(found, unmerged),
        dpi=_jfif_dpi(found) or exif.dpi_in(directories.read_directory(block or b"")),
        photoshop=b"".join(bodies(found, APP13, photoshop.HEADER)) or None,
    )
    notices |= unmerged
    metadata = before.cleaned(notices, gain_map_bytes=len(gain_map) or None, gone=gone)

    by_kind: dict[str, list[Segment]] = {}
    for segment in found:
        by_kind.setdefault(_kind(segment), []).append(segment)
    if blocks := by_kind.get("exif"):
        count = len(_exif_segments(blocks))
        if blocks[count:]:  # a second block stays as a segment of no known kind
            by_kind["exif"] = blocks[:count]
            by_kind.setdefault(str(APP1), []).extend(blocks[count:])
    native_only = {Notice.GAIN_MAP_DROPPED} if gain_map else set()
    for kind, group in by_kind.items():
        joined = b"".join(segment.body for segment in group)
        if kind == "xmp" and metadata.xmp == before.xmp and not unmerged:
            continue
        if kind in ("exif", "xmp", "photoshop"):
            group[:] = _segments_for(kind, metadata, notices)
        elif kind in ("index", "coding") or (kind == "gain_map" and not gain_map):
            group.clear()  # these describe the old file's bytes
        elif kind == "boxes":
            notices.add(Notice.SIGNATURE_DROPPED if b"c2pa" in joined else Notice.METADATA_DROPPED)
            group.clear()
        elif kind == "icc_profile" and not metadata.icc_profile:
            group.clear()
        elif kind not in ("icc_profile", "jfif") and embedded.may_hold_copy(joined):
            notices.add(Notice.PREVIEW_DROPPED)
            group.clear()
        elif kind.isdecimal():
            native_only.add(Notice.METADATA_DROPPED)
    comments = (photoshop.text_of(segment.body) for segment in by_kind.get("comment", ()))
    kept = b"".join(segment.packed() for group in by_kind.values() for segment in group)
    return replace(
        metadata,
        texts=tuple(("Comment", text) for text in comments if text),
        native=Parts(kept, gain_map),
        native_only=frozenset(native_only),
    )


def adopt(metadata: Metadata, notices: set[Notice]) -> Metadata:
    comments = [text.encode() for keyword, text in metadata.texts if keyword == "Comment"]
    others = tuple(pair for pair in metadata.texts if pair[0] != "Comment")
    metadata = replace(metadata, texts=others).with_texts_as_tags(notices)
    density = (1, *map(round, metadata.dpi)) if metadata.dpi else (0, 1, 1)
    found = [Segment(APP0, _JFIF + struct.pack(">BBBHHxx", 1, 1, *density))]
    for kind in ("exif", "xmp", "icc_profile", "photoshop"):
        found += _segments_for(kind, metadata, notices)
    found += [Segment(COMMENT, piece) for comment in comments for piece in pieces(comment, 0)]
    return replace(metadata, native=Parts(b"".join(segment.packed() for segment in found)))


def retagged(metadata: Metadata, notices: set[Notice]) -> Parts:
    """Return a JPEG's parts with the EXIF and XMP that its metadata has now."""
    parts: Parts = metadata.native
    found = list(segments.segments(bytes(2) + parts.segments))
    old = {"exif": _exif_segments(found), "xmp": [s for s in found if _kind(s) == "xmp"]}
    new = {s.start: [s] for s in found}
    new |= {s.start: [] for group in old.values() for s in group}
    new |= {
        group[0].start: _segments_for(k, metadata, notices) for k, group in old.items() if group
    }
    return parts._replace(segments=b"".join(s.packed() for group in new.values() for s in group))


def around(data: bytes, parts: Parts | None) -> bytes:
    """Put the parts in place of the header that Pillow gave a JPEG."""
    if parts is None or not any(parts):
        return data
    start = 4 + int.from_bytes(data[4:6]) if data[2:4] == b"\xff\xe0" else 2
    front, rest, index = data[:2] + parts.segments, memoryview(data)[start:], b""
    if parts.gain_map:
        length = len(front) + len(_index(0, 0, 0)) + len(rest)
        # Offsets count from the directory's own header, which follows the marker, length and name.
        index = _index(length, len(parts.gain_map), length - len(front) - 4 - len(_MPF))
    return b"".join([front, index, rest, parts.gain_map])


def _index(primary_length: int, length: int, offset: int) -> bytes:
    """Return the MPF segment (CIPA DC-007) that tells readers where the gain map is."""
    entries = struct.pack(">3I4x3I4x", _MP_PRIMARY, primary_length, 0, 0, length, offset)
    index = directories.Directory(">")
    index.entries[_MP_VERSION] = directories.Entry(directories.UNDEFINED, b"0100")
    index.set_numbers(_MP_COUNT, directories.LONG, 2)
    index.entries[_MP_ENTRIES] = directories.Entry(directories.UNDEFINED, entries)
    return Segment(APP2, _MPF + directories.write_directory(index)).packed()


def _kind(segment: Segment) -> str:
    """Name what a segment holds. Those that we do not know go by their marker's number."""
    for (marker, prefix), kind in _KINDS.items():
        if segment.marker == marker and segment.body.startswith(prefix):
            return kind
    return str(segment.marker)


def _exif_in(found: list[Segment]) -> bytes | None:
    return b"".join(segment.body[len(exif.HEADER) :] for segment in _exif_segments(found)) or None


def _exif_segments(found: list[Segment]) -> list[Segment]:
    """Return the first block of EXIF, which may go on over further segments."""
    blocks = [segment for segment in found if _kind(segment) == "exif"]
    starts = tuple(exif.HEADER + prefix for prefix in directories.PREFIXES)
    return blocks[:1] + list(takewhile(lambda s: not s.body.startswith(starts), blocks[1:]))


def _xmp_in(found: list[Segment], notices: set[Notice]) -> bytes | None:
    """An extension counts only if a packet names it. Editors leave old ones behind, unread."""
    packets = bodies(found, APP1, _XMP)
    # Each piece starts with the whole's digest and length, and its own offset.
    extensions: dict[bytes, dict[bytes, bytes]] = {}
    for piece in bodies(found, APP1, _EXTENDED_XMP):
        extensions.setdefault(piece[:32].upper(), {}).setdefault(piece[36:40], piece[40:])
    named = set(map(xmp.extension_named_in, packets))
    for digest, cut in extensions.items():
        extension = b"".join(cut[offset] for offset in sorted(cut))
        if digest in named:
            packets.append(extension)
        else:
            notices.add(xmp.notice_for_dropping(extension))
    return xmp.merged(packets, notices)


def _jfif_dpi(found: list[Segment]) -> tuple[float, float] | None:
    for body in bodies(found, APP0, _JFIF)[:1]:
        unit, across, down = struct.unpack_from(">2xBHH", body.ljust(7, b"\0"))
        if per_unit := {1: 1, 2: 2.54}.get(unit):
            return per_unit * across, per_unit * down
    return None


def _segments_for(kind: str, metadata: Metadata, notices: set[Notice]) -> list[Segment]:
    block: bytes | None = getattr(metadata, kind)
    if not block:
        return []
    if kind == "exif":
        block = exif.fitted(block, MOST_BYTES - len(exif.HEADER), notices)
        return [Segment(APP1, exif.HEADER + block)] if block else []
    if kind == "photoshop":
        return [Segment(APP13, photoshop.HEADER + p) for p in pieces(block, len(photoshop.HEADER))]
    if kind == "xmp":
        return _xmp_segments(block, notices)
    cut = pieces(block, len(_ICC) + 2)
    if len(cut) > 255:
        notices.add(Notice.METADATA_DROPPED)
        return []
    return [Segment(APP2, _ICC + bytes([n, len(cut)]) + piece) for n, piece in enumerate(cut, 1)]


def _xmp_segments(packet: bytes, notices: set[Notice]) -> list[Segment]:
    room = MOST_BYTES - len(_XMP)
    parts = (packet, b"", b"") if len(packet) <= room else xmp.split(packet, room)
    if parts is None:
        notices.add(Notice.METADATA_DROPPED)
        return []
    main, extension, digest = parts
    found, offset = [Segment(APP1, _XMP + main)], 0
    for piece in pieces(extension, len(_EXTENDED_XMP) + 40):
        place = struct.pack(">II", len(extension), offset)
        found.append(Segment(APP1, _EXTENDED_XMP + digest + place + piece))
        offset += len(piece)
    return found


def _sort_trailer(
    trailer: bytes, found: list[Segment], notices: set[Notice]
) -> tuple[bytes, list[int]]:
    """Return the gain map that follows a picture, and the lengths of the other pictures there.

    They are found by their content, since editors often leave the index of them stale.
    """
    gain_map, gone, rest, position = b"", [], [], 0
    listed_lengths = _lengths_of_gain_maps(b"".join(bodies(found, APP1, _XMP)))
    other = Notice.EXTRA_IMAGES_DROPPED if _has_frames(found) else Notice.PREVIEW_DROPPED
    for start, end, _ in embedded.jpegs(trailer):
        if start < position:
            continue
        picture = trailer[start:end]
        rest.append(trailer[position:start])
        position = end
        head = picture[: segments.header(picture)[-1].end]
        if not gain_map and _is_gain_map(head, is_listed=len(picture) in listed_lengths):
            gain_map = _without_copies(picture, notices)
            continue
        gone.append(len(picture))
        is_depth = any(sign in head for sign in _DEPTH_SIGNS)
        notices.add(Notice.DEPTH_MAP_DROPPED if is_depth else other)
    if notice := embedded.notice_for_trailer(b"".join([*rest, trailer[position:]])):
        notices.add(notice)
    return gain_map, gone


def _lengths_of_gain_maps(packet: bytes) -> set[int]:
    items = (
        tag for tag in re.findall(rb"<[^<>]*+>", packet) if re.search(b"Semantic=.GainMap", tag)
    )
    return {int(length) for item in items for length in re.findall(rb"Length=.(\d{1,10})", item)}


def _is_gain_map(head: bytes, *, is_listed: bool) -> bool:
    """A gain map says so itself, or the primary picture's directory says it of its length."""
    if any(sign in head for sign in _GAIN_MAP_SIGNS):
        # An unmarked original can announce a gain map of its own, and then has an index too.
        return not any(_index_entries(segments.header(head)))
    return is_listed


def _without_copies(picture: bytes, notices: set[Notice]) -> bytes:
    kept, position = [], 0
    for segment in segments.header(picture):
        is_checked = segment.is_descriptive and _kind(segment) != "icc_profile"
        if is_checked and embedded.may_hold_copy(segment.body):
            kept.append(picture[position : segment.start])
            position = segment.end
            notices.add(Notice.PREVIEW_DROPPED)
    return b"".join([*kept, picture[position:]])


def _index_entries(found: list[Segment]) -> list[int]:
    """Return the type of each picture that an MPF index lists."""
    index = directories.read_directory(b"".join(bodies(found, APP2, _MPF)[:1]))
    if index is None:
        return []
    entries = index.raw(_MP_ENTRIES)
    rows = struct.iter_unpack(index.order + "I12x", entries[: len(entries) // 16 * 16])
    return [attributes & 0xFFFFFF for (attributes,) in rows]


def _has_frames(found: list[Segment]) -> bool:
    return any(kind >> 16 == _MP_SEVERAL_FRAMES for kind in _index_entries(found))
