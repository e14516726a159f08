"""JPEG's pixels."""

import io
import math
import struct
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import JpegImagePlugin

from spreadmark._caching import cached_property
from spreadmark._compute import run_all
from spreadmark._images import gain_maps
from spreadmark._images.containers import listed, require_at_most, segments
from spreadmark._images.containers.segments import (
    APP0,
    APP14,
    CUT,
    END,
    FRAMES,
    SCAN,
    START,
    Segment,
)
from spreadmark._images.formats import FORMATS, Codec, jpeg_strips, jpeg_tags, pillow
from spreadmark._images.formats.source import SECONDS_PER_PART, Source
from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Layout, Picture, Rows, Samples, Size
from spreadmark._images.tags import xmp
from spreadmark.errors import SpreadmarkError, UnsupportedImageError

_HUFFMAN = (0xC0, 0xC1, 0xC2)
_PROGRESSIVE = (0xC2, 0xCA)
_LOSSLESS = 0xC3
_READABLE = (*_HUFFMAN, _LOSSLESS, 0xC9, 0xCA)
_END_OF_IMAGE = b"\xff\xd9"
_NONSENSE = bytes(range(37, 255, 3))
_MID_GREY = 128
# Each scan is a pass over the picture, even if it is empty. Encoders write about ten.
_MOST_SCANS = 500
_SECONDS_PER_PIXEL_AND_SCAN = 1e-9
# Each strip's file repeats the tables, which usually take 600 bytes.
_MOST_TABLE_BYTES = 1 << 15
_COLOUR_SEGMENTS = ((APP0, b"JFIF\0"), (APP14, b"Adobe"))


def draft_factor(shrink: float) -> int:
    """Return how many times smaller libjpeg can decode a picture, up to `shrink`."""
    return next(n for n in (8, 4, 2, 1) if n <= max(1, shrink))


