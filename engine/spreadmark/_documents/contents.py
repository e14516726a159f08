"""Tell whether a file that we cannot rewrite is a video, or holds a photo."""

import base64
import contextlib
import itertools
import re
import struct
import zlib
from collections.abc import Iterator

from spreadmark._images import foreign_kind
from spreadmark._images.tags import embedded

_LARGEST = embedded.LARGEST_THUMBNAIL
_LARGEST_ICON = 64
_EMF_WITH_PDF = re.compile(rb".{40} EMF.{0,256}%PDF-", re.DOTALL)
_SOUND_OR_FONT = re.compile(
    rb"ID3|fLaC|OggS|RIFF.{4}WAVE|FORM.{4}AIF|.{4}ftyp|0&\xb2u|\x1aE\xdf\xa3|"
    rb"OTTO|ttcf|wOF[F2]|\0\x01\0\0\0",
    re.DOTALL,
)
# How each kind starts, and how it declares a track of pictures if it may be sound alone.
_VIDEOS = {
    rb".{4}(ftyp|moov|mdat|wide)": rb"hdlr.{8}vide",
    rb"\x1aE\xdf\xa3": rb"\x86[\x80-\xbf]V_[A-Z]{2}",
    rb"0&\xb2u": rb"\xc0\xef\x19\xbcM\[",
    rb"OggS": rb"\x80theora",
    rb"RIFF.{4}AVI |FLV\x01|\0\0\x01[\xb3\xba]|[CFZ]WS[\x01-\x1f]|\x06\x0e\+4|\.RMF": b"",
    rb"(.{4})?G@\0.{185,189}G": b"",
}
_CLOSED_ARCHIVE = re.compile(rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\(\xb5/\xfd|MSCF\0")
_PICT = re.compile(rb"(.{512})?.{10}\0\x11\x02\xff", re.DOTALL)
# The header of a Windows bitmap, an EMF+ bitmap and a GIF, with the layout of its size.
_BITMAPS = [
    (rb"[(l|]\0\0\0(..\0\0..(?:\0\0|\xff\xff))\x01\0[\x04\x08\x10\x18 ]\0", "<ii"),
    (rb"\x10\xc0\xdb\x01\0\0\0(..\0\0..\0\0)", "<ii"),
    (rb"GIF8[79]a(.{4})[\x80-\xff].[\0\x31]", "<HH"),
]
_PIXMAP = re.compile(
    rb"[\x80-\xff].(.{8})\0\0\0[\0-\4]\0{4}.{8}\0[\0\x10]\0[\x04\x08\x10 ]\0[\1\3\4]", re.DOTALL
)
# What an OLE object or an archive shows of the files in it.
_WRAPPED = [
    rb"/Subtype\s*/Image\b",
    rb"PK\x03\x04.{26}[ -~]{1,200}?(?<!humbnail)\.(?i:jpe?g|png|tiff?|bmp|gif|webp|heic|mp4|mov)",
    rb"WEBPVP8[ LX]",
    rb"ftyp(?:avif|hei[cx]|mp4[12]|isom|qt  )",
    rb"8BPS\0[\1\2]\0{6}",
    rb"II\*\0\x08\0\0\0.\0[\xfe\0][\0\1][\3\4]\0\x01\0\0\0",
    rb"MM\0\*\0\0\0\x08\0.[\0\1][\xfe\0]\0[\3\4]\0\0\0\x01",
]
_POSTSCRIPT_IMAGE = re.compile(rb"colorimage|/ImageType\s*[134]|\simage\s")
_OGG_COVER = re.compile(rb"(?i:METADATA_BLOCK_PICTURE|COVERART)=((?:[A-Za-z0-9+/]{4})++)")
_COMPOUND_FILE, _ZLIB = b"\xd0\xcf\x11\xe0", re.compile(rb"x[\x01^\x9c\xda]")
_MOST_STREAMS, _STREAM_START = 2000, 1 << 16
_RTF_DATA = re.compile(rb"(?<=[\s}])[0-9a-fA-F\r\n]{2048,}+")


def unmarkable_in(data: bytes) -> str | None:
    """Name what a file is or holds that would go out unmarked, such as "a video"."""
    start = data[:1024]
    for sign, track in _VIDEOS.items():
        if re.match(sign, start, re.DOTALL) and re.search(track, data, re.DOTALL):
            return "a video"
    kind = foreign_kind(data)
    if kind == "a PostScript file":
        if _POSTSCRIPT_IMAGE.search(data) and embedded.may_hold_copy(data):
            return "a PostScript file with a picture in it"
    elif kind not in (None, "an SVG drawing", "an icon file"):
        return kind
    if _CLOSED_ARCHIVE.match(start):
        return "an archive that may have pictures in it"
    if _SOUND_OR_FONT.match(start):
        return "a file with cover art in it" if _has_cover(data) else None
    if start.startswith(rb"{\rtf"):
        runs = (b"".join(run.split()) for run in _RTF_DATA.findall(data))
        data = b"".join(bytes.fromhex(run[: len(run) & ~1].decode()) for run in runs)
    forms = itertools.chain([data], _inflated(data) if _COMPOUND_FILE in data else ())
    return "a drawing or an object with a picture in it" if any(map(_holds_photo, forms)) else None


def _inflated(data: bytes) -> Iterator[bytes]:
    """Yield the start of each deflated stream in an OLE object, as Office stores its drawings."""
    for match in itertools.islice(_ZLIB.finditer(data), _MOST_STREAMS):
        stream = memoryview(data)[match.start() :][:_STREAM_START]
        with contextlib.suppress(zlib.error):
            yield zlib.decompressobj().decompress(stream, _STREAM_START)


def _has_cover(data: bytes) -> bool:
    """Samples of sound may look like a bitmap's header, so only tags are searched for those."""
    tags = []
    if data.startswith(b"ID3"):
        tag = data[: 10 + sum(byte << 7 * i for i, byte in enumerate(data[9:5:-1]))]
        tags = [tag, tag.replace(b"\xff\0", b"\xff")]  # It may be unsynchronised.
    elif data.startswith(b"OggS"):
        packets = b"".join(page[22 + page[21] :] for page in data.split(b"OggS\0") if page[21:])
        tags = [base64.b64decode(coded) for coded in _OGG_COVER.findall(packets)]
    return bool(embedded.copies(data)) or any(map(_holds_photo, tags))


def _holds_photo(data: bytes) -> bool:
    if b"\0" not in data and b"%PDF-" not in data:
        return False
    bitmaps = list(_bitmaps(data))
    # Office for Mac draws an object's icon as a small bitmap, and again as a PDF at a large size.
    if _EMF_WITH_PDF.match(data) and bitmaps and max(bitmaps)[0] <= _LARGEST_ICON:
        return bool(embedded.copies(data))
    # A drawing may hold its picture in bands.
    pixels = sum(width * height for width, height in bitmaps if width > _LARGEST)
    return (
        pixels > _LARGEST**2 // 2
        or bool(embedded.copies(data))
        or any(re.search(sign, data, re.DOTALL) for sign in _WRAPPED)
    )


def _bitmaps(data: bytes) -> Iterator[list[int]]:
    """Yield the longer and the shorter side of each."""
    for sign, layout in _BITMAPS:
        for match in re.finditer(sign, data, re.DOTALL):
            yield sorted(map(abs, struct.unpack(layout, match[1])), reverse=True)
    for match in _PIXMAP.finditer(data) if _PICT.match(data) else ():
        top, left, bottom, right = struct.unpack(">4h", match[1])
        yield sorted((abs(right - left), abs(bottom - top)), reverse=True)
