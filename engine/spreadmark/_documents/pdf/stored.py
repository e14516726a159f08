"""A PDF's picture as its image XObject stores it (ISO 32000-1, 8.9.5)."""

import math
import re
import struct
from dataclasses import replace

import numpy as np
import pikepdf

from spreadmark._documents.pdf.filters import FLATE, GENERAL, JPEG, JPEG_2000, decoded, filters_of
from spreadmark._documents.pdf.spaces import Space
from spreadmark._images import Metadata, Notice, Samples, read_picture
from spreadmark._images.containers import segments
from spreadmark._images.containers.chunks import PNG_SIGNATURE, png_chunk
from spreadmark._images.containers.segments import APP0, APP1, APP14, FRAMES, Segment
from spreadmark._images.formats.jpeg import JpegSource
from spreadmark._images.formats.jpeg2000 import Enclosed, Jpeg2000Source
from spreadmark._images.tags import exif
from spreadmark.errors import UnsupportedImageError

_ONE_BIT = ("/CCITTFaxDecode", "/JBIG2Decode")
_FIRST_PNG_PREDICTOR = 10
# A file within other filters may have this much of a header, and this many bytes for a pixel.
_HEADER_BYTES, _PIXEL_BYTES = 1 << 24, 8
_ADOBE = b"Adobe"


def is_one_bit(stream: pikepdf.Stream) -> bool:
    is_fax = any(one.name in _ONE_BIT for one in filters_of(stream))
    return is_fax or bool(stream.get("/ImageMask")) or stream.get("/BitsPerComponent") == 1


