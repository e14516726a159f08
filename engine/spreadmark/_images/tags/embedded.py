"""Find pictures that lie inside metadata, where each would be an unmarked copy."""

import binascii
import itertools
import re
import struct
from collections.abc import Iterator

from spreadmark._images.containers import segments
from spreadmark._images.containers.chunks import PNG_SIGNATURE, png_chunks
from spreadmark._images.notices import Notice

LARGEST_THUMBNAIL = 256
"""The longest side of an unmarked picture that may stay in a marked file."""

BASE64_STARTS = (b"/9j/", b"iVBORw0KGgo")
"""How a JPEG and a PNG begin in base 64."""

_JPEG = re.compile(rb"\xff\xd8\xff[\xc0-\xc4\xdb\xdd\xe0-\xef\xfe]")
_PNG = re.compile(re.escape(PNG_SIGNATURE) + rb"\0\0\0\rIHDR(.{8})", re.DOTALL)
_LINE_BREAK = rb"&#(?:x[AaDd]|1[03]);|\\[nr]|[\r\n]"
_BASE64 = rb"(?:%b)(?:[A-Za-z0-9+/]++|%b| )++=*" % (b"|".join(BASE64_STARTS), _LINE_BREAK)
# Bounds on the work that a file made of nothing but headers can cause.
_MOST_PICTURES = 256
_MOST_SEGMENTS = 1024


def jpegs(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Yield the start, end and longest side of each JPEG in `data`, nested ones included."""
    for match in itertools.islice(_JPEG.finditer(data), _MOST_PICTURES):
        side, end = 0, match.start() + 2
        for segment in itertools.islice(segments.segments(data, match.start()), _MOST_SEGMENTS):
            if not side and data[end : segment.start].strip(b"\xff\0"):
                break
            if segment.marker in segments.FRAMES and len(segment.body) >= 5:
                side = side or max(struct.unpack_from(">HH", segment.body, 1))
            end = segment.end
        if side:
            yield match.start(), end if segment.marker == segments.END else len(data), side


def copies(data: bytes) -> list[tuple[int, int]]:
    """Return the start and end of each JPEG or PNG in `data` that is more than a thumbnail."""
    found = [(start, end) for start, end, side in jpegs(data) if side > LARGEST_THUMBNAIL]
    for match in itertools.islice(_PNG.finditer(data), _MOST_PICTURES):
        if max(struct.unpack(">II", match[1])) > LARGEST_THUMBNAIL:
            length = sum(len(chunk.whole) for chunk in png_chunks(data, match.start()))
            found.append((match.start(), match.start() + len(PNG_SIGNATURE) + length))
    return found


def without_base64_copies(text: bytes) -> bytes:
    """Cut out of `text` each picture in base 64 that is more than a thumbnail."""

    def kept(match: re.Match[bytes]) -> bytes:
        letters = re.sub(_LINE_BREAK + rb"|[ =]", b"", match[0])
        decoded = binascii.a2b_base64(letters[: len(letters) // 4 * 4])
        return b"" if copies(decoded) else match[0]

    return re.sub(_BASE64, kept, text) if any(s in text for s in BASE64_STARTS) else text


def holds_copy(data: bytes) -> bool:
    """Say whether `data` holds more than a thumbnail, as it is or in base 64."""
    return bool(copies(data)) or without_base64_copies(data) != data


def holds_clip(data: bytes) -> bool:
    return bool(re.search(rb"ftyp(?:mp4|iso|qt  |M4V|3gp|avc1)", data))


def notice_for_trailer(data: bytes) -> Notice | None:
    """Return the notice for dropping what follows a file's end, or None for mere padding."""
    if not data.strip(b"\0\xff \r\n"):
        return None
    if holds_clip(data):
        return Notice.CLIP_DROPPED
    return Notice.PREVIEW_DROPPED if copies(data) else Notice.TRAILING_DATA_DROPPED
