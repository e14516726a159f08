"""PNG's descriptive chunks."""

import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from spreadmark._images.containers.chunks import PNG_SIGNATURE, Chunk, png_chunk, png_chunks
from spreadmark._images.metadata import ColourTags, Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Size
from spreadmark._images.tags import embedded, exif, icc, photoshop

_TEXTS = (b"tEXt", b"zTXt", b"iTXt")
_PORTABLE = (b"iCCP", b"sRGB", b"gAMA", b"cHRM", b"cICP", b"pHYs")
_NATIVE = {
    **dict.fromkeys(
        b"mDCV cLLI tIME oFFs sCAL pCAL sTER bKGD vpAg caNv".split(), Notice.METADATA_DROPPED
    ),
    **dict.fromkeys((b"gmAP", b"gdAT"), Notice.GAIN_MAP_DROPPED),
}
# These measure in pixels, and would be wrong at another size.
_IN_PIXELS = (b"oFFs", b"sCAL", b"sTER", b"vpAg", b"caNv")
# These say how the old pixels were coded.
_CODING = b"IHDR PLTE tRNS IDAT IEND acTL fcTL fdAT hIST sPLT sBIT iDOT orNT".split()
_DROPPED = {
    b"caBX": Notice.SIGNATURE_DROPPED,
    b"prVW": Notice.PREVIEW_DROPPED,
    **dict.fromkeys((b"mkBF", b"mkBS", b"mkBT", b"mkTS"), Notice.LAYERS_DROPPED),
}
_XMP = "XML:com.adobe.xmp"
# ImageMagick and GIMP write other formats' metadata as hexadecimal text, under these keywords.
_RAW = "Raw profile type "
_FIELDS = {
    _XMP: "xmp",
    "exif": "exif",
    _RAW + "xmp": "xmp",
    _RAW + "exif": "exif",
    _RAW + "APP1": "exif",
    _RAW + "iptc": "photoshop",
    _RAW + "8bim": "photoshop",
}
_INFLATED_AT_ONCE = 256
_LONGEST_RAW_HEAD = 128
_MOST_INFLATED_BYTES = 64 << 20
# Programs write a block in two or three forms at most.
_MOST_BLOCKS_OF_A_FIELD = 4
_INCHES_PER_METRE = 1 / 0.0254


class _Inflater:
    """Inflates a file's text and profile, up to a bound on all of them together."""

    def __init__(self) -> None:
        self._room = _MOST_INFLATED_BYTES

    def __call__(self, data: bytes) -> bytes:
        inflater = zlib.decompressobj()
        pieces = []
        # In steps, so that text which turns out to be damaged uses up room too.
        for start in range(0, len(data), _INFLATED_AT_ONCE):
            if self._room > 0 and not inflater.eof:
                piece = data[start : start + _INFLATED_AT_ONCE]
                pieces.append(inflater.decompress(piece, self._room))
                self._room -= len(pieces[-1])
        if not inflater.eof:
            raise ValueError("too long, or cut short")
        return b"".join(pieces)


def orientation(chunks: list[Chunk]) -> int:
    relevant = [c for c in chunks if c.kind == b"eXIf" or _field_of(c) in ("exif", "xmp")]
    blocks: dict[str, bytes] = {}
    inflate = _Inflater()
    for chunk in relevant:
        try:
            blocks.setdefault(_field_of(chunk), _block(chunk, inflate))
        except (ValueError, IndexError, zlib.error):
            continue
    return exif.orientation_in(blocks.get("exif"), blocks.get("xmp"))


def blocks(chunks: list[Chunk]) -> Iterator[bytes]:
    """Yield what each descriptive chunk holds."""
    inflate = _Inflater()
    for chunk in chunks:
        try:
            if chunk.kind in _TEXTS:
                yield _block(chunk, inflate)
            elif chunk.kind == b"iCCP":
                yield inflate(bytes(chunk.body).partition(b"\0")[2][1:])
            elif chunk.kind not in _CODING:
                yield bytes(chunk.body)
        except (ValueError, IndexError, zlib.error):
            continue


def read(chunks: list[Chunk], trailer: bytes, colours: int, notices: set[Notice]) -> Metadata:
    if notice := embedded.notice_for_trailer(trailer):
        notices.add(notice)
    reader = _Reader({chunk.kind for chunk in chunks}, colours, notices)
    kept = []
    for chunk in chunks:
        reader.is_past_pixels |= chunk.kind == b"IDAT"
        if chunk.kind in _CODING:
            continue
        try:
            kept.append(reader.cleaned(chunk))
        except (ValueError, IndexError, struct.error, zlib.error):
            notices.add(Notice.METADATA_DROPPED)
    return reader.metadata(b"".join(kept))


