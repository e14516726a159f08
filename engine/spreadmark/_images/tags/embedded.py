"""Find pictures that lie inside metadata, where each would be an unmarked copy."""

import itertools
import re
import struct
import zlib
from collections.abc import Iterable, Iterator

from spreadmark._images.containers import segments
from spreadmark._images.containers.chunks import PNG_SIGNATURE, png_chunks
from spreadmark._images.notices import Notice

LARGEST_THUMBNAIL = 256
"""The longest side of an unmarked picture that may stay in a marked file."""

_JPEG = re.compile(rb"\xff\xd8\xff[\xc0-\xc4\xdb\xdd\xe0-\xef\xfe]")
_PNG = re.compile(re.escape(PNG_SIGNATURE) + rb"\0\0\0\rIHDR(.{8})", re.DOTALL)
# Nothing writes thumbnails in these, so their size is not asked.
_OTHER_PICTURES = (b"WEBPVP8", b"ftypavif", b"ftyphei", b"ftypmif1", b"GIF87a", b"GIF89a")
_SMALLEST_FILE = 48

# A picture a little larger than a thumbnail takes at least this much: when well coded, when
# deflated, and as plain samples. The tables of numbers in a maker note stay below all three.
_LEAST_CODED_BYTES, _LEAST_DEFLATED_BYTES, _LEAST_PLAIN_BYTES = 6 << 10, 16 << 10, 40 << 10
# Coded data deflates to more than this share, and tables to less.
_CODED_SHARE = 0.75
_PADDINGS = [re.compile(byte * 16 + b"+") for byte in (b"\0", b"\xff")]
_CONTROLS = bytes({*range(32), 127} - set(b"\0\t\n\r"))
_MOST_STRAY_SHARE = 0.05

# However a picture is written as text, it makes long stretches with no word, which do not deflate.
# A word stands between separators and is no hexadecimal number, or is of a script beyond Latin.
_WORD = re.compile(
    rb"""[ \n"'<:_(,]/?(?![A-Fa-f]++\b)"""
    rb"""(?:[A-Z]?[a-z]{3,20}+(?:[A-Z][a-z]{2,20}+){0,6}+|[A-Z]{4,20}+)"""
    rb"""(?=[ \n"'>:_),.=]|\\")|(?:[\xcd-\xed][\x80-\xbf]{1,2}+){2,}+|(?:\\u(?!00)\w{4}){2,}+"""
)
# Stretches of this length or more, and what they must deflate to together to hold a picture.
_LONG_STRETCH, _LEAST_IN_LONG_STRETCHES = 256, 1536
_SHORT_STRETCH = 64
# Text that has more to say than the largest workflows could hold a picture even among words.
_MOST_DEFLATED_TEXT = 512 << 10
_PRINTABLE = re.compile(rb"[\t\n\r -~](?<![\t\n\r -~]{2})[\t\n\r -~]{%d,}" % _LONG_STRETCH)
_LONG_VALUE = re.compile(rb'(?<=[">])[^"<>]{%d,}(?<!\\)' % _LEAST_IN_LONG_STRETCHES)

# Bounds on the work that a file made of nothing but headers can cause.
_MOST_PICTURES = 256
_MOST_PASSES = 4
_LEAST_SEGMENT_COST = 64