class Stored:
    """Only headers are read at first. Any exception but our own means that it is damaged."""

    def __init__(self, stream: pikepdf.Stream) -> None:
        self._stream, self._filters = stream, filters_of(stream)
        is_file = self._filters and self._filters[-1].name in (JPEG, JPEG_2000)
        self._coding = self._filters.pop() if is_file else None
        self.is_jpeg = self._coding is not None and self._coding.name == JPEG
        if unknown := [one.name for one in self._filters if one.name not in GENERAL]:
            raise UnsupportedImageError(
                f"The picture is coded with {unknown[0][:40]}, which Spreadmark does not read. "
                "Export the document again."
            )
        self._stated_size = self.size = int(stream.Width), int(stream.Height)
        self.notices: set[Notice] = set()
        """What `file` and `samples` leave out or change."""
        self.filter = self._coding.name if self._coding else FLATE
        """That which repeats its coding."""
        self.fits_its_space, space = True, stream.get("/ColorSpace")
        if self._coding:
            self._read_header(None if space is None else Space.of(space))
        else:
            self.space, self.bits = Space.of(space), int(stream.BitsPerComponent)
            if self.bits not in (1, 2, 4, 8, 16):
                raise ValueError(f"it has {self.bits} bits a sample")
        if min(self.size) < 1:
            raise ValueError("it has no pixels")
        decode = [float(end) for end in stream.get("/Decode", ())][: 2 * self.space.stored_count]
        is_usual = self.space.palette is None and decode == self.space.usual_decode
        is_ignored = len(decode) < 2 * self.space.stored_count or space is None
        self.decode = None if is_usual or is_ignored else decode

    def _read_header(self, space: Space | None) -> None:
        """Where a file and its dictionary disagree, the file is right."""
        start = self._file(_HEADER_BYTES)
        if self.is_jpeg:
            jpeg = JpegSource(start, 0, lenient=False)
            self.size, self.bits, self._count = jpeg.size, 8, jpeg.components
            self._colours, fits = self._count, space and space.stored_count == self._count
        else:
            file = Jpeg2000Source(start, 0, lenient=False)
            self.size, self.bits, self._count = file.size, file.bits, file.count
            self._colours = file.colours
            fits = space and space.stored_count in (file.colours, file.count, file.count - 1)
        self.space = space if space and fits else Space(self._colours)
        self.fits_its_space = bool(fits)

    @property
    def has_alpha(self) -> bool:
        """Whether a JPEG 2000 has a channel beyond its colours."""
        return self._coding is not None and self._count > self.space.stored_count

    def as_file(self) -> bytes | None:
        """Return an image file that shows the same, if one can be had without decoding."""
        space = self.space
        if space.kind != "plain" or space.palette is not None or self.has_alpha:
            return None
        # A JPEG file holds inks reversed, which a PDF has to say.
        if self.decode != (space.reversed_decode if self.is_jpeg and space.count == 4 else None):
            return None
        if self._coding:
            return self._whole_file() if self._colours == space.count else None
        return self._png() if space.count in (1, 3) and self.bits >= 8 else None

    def samples(self) -> tuple[Samples, int, Metadata]:
        """Return what the filters give, its bits a sample, and how a file of it was coded."""
        if self.is_jpeg:
            picture = read_picture(self._whole_file(), max_pixels=math.prod(self.size))
            channels = ~picture.samples if picture.layout == "CMYK" else picture.channels
            return channels, 8, picture.metadata
        if not self._coding:
            return self._unpacked(), self.bits, Metadata()
        file = Jpeg2000Source(self._whole_file(), 0, lenient=False)
        channels = file.components() if self.space.palette is not None else file.channels()
        metadata, bits = file.metadata(self.space.count), 8 * channels.itemsize
        if self.space.count != file.colours:
            metadata = replace(metadata, native=None)
        self.notices |= file.notices
        if self.space.palette is None or self.bits >= bits:
            return channels, bits, metadata
        return channels >> bits - self.bits, self.bits, metadata

    def _unpacked(self) -> Samples:
        (width, height), count, bits = self.size, self.space.stored_count, self.bits
        length = height * -(-width * count * bits // 8)
        data = decoded(self._stream.read_raw_bytes(), self._filters, length)
        if len(data) < length:
            raise EOFError("its last pixels are missing")
        rows: Samples = np.frombuffer(data, np.uint8).reshape(height, -1)
        if bits == 16:
            rows = rows.view(">u2").astype(np.uint16)
        elif bits < 8:
            rows = rows[..., None] >> np.arange(8 - bits, -1, -bits).astype(np.uint8)
            rows = (rows & (1 << bits) - 1).reshape(height, -1)[:, : width * count]
        return rows.reshape(height, width, count)

    def _png(self) -> bytes | None:
        """Deflated rows under PNG's predictors are a PNG's own data."""
        if [one.name for one in self._filters] != [FLATE]:
            return None
        (deflate,), count = self._filters, self.space.count
        rows = {"/Columns": 1, "/Colors": 1, "/BitsPerComponent": 8} | deflate.options
        shape = rows["/Columns"], rows["/Colors"], rows["/BitsPerComponent"]
        if deflate.predictor < _FIRST_PNG_PREDICTOR or shape != (self.size[0], count, self.bits):
            return None
        header = png_chunk(b"IHDR", struct.pack(">IIBB3x", *self.size, self.bits, count - 1))
        # With no end chunk, the reader makes sure that every row is there.
        return b"".join([PNG_SIGNATURE, header, png_chunk(b"IDAT", self._stream.read_raw_bytes())])

    def _whole_file(self) -> bytes:
        return self._file(_HEADER_BYTES + _PIXEL_BYTES * math.prod(self.size))

    def _file(self, most: int) -> bytes:
        data = self._stream.read_raw_bytes()
        data = decoded(data, self._filters, most) if self._filters else data
        return self._as_shown(data) if self.is_jpeg else Enclosed(data)

    def _as_shown(self, jpeg: bytes) -> bytes:
        """Make a JPEG's header say what a PDF viewer takes from the dictionary, or ignores."""
        jpeg = jpeg[max(0, jpeg.find(b"\xff\xd8\xff", 0, 1024)) :]
        old = segments.header(jpeg)
        new = [self._mended(segment) for segment in old]
        transform = self._coding and self._coding.options.get("/ColorTransform")
        count = next((s.body[5] for s in old if s.marker in FRAMES), 0)
        if transform is not None and count >= 3 and not segments.bodies(old, APP14, _ADOBE):
            # JFIF would outrank Adobe's segment, in which 1 is YCbCr and 2 is YCCK.
            body = _ADOBE + struct.pack(">H4xB", 100, count - 2 if transform else 0)
            new = [Segment(APP14, body), *(s for s in new if s.marker != APP0)]
        if new == old:
            return jpeg
        return b"".join([jpeg[:2], *(s.packed() for s in new), memoryview(jpeg)[old[-1].end :]])

    def _mended(self, segment: Segment) -> Segment:
        body = segment.body
        if segment.marker in FRAMES and body[1:3] == bytes(2):  # a scanner tells the height later
            body = body[:1] + self._stated_size[1].to_bytes(2) + body[3:]
        elif segment.marker == APP1 and body.startswith(exif.HEADER):
            body = exif.HEADER + exif.upright(body.removeprefix(exif.HEADER), 1, self.notices)
        elif segment.marker == APP1:
            body = re.sub(exif.XMP_ORIENTATION, rb"\g<1>1", body)
        return segment._replace(body=body)