class JpegSource(Source):
    name = "jpeg"

    def __init__(self, data: bytes, frame: int, lenient: bool) -> None:
        super().__init__(data, frame, lenient)
        self._header = segments.header(data)
        start = next((s for s in self._header if s.marker in FRAMES), None)
        if start is None or self._header[-1].marker != SCAN:
            raise EOFError("it ends within its header")
        self._process = start.marker
        bits, height, width = struct.unpack_from(">BHH", start.body)
        self.components = start.body[5]
        self.size = width, height
        self._coding: dict[str, Any] = {}
        if bits != 8 or self._process not in _READABLE:
            kind = f"has {bits} bits a sample" if bits != 8 else "has a rare kind of coding"
            raise UnsupportedImageError(
                f"The JPEG {kind}, which few programs read. Export it as PNG or TIFF."
            )

    def may_be_cut(self) -> bool:
        return not self.data.endswith(_END_OF_IMAGE) and self._segments[-1].marker != END

    def orientation(self) -> int:
        return jpeg_tags.orientation(self._header)

    def extra_seconds(self) -> float:
        passes = self._scan_count() * math.prod(self.size) * _SECONDS_PER_PIXEL_AND_SCAN
        return len(self._header) * SECONDS_PER_PART + passes

    def tag_blocks(self) -> Iterable[bytes]:
        # Finding what follows the pixels takes a pass, which only an outsize file repays.
        is_outsize = len(self.data) > math.prod(self.size)
        found = self._segments if is_outsize else self._header
        yield b"".join(segment.body for segment in found if segment.is_descriptive)
        yield self.data[self._end :] if is_outsize else b""

    def samples(self) -> tuple[Samples, Layout]:
        if not self._strips:
            return self._checked(None)[:2]
        image = self._opened()
        self._note_coding(image)
        layout = pillow.layout_of(image)
        samples = np.empty((image.height, image.width, len(layout)), np.uint8)
        self.each_strip(lambda rows, strip, _: np.copyto(samples[rows], strip))
        self._require_all(samples)
        return samples, layout

    def each_strip(self, use: Callable[[slice, Samples, Layout], None]) -> None:
        def decode(strip: jpeg_strips.Strip) -> None:
            samples, layout, _ = _StripSource(strip.file(), 0, self.lenient)._decoded(None)
            use(strip.rows, samples[strip.kept], layout)

        if self._strips:
            run_all(decode, self._strips)
        else:
            super().each_strip(use)

    def draft(self, shrink: float) -> tuple[Samples, Layout, int]:
        may_part = self.lenient and self.components in (1, 3)
        if not (may_part and (strips := jpeg_strips.parted(self.data, self._tables))):
            return self._checked(None if self._process == _LOSSLESS else shrink)
        factor = draft_factor(shrink)
        drafts = run_all(lambda strip: _StripSource(strip.file(), 0, True)._decoded(factor), strips)
        if any(draft[2] != factor for draft in drafts):  # too narrow to shrink so far
            return self._checked(shrink)
        return np.concatenate([draft[0] for draft in drafts]), drafts[0][1], factor

    def luma_steps(self) -> NDArray[np.float32] | None:
        image = self._opened()
        table = image.quantization.get(image.layer[0][3]) if image.mode != "CMYK" else None
        return np.array(table, np.float32).reshape(8, 8) if table else None

    def metadata(self, colours: int) -> Metadata:
        last = self._segments[-1]
        trailer = self.data[last.end if last.marker == END else self._end :]
        metadata = jpeg_tags.read(self._segments, trailer, colours, self.notices)
        return replace(metadata, coding=self._coding)

    @cached_property
    def _segments(self) -> list[Segment]:
        return listed(segments.segments(self.data), segments.MOST_SEGMENTS)

    @cached_property
    def _strips(self) -> list[jpeg_strips.Strip] | None:
        return jpeg_strips.parted(self.data, self._tables, in_colour=True)

    @property
    def _end(self) -> int:
        """Where the coded data ends."""
        last = self._segments[-1]
        return last.start if last.marker in (END, START, CUT) else len(self.data)

    def _checked(self, shrink: float | None) -> tuple[Samples, Layout, int]:
        decoded = self._decoded(shrink)
        self._require_all(decoded[0], is_draft=shrink is not None)
        return decoded

    def _require_all(self, samples: Samples, *, is_draft: bool = False) -> None:
        """libjpeg fills in what is missing and says nothing, so we find out for ourselves."""
        if self.lenient:
            return
        is_suspect = self._segments[-1].marker != END
        if self._process in _PROGRESSIVE and is_suspect and not self._has_every_scan():
            raise EOFError("its last scans are missing")
        if self._process in _HUFFMAN:
            is_suspect |= bool((samples[-1, -1, :3] == _MID_GREY).all())
        if is_suspect:
            # If every pixel is there, what follows them makes no difference.
            whole = self._decoded(None)[0] if is_draft else samples
            if not np.array_equal(whole, self._decoded(None, _NONSENSE)[0]):
                raise EOFError("its last pixels are missing")

    def _has_every_scan(self) -> bool:
        finished = set()
        for scan in (s.body for s in self._segments if s.marker == SCAN):
            first, last, bits = scan[-3:]
            if bits & 15 == 0:
                finished |= {(c, n) for c in scan[1:-3:2] for n in range(first, last + 1)}
        return len(finished) == 64 * self.components

    @property
    def _has_several_scans(self) -> bool:
        return self._process in _PROGRESSIVE or self._header[-1].body[0] < self.components

    def _scan_count(self) -> int:
        count = sum(s.marker == SCAN for s in self._segments) if self._has_several_scans else 1
        require_at_most(_MOST_SCANS, count, "scans")
        return count

    @cached_property
    def _tables(self) -> list[Segment]:
        """The two segments that say what the file's colours are, and its tables."""
        colours = {
            s.marker: s._replace(body=s.body[:14])
            for s in self._header
            if (s.marker, s.body[:5]) in _COLOUR_SEGMENTS and len(s.body) >= 12
        }
        tables = [s for s in self._header if not s.is_descriptive]
        require_at_most(_MOST_TABLE_BYTES, sum(s.end - s.start for s in tables), "bytes of tables")
        return [*colours.values(), *tables]

    def _opened(self, *coded: bytes | memoryview) -> JpegImagePlugin.JpegImageFile:
        tables = (s.packed() for s in self._tables)
        file = b"".join([self.data[:2], *tables, *coded, _END_OF_IMAGE])
        image = JpegImagePlugin.JpegImageFile(io.BytesIO(file))
        image.decodermaxblock = len(file)  # the arithmetic decoder cannot wait for more
        return image

    def _decoded(self, shrink: float | None, padding: bytes = b"") -> tuple[Samples, Layout, int]:
        # Finding the end takes a pass over the file, which reading a mark can mostly skip.
        end = None if self.lenient and not self._has_several_scans else self._end
        self._scan_count()
        image = self._opened(memoryview(self.data)[self._header[-1].end : end], padding)
        factor, (width, height) = 1, self.size
        if shrink is None:
            self._note_coding(image)
        elif drafted := image.draft(
            "L", (max(1, int(width / shrink)), max(1, int(height / shrink)))
        ):
            factor = round(width / drafted[1][2])
        # Pillow decodes into the memory that an image already has, which saves a whole copy.
        layout = pillow.layout_of(image)
        samples = np.zeros((image.height, image.width, len(layout)), np.uint8)
        image.im = memory = Picture(samples, layout).to_pillow().im
        if pillow.load(image, lenient=self.lenient).im is not memory:
            samples, layout = pillow.samples_of(image)
        return samples, layout, factor

    def _note_coding(self, image: JpegImagePlugin.JpegImageFile) -> None:
        used = [table for *_, table in image.layer]
        # Pillow gives the last table to all further components.
        while len(used) > 1 and used[-1] == used[-2]:
            used.pop()
        if self._process not in _HUFFMAN:
            self.notices.add(Notice.COMPRESSION_CHANGED)
        if not all(table in image.quantization for table in used):
            return
        subsampling = JpegImagePlugin.get_sampling(image)
        if subsampling < 0 and image.mode == "RGB":  # one that Pillow cannot write, such as 4:4:0
            (_, across, down, _), (_, chroma_across, chroma_down, _) = image.layer[:2]
            subsampling = 0 if across == chroma_across else 1 if down == chroma_down else 2
            written = ((1, 1), (2, 1), (2, 2))[subsampling]
            if (across, down) != (written[0] * chroma_across, written[1] * chroma_down):
                self.notices.add(Notice.COMPRESSION_CHANGED)
        self._coding = {
            "qtables": [image.quantization[table] for table in used],
            "subsampling": subsampling,
            "progressive": self._process in _PROGRESSIVE,
        }
        if image.mode == "CMYK" and image.info.get("adobe_transform") == jpeg_strips.YCCK:
            self._coding["ycck"] = True