def jpegs(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Yield the start, end and longest side of each JPEG in `data`, nested ones included."""
    budget = _MOST_PASSES * len(data)
    for match in itertools.islice(_JPEG.finditer(data), _MOST_PICTURES):
        side, end, is_whole = 0, match.start() + 2, False
        for segment in itertools.islice(segments.segments(data, end - 2), segments.MOST_SEGMENTS):
            if not side and data[end : segment.start].strip(b"\xff\0"):
                budget -= segment.end - end
                break
            if segment.marker in segments.FRAMES and len(segment.body) >= 5:
                side = side or max(struct.unpack_from(">HH", segment.body, 1))
            budget -= max(_LEAST_SEGMENT_COST, segment.end - end)
            end, is_whole = segment.end, segment.marker == segments.END
        else:
            budget -= 0 if is_whole else len(data) - end
        if side:
            yield match.start(), end if is_whole else len(data), side
        if budget < 0:
            return


def _pictures(data: bytes) -> Iterator[tuple[int, int, int]]:
    yield from jpegs(data)
    end = 0
    while match := _PNG.search(data, end):
        length = sum(len(chunk.whole) for chunk in png_chunks(data, match.start()))
        end = match.start() + len(PNG_SIGNATURE) + length
        yield match.start(), end, max(struct.unpack(">II", match[1]))


def copies(data: bytes) -> list[tuple[int, int]]:
    """Return the start and end of each JPEG or PNG in `data` that is more than a thumbnail."""
    found = ((start, end) for start, end, side in _pictures(data) if side > LARGEST_THUMBNAIL)
    return list(itertools.islice(found, _MOST_PICTURES))


def blanked(data: bytes, places: Iterable[tuple[int, int]]) -> bytes:
    """Return `data` with zeros from each start to its end."""
    result, done = bytearray(data), 0
    for start, end in sorted(places):
        start, done = max(start, done), max(done, min(end, len(data)))
        result[start:done] = bytes(max(0, done - start))
    return bytes(result)


def without_copies(text: bytes) -> bytes:
    """Empty the values in JSON or XML that may hold a copy. If that is not enough, all goes."""
    if not may_hold_copy(text):
        return text
    rest = _LONG_VALUE.sub(lambda value: b"" if may_hold_copy(value[0]) else value[0], text)
    return b"" if may_hold_copy(rest) else rest


def holds_copy(data: bytes) -> bool:
    """Say whether `data` holds more than a thumbnail, or text that could be one."""
    return len(data) >= _SMALLEST_FILE and (_holds_file(data) or _has_coded_text(data))


def may_hold_copy(data: bytes) -> bool:
    """Say whether data of no known kind holds a copy, or could in a coding that we do not know."""
    return holds_copy(data) or _has_room_for_copy(data)


def _holds_file(data: bytes) -> bool:
    return bool(copies(data)) or (any(s in data for s in _OTHER_PICTURES) and not _is_text(data))


def _has_coded_text(data: bytes) -> bool:
    if len(data) < _LEAST_IN_LONG_STRETCHES:
        return False
    text = data.replace(b"\0", b"") if _is_text(data) else b"".join(_PRINTABLE.findall(data))
    if len(text) > _MOST_DEFLATED_TEXT and _deflated_size([text]) > _MOST_DEFLATED_TEXT:
        return True
    stretches, start = [], 0
    for word in _WORD.finditer(text):
        if word.start() - start >= _SHORT_STRETCH:
            stretches.append(text[start : word.start()])
        start = word.end()
    stretches.append(text[start:])
    return (
        _deflated_size(s for s in stretches if len(s) >= _LONG_STRETCH) >= _LEAST_IN_LONG_STRETCHES
        or _deflated_size(stretches) >= _LEAST_DEFLATED_BYTES
    )


def _deflated_size(parts: Iterable[bytes]) -> int:
    """Leave out the byte that deflate spends on each 256 of mere repetition."""
    data = b"".join(parts)
    return len(zlib.compress(data)) - len(data) // 256


def _has_room_for_copy(data: bytes) -> bool:
    """Text, padding and thumbnails are understood. Judge the rest by how much it has to say."""
    if len(data) < _LEAST_CODED_BYTES or _is_text(data):
        return False
    rest = blanked(data, (picture[:2] for picture in _pictures(data)))
    for padding in _PADDINGS:
        rest = padding.sub(b"", rest)
    if len(rest) >= _LEAST_PLAIN_BYTES:
        return True
    deflated = len(zlib.compress(rest, 1))
    if not _CODED_SHARE * _LEAST_CODED_BYTES < deflated < _LEAST_DEFLATED_BYTES:
        return deflated >= _LEAST_DEFLATED_BYTES
    starts = range(0, len(rest) - _LEAST_CODED_BYTES + 1, _LEAST_CODED_BYTES // 4)
    stretches = (zlib.compress(rest[start : start + _LEAST_CODED_BYTES], 1) for start in starts)
    return any(len(stretch) > _CODED_SHARE * _LEAST_CODED_BYTES for stretch in stretches)


def _is_text(data: bytes) -> bool:
    """Zeros do not count, since they pad text and are half of UTF-16."""
    strays = len(data) - len(data.translate(None, _CONTROLS).decode(errors="ignore").encode())
    return strays <= _MOST_STRAY_SHARE * (len(data) - data.count(0))


def holds_clip(data: bytes) -> bool:
    return bool(re.search(rb"ftyp(?:mp4|iso|qt  |M4V|3gp|avc1)", data))


def notice_for_trailer(data: bytes) -> Notice | None:
    """Return the notice for dropping what follows a file's end, or None for mere padding."""
    if not data.strip(b"\0\xff \r\n"):
        return None
    if holds_clip(data):
        return Notice.CLIP_DROPPED
    return Notice.PREVIEW_DROPPED if copies(data) else Notice.TRAILING_DATA_DROPPED
