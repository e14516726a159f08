"""WebP."""

import struct
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from PIL import WebPImagePlugin, _webp

from spreadmark._images.containers import listed
from spreadmark._images.containers.chunks import riff_chunks, webp_chunks
from spreadmark._images.formats import FORMATS, Codec, pillow
from spreadmark._images.formats.source import SECONDS_PER_PART, Source
from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Layout, Picture, Samples
from spreadmark._images.tags import embedded, exif, icc

_KNOWN = {b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ANIM", b"ANMF", b"ICCP", b"EXIF", b"XMP "}
_DROPPED = {b"C2PA": Notice.SIGNATURE_DROPPED}
_LOSSLESS_EFFORT = 25
_FRAME_HEADER_BYTES = 16


class WebpSource(Source):
    name = "webp"

    def __init__(self, data: bytes, frame: int, lenient: bool) -> None:
        super().__init__(data, frame, lenient)
        chunks = listed(webp_chunks(data))
        self._chunk_count = len(chunks)
        self._frames = max(1, sum(chunk.kind == b"ANMF" for chunk in chunks))
        self._bodies = {chunk.kind: chunk.body for chunk in reversed(chunks)}
        kind, head = chunks[0].kind, chunks[0].body
        if kind == b"VP8X":
            width, height = (int.from_bytes(head[n : n + 3], "little") + 1 for n in (4, 7))
        elif kind == b"VP8L":
            sizes = int.from_bytes(head[1:5], "little")
            width, height = ((sizes >> shift & 0x3FFF) + 1 for shift in (0, 14))
        else:
            width, height = (side & 0x3FFF for side in struct.unpack_from("<HH", head, 6))
        self.size = width, height

    def frame_count(self) -> int:
        return self._frames

    def orientation(self) -> int:
        return exif.orientation_in(self._block(b"EXIF"), self._block(b"XMP "))

    def extra_seconds(self) -> float:
        return self._chunk_count * SECONDS_PER_PART

    def tag_blocks(self) -> Iterable[bytes]:
        yield from filter(None, map(self._block, (b"EXIF", b"XMP ")))
        yield self._trailer()

    def samples(self) -> tuple[Samples, Layout]:
        decoder = _webp.WebPAnimDecoder(self.data)
        for _ in range(self.frame + 1):
            pixels = decoder.get_next()[0]
        samples = np.frombuffer(pixels, np.uint8).reshape(*self.size[::-1], 4)
        return samples.copy(), "RGBA" if decoder.get_info()[-1] == "RGBA" else "RGBX"

    def metadata(self, colours: int) -> Metadata:
        for kind in self._bodies.keys() - _KNOWN:
            self.notices.add(_DROPPED.get(kind, Notice.METADATA_DROPPED))
        if notice := embedded.notice_for_trailer(self._trailer()):
            self.notices.add(notice)
        profile, tags, packet = map(self._block, (b"ICCP", b"EXIF", b"XMP "))
        profile = icc.fitting(profile, colours, self.notices)
        # An animation of one frame holds its coded data within that frame.
        within = riff_chunks(self._bodies.get(b"ANMF", memoryview(b""))[_FRAME_HEADER_BYTES:])
        coding = {"lossless": b"VP8L" in self._bodies or any(c.kind == b"VP8L" for c in within)}
        return Metadata("webp", profile, tags, packet, coding=coding).cleaned(self.notices)

    def _trailer(self) -> bytes:
        return self.data[8 + int.from_bytes(self.data[4:8], "little") :]

    def _block(self, kind: bytes) -> bytes | None:
        return bytes(self._bodies.get(kind, b"")).removeprefix(exif.HEADER) or None


def _adopt(metadata: Metadata, notices: set[Notice]) -> Metadata:
    metadata = metadata.with_texts_as_tags(notices)
    if metadata.photoshop:
        notices.add(Notice.METADATA_DROPPED)
    tags = exif.with_dpi(metadata.exif, metadata.dpi, notices) if metadata.dpi else metadata.exif
    return replace(metadata, exif=tags, photoshop=None)


def _write(picture: Picture, quality: int | None) -> bytes:
    lossless = quality is None and picture.metadata.coding.get("lossless", False)
    return pillow.saved(
        picture.to_plain_pillow(),
        WebPImagePlugin.WebPImageFile.format,
        quality=_LOSSLESS_EFFORT if lossless else quality or FORMATS["webp"].default_quality,
        lossless=lossless,
        exact=True,
        **picture.metadata.for_pillow(),
    )


CODEC = Codec(WebpSource, _write, _adopt)