class _Reader:
    """Gathers what a file's chunks say, one by one."""

    def __init__(self, kinds: set[bytes], colours: int, notices: set[Notice]) -> None:
        self._kinds, self._notices, self._inflate = kinds, notices, _Inflater()
        self.is_past_pixels = False
        self._colour_count = colours
        self._noted: Counter[bytes | str] = Counter()
        self._fields: dict[str, Any] = {}
        self._colours = ColourTags()
        self._texts: list[tuple[str, str]] = []
        self._native_only: set[Notice] = set()

    def metadata(self, kept: bytes) -> Metadata:
        colours = self._colours
        if self._noted.keys() & {
            b"cICP",
            b"iCCP",
            b"sRGB",
        }:  # each of these overrides the older two
            colours = colours._replace(gamma=None, chromaticities=None)
        return Metadata(
            **self._fields,
            texts=tuple(self._texts),
            colours=colours,
            native=kept,
            native_only=frozenset(self._native_only),
        )

    def cleaned(self, chunk: Chunk) -> bytes | memoryview:
        """Take note of a chunk, and return what stays of it."""
        kind, body = chunk.kind, bytes(chunk.body)
        if not chunk.is_intact:
            raise ValueError("wrong checksum")
        if field := _field_of(chunk):
            return self._cleaned_block(chunk, field)
        if kind in _TEXTS:
            return self._cleaned_text(chunk)
        if kind in _PORTABLE:
            self._note(kind, body)
            self._noted[kind] = 1
        # A background colour of one byte points into the palette, which is gone.
        elif kind in _NATIVE and not (kind == b"bKGD" and len(body) == 1):
            self._native_only.add(_NATIVE[kind])
        else:
            unknown = (
                Notice.PREVIEW_DROPPED if embedded.holds_copy(body) else Notice.METADATA_DROPPED
            )
            self._notices.add(_DROPPED.get(kind, unknown))
            return b""
        return chunk.whole

    def _note(self, kind: bytes, body: bytes) -> None:
        # All that stays is written before the pixels, where these would come alive.
        if kind in self._noted or (self.is_past_pixels and kind != b"pHYs"):
            raise ValueError("viewers ignore it")
        if kind == b"iCCP":
            profile = self._inflate(body.partition(b"\0")[2][1:])
            if not icc.describes(profile, self._colour_count):
                raise ValueError("a profile of the wrong kind")
            self._fields["icc_profile"] = profile
        elif kind == b"cICP":
            codes = body[0], body[1]
            self._colours = self._colours._replace(codes=codes, is_full_range=bool(body[3]))
        elif kind == b"gAMA":
            self._colours = self._colours._replace(gamma=int.from_bytes(body) / 1e5 or None)
        elif kind == b"cHRM":
            points = tuple(value / 1e5 for value in struct.unpack(">8I", body))
            self._colours = self._colours._replace(chromaticities=points)
        elif kind == b"pHYs":
            across, down, is_metric = struct.unpack(">IIB", body)
            dpi = across / _INCHES_PER_METRE, down / _INCHES_PER_METRE
            self._fields["dpi"] = Metadata(dpi=dpi).cleaned(set()).dpi if is_metric else None

    def _cleaned_block(self, chunk: Chunk, field: str) -> bytes | memoryview:
        self._noted[field] += 1
        if self._noted[field] > _MOST_BLOCKS_OF_A_FIELD:
            raise ValueError("viewers ignore it")
        block = _block(chunk, self._inflate)
        gain_map_bytes = 0 if b"gdAT" in self._kinds else None
        alone = replace(Metadata(), **{field: block})  # type: ignore[arg-type]
        cleaned = getattr(alone.cleaned(self._notices, gain_map_bytes=gain_map_bytes), field)
        if cleaned:
            self._fields.setdefault(field, cleaned)
        if cleaned == block:
            return chunk.whole
        return _chunk_for(field, cleaned) if cleaned else b""

    def _cleaned_text(self, chunk: Chunk) -> bytes | memoryview:
        keyword = _keyword(chunk)
        if keyword.startswith(_RAW):
            is_profile = keyword.removeprefix(_RAW) in ("icc", "icm")
            block = _block(chunk, self._inflate)
            if not is_profile and embedded.may_hold_copy(block):
                self._notices.add(Notice.PREVIEW_DROPPED)
                return b""
            self._native_only.add(Notice.METADATA_DROPPED)
            return chunk.whole
        text = _text(chunk, self._inflate)
        cleaned = embedded.without_copies(text)
        if cleaned != text:
            self._notices.add(Notice.PREVIEW_DROPPED)
            if not cleaned:
                return b""
        self._texts.append((keyword, photoshop.text_of(cleaned)))
        return chunk.whole if cleaned == text else _text_chunk(*self._texts[-1])


