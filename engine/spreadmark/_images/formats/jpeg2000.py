"""JPEG 2000 (ITU-T T.800), as a JP2 file or a bare codestream."""

import io
import math
import struct
from collections.abc import Iterator

import numpy as np
from PIL import Image, Jpeg2KImagePlugin

from spreadmark._images.containers import listed, require_at_most
from spreadmark._images.containers.boxes import boxed, boxes_in
from spreadmark._images.formats import Codec, pillow
from spreadmark._images.formats.source import Source
from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Layout, Picture, Samples, laid_out
from spreadmark.errors import UnsupportedImageError

_START = b"\xff\x4f"
_SIZE, _STYLE, _COMPONENT_STYLE, _TILE = 0xFF51, 0xFF52, 0xFF53, 0xFF90
_CMYK, _RGB, _GREY, _YCC, _WIDE_RGB, _ROMM_RGB = (
    b"\1\0\0" + code.to_bytes(4) for code in (12, 16, 17, 18, 20, 21)
)
_USUAL_COLOURS = {1: _GREY, 3: _RGB, 4: _CMYK}
# The decoder takes several kilobytes for each tile, before it reads any.
_MOST_TILES = 1 << 14
# A lossy picture gets this many times its own bytes, since the mark needs some.
_GROWTH = 1.25


class Enclosed(bytes):
    """A JPEG 2000 file whose metadata a document holds. Only such a one can be marked."""