class _StripSource(JpegSource):
    """A strip's file, which is known to hold nothing after its coded data."""

    @property
    def _end(self) -> int:
        return len(self.data) - len(_END_OF_IMAGE)


def _write(picture: Picture, quality: int | None, rows_of: Rows | None = None) -> bytes:
    options = dict(picture.metadata.coding)
    if quality is not None or "qtables" not in options:
        options.pop("qtables", None)
        options["quality"] = quality or FORMATS["jpeg"].default_quality
    try:
        data = jpeg_strips.encoded(picture, options, rows_of)
    except OSError:  # Pillow's buffer for the two-pass modes is too small for very noisy images
        options |= {"optimize": False, "progressive": False}
        data = jpeg_strips.encoded(picture, options, rows_of)
    return jpeg_tags.around(data, picture.metadata.native)


def _resize(metadata: Metadata, size: Size, notices: set[Notice]) -> Metadata:
    return replace(metadata, native=jpeg_tags.retagged(metadata, notices))


def _tune(picture: Picture) -> Picture:
    metadata = picture.metadata
    notices: set[Notice] = set()
    if not (metadata.native and metadata.native.gain_map):
        return picture
    try:
        gain_map = _reduced(metadata.native.gain_map, picture.size)
    except (OSError, SyntaxError, ValueError, EOFError, struct.error, SpreadmarkError):
        gain_map = b""
        notices.add(Notice.GAIN_MAP_DROPPED)
    packet = metadata.xmp and xmp.cleaned(metadata.xmp, notices, len(gain_map) or None)
    metadata = replace(metadata, xmp=packet, native=metadata.native._replace(gain_map=gain_map))
    parts = jpeg_tags.retagged(metadata, notices)
    return picture.with_metadata(xmp=packet, native=parts).with_notices(notices)


def _reduced(gain_map: bytes, picture: Size) -> bytes:
    source = JpegSource(gain_map, 0, lenient=True)
    if not 0 < math.prod(source.size) <= gain_maps.MOST_PIXELS:
        raise ValueError("no picture needs such a map")
    size = gain_maps.reduced_size(source.size, picture)
    is_grey = source.components == 1  # a draft is quicker, but has no colour
    decoded = source.draft(max(source.size) / max(size))[:2] if is_grey else source.samples()
    image = gain_maps.reduced(Picture(*decoded).to_pillow(), size)
    tags = (s for s in segments.header(gain_map) if s.is_descriptive and s.marker != APP14)
    parts = jpeg_tags.Parts(b"".join(segment.packed() for segment in tags))
    data = pillow.saved(image, "jpeg", quality=gain_maps.QUALITY, subsampling=0)
    return jpeg_tags.around(data, parts)


CODEC = Codec(JpegSource, _write, jpeg_tags.adopt, _tune, _write, _resize)