def adopt(metadata: Metadata, notices: set[Notice]) -> Metadata:
    # Few programs look for IPTC in a PNG, so its creator and copyright go where they do look.
    texts = (*metadata.texts, *photoshop.rights_in(metadata.photoshop).items())
    metadata = replace(replace(metadata, texts=()).with_texts_as_tags(notices), texts=texts)
    chunks, colours = [], metadata.colours
    if colours.codes:
        chunks.append(png_chunk(b"cICP", bytes([*colours.codes, 0, colours.is_full_range])))
    if metadata.icc_profile:
        profile = zlib.compress(icc.unpadded(metadata.icc_profile))
        chunks.append(png_chunk(b"iCCP", b"ICC Profile\0\0" + profile))
    for kind, values in (
        (b"gAMA", colours.gamma and [colours.gamma]),
        (b"cHRM", colours.chromaticities),
    ):
        if values:
            chunks.append(png_chunk(kind, b"".join(round(v * 1e5).to_bytes(4) for v in values)))
    if metadata.dpi:
        per_metre = (round(value * _INCHES_PER_METRE) for value in metadata.dpi)
        chunks.append(png_chunk(b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    for field in ("exif", "xmp", "photoshop"):
        if block := getattr(metadata, field):
            chunks.append(_chunk_for(field, block))
    chunks += [_text_chunk(keyword, text) for keyword, text in dict.fromkeys(texts)]
    return replace(metadata, native=b"".join(chunks))


def resize(metadata: Metadata, size: Size, notices: set[Notice]) -> Metadata:
    chunks: list[bytes | memoryview] = []
    blocks = {"exif": metadata.exif, "xmp": metadata.xmp}
    for chunk in png_chunks(PNG_SIGNATURE + (metadata.native or b"")):
        if block := blocks.pop(field := _field_of(chunk), None):
            chunks.append(_chunk_for(field, block))
        elif chunk.kind in _IN_PIXELS:
            notices.add(Notice.METADATA_DROPPED)
        else:
            chunks.append(chunk.whole)
    return replace(metadata, native=b"".join(chunks))


def _keyword(chunk: Chunk) -> str:
    return bytes(chunk.body[:80]).partition(b"\0")[0].decode("latin-1")


def _field_of(chunk: Chunk) -> str:
    """Name the field of Metadata that a chunk holds, if it holds one."""
    if chunk.kind in _TEXTS:
        return _FIELDS.get(_keyword(chunk), "")
    return "exif" if chunk.kind == b"eXIf" else ""


def _text(chunk: Chunk, inflate: _Inflater) -> bytes:
    rest = bytes(chunk.body).partition(b"\0")[2]
    if chunk.kind == b"iTXt":
        text = rest[2:].split(b"\0", 2)[2]
        return inflate(text) if rest[0] else text
    return inflate(rest[1:]) if chunk.kind == b"zTXt" else rest


def _block(chunk: Chunk, inflate: _Inflater) -> bytes:
    block = bytes(chunk.body) if chunk.kind == b"eXIf" else _text(chunk, inflate)
    if chunk.kind != b"eXIf" and _keyword(chunk).startswith(_RAW):
        # After its name and its length.
        head = re.match(rb"\s*[^\n]*\n\s*\d+\s", block[:_LONGEST_RAW_HEAD])
        block = bytes.fromhex(block[head.end() if head else 0 :].decode())
    if _field_of(chunk) == "photoshop" and block.startswith(b"\x1c"):
        return photoshop.resource(photoshop.IPTC, block)
    return block.removeprefix(exif.HEADER).removeprefix(photoshop.HEADER)


def _chunk_for(field: str, block: bytes) -> bytes:
    if field == "exif":
        return png_chunk(b"eXIf", block)
    if field == "xmp":
        return png_chunk(b"iTXt", _XMP.encode() + bytes(5) + block)
    text = f"\nIPTC profile\n{len(block):8}\n{block.hex(chr(10), -36)}\n"
    return png_chunk(b"zTXt", f"{_RAW}iptc\0\0".encode() + zlib.compress(text.encode()))


def _text_chunk(keyword: str, text: str) -> bytes:
    name = keyword.encode("latin-1", "replace").replace(b"\0", b" ")[:79]
    if text.isascii():
        return png_chunk(b"tEXt", name + b"\0" + text.encode())
    return png_chunk(b"iTXt", name + bytes(5) + text.encode(errors="replace"))