class Jpeg2000Source(Source):
    name = "jpeg2000"

    def __init__(self, data: bytes, frame: int, lenient: bool) -> None:
        super().__init__(data, frame, lenient)
        view = memoryview(data)
        top = {b"jp2c": view} if data.startswith(_START) else _first_of_each(view)
        if b"jp2c" not in top:
            raise EOFError("it ends within its header")
        self._coded, self._header = top[b"jp2c"], _first_of_each(top.get(b"jp2h", view[:0]))
        self._markers = dict(listed(_main_header(self._coded)))
        size = self._markers[_SIZE]
        right, bottom, left, upper, across, down, count = struct.unpack_from(">2x6I8xH", size)
        self.size, self._is_offset = (right - left, bottom - upper), bool(left or upper)
        self.count, self.bits = int(count), (size[36] & 0x7F) + 1
        self._is_subsampled = count >= 3 and bytes(size[40:42]) != bytes(size[37:39])
        require_at_most(_MOST_TILES, -(-right // across) * -(-bottom // down), "tiles")
        colours = bytes(self._header.get(b"colr", b""))
        is_named = colours[:1] == b"\1"
        self._space = b"\1\0\0" + colours[3:7] if is_named else colours
        is_known = self._space in (_CMYK, _RGB, _GREY, _YCC, _WIDE_RGB, _ROMM_RGB) or not is_named
        if count > 4 or self.bits > 16 or not (is_known or self.bits == 1):
            raise UnsupportedImageError(
                "The JPEG 2000 has a rare kind of colours. Export it as PNG or TIFF."
            )
        channels = self._header[b"pclr"][2] if b"pclr" in self._header else count
        is_ink = self._space == _CMYK or self._space[19:23] == b"CMYK"
        self.colours = 4 if is_ink and channels == 4 else 3 if channels >= 3 else 1

    def require_still(self) -> None:
        if not isinstance(self.data, Enclosed):
            raise UnsupportedImageError(
                "The file is a JPEG 2000 file, which Spreadmark reads and traces but does not "
                "write. Export it as PNG, TIFF or JPEG.",
                "foreign_format",
            )

    def samples(self) -> tuple[Samples, Layout]:
        return self._laid_out(self.channels())

    def draft(self, shrink: float) -> tuple[Samples, Layout, int]:
        is_rare = self._is_offset or self._is_subsampled or _COMPONENT_STYLE in self._markers
        if is_rare or self.bits != 8 or b"pclr" in self._header:
            return super().draft(shrink)
        halvings = min(self._markers[_STYLE][5], int(math.log2(max(1, shrink))), 3)
        return *self._laid_out(self.channels(halvings)), 1 << halvings

    def components(self, halvings: int = 0) -> Samples:
        """Decode the channels in their coded order, with their bits at the top of each sample."""
        is_ycc = self._space == _YCC or self._is_subsampled
        colours = _GREY if self.count < 3 else _YCC if is_ycc else _RGB
        file = _as_jp2(self._coded, colours)
        image = Jpeg2KImagePlugin.Jpeg2KImageFile(io.BytesIO(file))
        # Pillow's own `reduce` rounds the size, where the decoder rounds it up.
        width, height = image._size = -(-image.width >> halvings), -(-image.height >> halvings)
        options = "jp2", halvings, 0, -1, len(file)
        image.tile = [image.tile[0]._replace(extents=(0, 0, width, height), args=options)]
        image.load()
        if not halvings:
            return np.atleast_3d(np.array(image))
        # A wavelet's sample lies on the first pixel of its box, and a draft's in the middle.
        shift = 0.5 - 0.5 / (1 << halvings)
        moved = Image.Transform.AFFINE, (1, 0, shift, 0, 1, shift), Image.Resampling.BICUBIC
        return np.dstack([np.asarray(band.transform(band.size, *moved)) for band in image.split()])

    def metadata(self, colours: int) -> Metadata:
        is_mixed, levels, is_reversible = struct.unpack_from(">4x?B3x?", self._markers[_STYLE])
        has_palette = b"pclr" in self._header
        if has_palette:
            self.notices.add(Notice.PALETTE_EXPANDED)
        if self.bits > 8 and self.count > 1:
            self.notices.add(Notice.DEPTH_REDUCED)
        coding = {
            "lossless": has_palette,
            "rate": _GROWTH * len(self._coded) / math.prod(self.size),
            "levels": levels,
            "irreversible": not is_reversible,
            "mct": is_mixed or has_palette or self._is_subsampled or self._space == _YCC,
        }
        return Metadata(self.name, coding=coding, native=self._space.replace(_YCC, _RGB))

    def channels(self, halvings: int = 0) -> Samples:
        """Decode the colours, and then alpha if there is one."""
        channels = self.components(halvings)
        if palette := self._header.get(b"pclr"):
            entries, columns = struct.unpack_from(">HB", palette)
            table = np.frombuffer(palette[3 + columns :], np.uint8).reshape(entries, columns)
            indices = channels[..., 0] >> 8 * channels.itemsize - self.bits
            channels = table.take(indices, axis=0, mode="clip")
        elif roles := self._header.get(b"cdef"):
            order = sorted(struct.iter_unpack(">3H", roles[2:]), key=lambda role: role[1:])
            channels = channels[..., list(dict.fromkeys(channel for channel, *_ in order))]
        return channels

    def _laid_out(self, channels: Samples) -> tuple[Samples, Layout]:
        samples, layout = laid_out(channels)
        return samples, "CMYK" if self.colours == 4 else layout


def _first_of_each(boxes: memoryview) -> dict[bytes, memoryview]:
    return dict(reversed(listed(boxes_in(boxes))))


def _main_header(coded: memoryview) -> Iterator[tuple[int, memoryview]]:
    start = len(_START)
    while (found := struct.unpack_from(">HH", coded, start))[0] != _TILE:
        yield found[0], coded[start + 4 : start + 2 + found[1]]
        start += 2 + found[1]


def _as_jp2(coded: bytes | memoryview, colours: bytes) -> bytes:
    right, bottom, left, top, count, depth = struct.unpack_from(">4I16xHB", coded, 8)
    size = struct.pack(">IIHBB2x", bottom - top, right - left, count, depth, 7)
    is_baseline = colours in (_GREY, _RGB, _YCC) or colours[0] == 2
    brands = b"jp2 \0\0\0\0jp2 " if is_baseline else b"jpx \0\0\0\0jpx jp2 "
    header = boxed(b"jp2h", boxed(b"ihdr", size), boxed(b"colr", colours))
    return b"".join(
        [boxed(b"jP  ", b"\r\n\x87\n"), boxed(b"ftyp", brands), header, boxed(b"jp2c", coded)]
    )


def _tune(picture: Picture) -> Picture:
    """The reversible wavelet is also used with loss, which no header tells.

    Moved by a pixel, a picture that lost nothing takes as many bytes again, and another far more.
    """
    coding = picture.metadata.coding
    if coding["lossless"] or coding["irreversible"]:
        return picture
    lossless = picture.with_metadata(coding=coding | {"lossless": True})
    moved = _write(lossless.with_samples(picture.samples[1:, 1:]), None)
    return lossless if len(moved) <= coding["rate"] * math.prod(picture.size) else picture


def _write(picture: Picture, quality: int | None) -> bytes:
    coding, channels = picture.metadata.coding, picture.channels
    is_deep_grey = picture.is_deep and picture.layout == "L"
    image = Image.fromarray(channels[..., 0]) if is_deep_grey else picture.to_plain_pillow()
    options = {
        "num_resolutions": min(coding.get("levels", 5) + 1, min(picture.size).bit_length()),
        "mct": int(coding.get("mct", True) and picture.colours == 3),
    }
    loss: dict[str, object] = {}
    if quality is not None:
        # About the PSNR that a JPEG of this quality has.
        loss = {"irreversible": True, "quality_mode": "dB", "quality_layers": [26 + quality / 5]}
    elif "rate" in coding and not coding["lossless"]:
        ratio = max(1, channels[0, 0].nbytes / coding["rate"])
        loss = {"irreversible": coding["irreversible"], "quality_layers": [ratio]}
    coded = pillow.saved(image, "jpeg2000", no_jp2=True, **options, **loss)
    return Enclosed(_as_jp2(coded, picture.metadata.native or _USUAL_COLOURS[picture.colours]))


CODEC = Codec(Jpeg2000Source, _write, tune=_tune)
