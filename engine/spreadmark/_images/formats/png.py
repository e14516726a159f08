"""PNG's pixels."""

import io
import itertools
import struct
import zlib
from collections.abc import Iterable

import numpy as np
from PIL import PngImagePlugin

from spreadmark._images import gain_maps
from spreadmark._images.containers import listed
from spreadmark._images.containers.chunks import PNG_SIGNATURE, Chunk, png_chunk, png_chunks
from spreadmark._images.formats import Codec, pillow, png_tags
from spreadmark._images.formats.source import SECONDS_PER_PART, Source
from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Layout, Picture, Samples, laid_out, unpremultiplied
from spreadmark.errors import SpreadmarkError, UnsupportedImageError

_PALETTE = 3
_CHANNELS = {0: 1, 2: 3, _PALETTE: 1, 4: 2, 6: 4}
_COLOUR_TYPES = {"L": 0, "RGBX": 2, "LA": 4, "RGBA": 6}
_END_OF_HEADER = len(PNG_SIGNATURE) + 12 + 13
# For each pass of an interlaced file: its first column and row, and its steps across and down.
_PASSES = (
    *((0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4)),
    *((0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2)),
)
_STRIP_BYTES = 1 << 20
_PROBED_ROWS, _FLAT_SHARE = 64, 0.75
_NO_FILTER, _UP_FILTER = 0, 2


class PngSource(Source):
    name = "png"

    def __init__(self, data: bytes, frame: int, lenient: bool) -> None:
        super().__init__(data, frame, lenient)
        self._chunks = listed(png_chunks(data))
        self._length = len(PNG_SIGNATURE) + sum(len(chunk.whole) for chunk in self._chunks)
        # Xcode writes blue first, premultiplies by alpha and leaves out zlib's header.
        self._is_apples = bool(self._chunks) and self._chunks[0].kind == b"CgBI"
        if self._is_apples:
            self._chunks = _with_zlib_header(self._chunks[1:])
        if not self._chunks or self._chunks[0].kind != b"IHDR":
            raise EOFError("it has no header that viewers read")
        header = struct.unpack(">IIBBxxB", self._chunks[0].body)
        self.size, (self._bits, self._type, self._is_interlaced) = header[:2], header[2:]
        self.pixel_bits = self._bits * _CHANNELS.get(self._type, 1)
        if self._is_apples and (self._bits, self._type) not in ((8, 2), (8, 6)):
            raise UnsupportedImageError(
                "The file is a rare kind of Apple's CgBI variant of PNG, which Spreadmark does "
                "not read. Export it as a standard PNG.",
                "foreign_format",
            )

    def frame_count(self) -> int:
        """A picture that only stands in for the animation counts as a frame too."""
        kinds = [chunk.kind for chunk in self._chunks]
        before = itertools.takewhile(lambda chunk: chunk.kind != b"IDAT", self._chunks)
        controls = [chunk for chunk in before if chunk.kind == b"acTL"]
        if len(controls) != 1 or not 0 < int.from_bytes(controls[0].body[:4]) < 2**31:
            return 1
        return 1 + list(itertools.pairwise(kinds)).count((b"fcTL", b"fdAT"))

    def may_be_cut(self) -> bool:
        return self._chunks[-1].kind != b"IEND"

    def orientation(self) -> int:
        return png_tags.orientation(self._chunks)

    def extra_seconds(self) -> float:
        return len(self._chunks) * SECONDS_PER_PART

    def tag_blocks(self) -> Iterable[bytes]:
        yield from png_tags.blocks(self._chunks)
        yield self.data[self._length :]

    def samples(self) -> tuple[Samples, Layout]:
        passes = len(_PASSES) if self._chunks[-1].kind == b"IEND" else self._whole_passes()
        if passes < len(_PASSES) and not self.lenient:
            raise EOFError("its last pixels are missing")
        if self._bits < 16 or self._type == 0:
            samples, layout, key = self._decoded()
        elif self._type == 4:
            samples, layout, key = self._decoded("RGBA")[0].view(">u2").astype("u2"), "LA", None
        else:
            # Pillow keeps the high byte of 16-bit colour, so decode it again as if little-endian.
            high, layout, key = self._decoded()
            low = self._decoded("RGBA;16L" if self._type == 6 else "RGB;16L")[0]
            samples = high.astype(np.uint16) << 8 | low
        if self._is_interlaced and 0 < passes < len(_PASSES):
            samples = _filled(samples, passes)
        if self._is_apples:
            colours = samples[..., 2::-1]
            samples[..., :3] = (
                unpremultiplied(colours, samples[..., 3:]) if self._type == 6 else colours
            )
            self.notices.add(Notice.COMPRESSION_CHANGED)
        if self._bits < 8 or self._type == _PALETTE:
            self.notices.add(Notice.PALETTE_EXPANDED)
        if key is not None and self._type == 0 and self._bits in (2, 4):
            key *= 255 // (2**self._bits - 1)  # Pillow stretches the samples, but not this level
        return pillow.with_colour_key(samples, layout, key)

    def metadata(self, colours: int) -> Metadata:
        return png_tags.read(self._chunks, self.data[self._length :], colours, self.notices)

    def _decoded(self, raw_mode: str | None = None) -> tuple[Samples, Layout, int | None]:
        needed = [b"IHDR", b"PLTE", b"tRNS", b"IDAT"]
        needed += [b"acTL", b"fcTL", b"fdAT"] if self.frame else []
        parts = [chunk.whole for chunk in self._chunks if chunk.kind in needed]
        *_, last = (chunk for chunk in self._chunks if chunk.kind in needed)
        if len(last.whole) < 12 + int.from_bytes(last.whole[:4]):
            parts[-1] = memoryview(png_chunk(last.kind, bytes(last.body)))
        file = b"".join([PNG_SIGNATURE, *parts, png_chunk(b"IEND")])
        image = PngImagePlugin.PngImageFile(io.BytesIO(file))
        image.seek(self.frame)
        if raw_mode:
            image.tile = [tile._replace(args=raw_mode) for tile in image.tile]
        samples, layout = pillow.samples_of(pillow.load(image, lenient=self.lenient))
        return samples, layout, image.info.get("transparency")

    def _whole_passes(self) -> int:
        """Count the interlacing passes that are all there. A plain file has all or none."""
        (width, height), bits = self.size, self._bits * _CHANNELS[self._type]
        lengths = [
            len(range(top, height, down)) * (1 + (columns * bits + 7) // 8)
            for left, top, across, down in (_PASSES if self._is_interlaced else [(0, 0, 1, 1)])
            if (columns := len(range(left, width, across)))
        ]
        missing, inflater = sum(lengths), zlib.decompressobj()
        coded = b"".join(chunk.body for chunk in self._chunks if chunk.kind == b"IDAT")
        for start in range(0, len(coded), 1 << 14):
            if missing > 0:
                try:
                    missing -= len(inflater.decompress(coded[start : start + (1 << 14)]))
                except zlib.error:
                    break
        if missing <= 0:
            return len(_PASSES)
        return int((np.cumsum(lengths) <= sum(lengths) - missing).sum())


def _with_zlib_header(chunks: list[Chunk]) -> list[Chunk]:
    first = next((n for n, chunk in enumerate(chunks) if chunk.kind == b"IDAT"), len(chunks))
    header = png_chunks(PNG_SIGNATURE + png_chunk(b"IDAT", b"\x78\x01"))
    return [*chunks[:first], *header, *chunks[first:]]


def _filled(samples: Samples, passes: int) -> Samples:
    """Repeat the pixels of an interlaced file's whole passes over the rest, as viewers do."""
    across, down = _PASSES[passes][2:]  # the next pass falls between the pixels so far
    rows, columns = np.arange(len(samples)), np.arange(samples.shape[1])
    return np.ascontiguousarray(samples[rows // down * down][:, columns // across * across])


def _tune(picture: Picture) -> Picture:
    """A mark on flat colours repeats itself, and a search for repeats saves a third of the file."""
    rows = picture.samples[:: max(1, len(picture.samples) // _PROBED_ROWS)]
    is_repeat = (rows[:, 1:] == rows[:, :-1]).all(axis=2)
    # Grey has one byte for each pixel, so that runs of bytes catch as much.
    if picture.colours == 1 or is_repeat.sum() <= _FLAT_SHARE * is_repeat.size:
        return picture
    coding = picture.metadata.coding | {"strategy": zlib.Z_DEFAULT_STRATEGY}
    return picture.with_metadata(coding=coding)


def _write(picture: Picture, quality: int | None) -> bytes:
    is_stored = picture.metadata.coding.get("stored", False)
    if picture.is_deep or is_stored:
        data = _encoded(picture, is_stored)
    else:
        # Run-length matching packs a photograph about as well as the default, in far less time.
        strategy = picture.metadata.coding.get("strategy", zlib.Z_RLE)
        data = pillow.saved(picture.to_plain_pillow(), "png", compress_type=strategy)
    chunks = picture.metadata.native or b""
    return b"".join([data[:_END_OF_HEADER], chunks, memoryview(data)[_END_OF_HEADER:]])


def _encoded(picture: Picture, is_stored: bool) -> bytes:
    """Pillow writes no 16-bit colour, and filters even what it is not to compress."""
    samples = picture.channels
    height, width = samples.shape[:2]
    header = struct.pack(
        ">IIBB3x", width, height, 8 * samples.itemsize, _COLOUR_TYPES[picture.layout]
    )
    deflater = zlib.compressobj(0 if is_stored else 6, strategy=zlib.Z_RLE)
    step = max(1, _STRIP_BYTES // samples[0].nbytes)
    pieces, above = [], np.zeros((1, samples[0].nbytes), np.uint8)
    for top in range(0, height, step):
        strip = samples[top : top + step].astype(samples.dtype.newbyteorder(">"), order="C")
        rows = strip.view(np.uint8).reshape(len(strip), -1)
        if not is_stored:
            rows, above = np.diff(rows, axis=0, prepend=above), rows[-1:]
        filtered = np.insert(rows, 0, _NO_FILTER if is_stored else _UP_FILTER, axis=1)
        pieces.append(deflater.compress(filtered.tobytes()))
    coded = (png_chunk(b"IDAT", piece) for piece in [*pieces, deflater.flush()] if piece)
    return b"".join([PNG_SIGNATURE, png_chunk(b"IHDR", header), *coded, png_chunk(b"IEND")])


def _with_reduced_gain_map(picture: Picture) -> Picture:
    """A gain map is a PNG of its own, in a chunk."""
    if Notice.GAIN_MAP_DROPPED not in picture.metadata.native_only:
        return picture
    chunks, notices = [], set()
    for chunk in png_chunks(PNG_SIGNATURE + (picture.metadata.native or b"")):
        try:
            is_map = chunk.kind == b"gdAT"
            chunks.append(_reduced(bytes(chunk.body), picture) if is_map else bytes(chunk.whole))
        except (
            OSError,
            SyntaxError,
            ValueError,
            EOFError,
            LookupError,
            struct.error,
            zlib.error,
            SpreadmarkError,
        ):
            notices.add(Notice.GAIN_MAP_DROPPED)
    return picture.with_metadata(native=b"".join(chunks)).with_notices(notices)


def _reduced(gain_map: bytes, picture: Picture) -> bytes:
    source = PngSource(gain_map, 0, True)
    if not 0 < source.size[0] * source.size[1] <= gain_maps.MOST_PIXELS:
        raise ValueError("no picture needs such a map")
    size = gain_maps.reduced_size(source.size, picture.size)
    image = gain_maps.reduced(Picture(*source.samples()).to_pillow(), size)
    tags = b"".join(c.whole for c in png_chunks(gain_map) if c.kind in (b"gmAP", b"cICP", b"iCCP"))
    small = Picture(*laid_out(np.atleast_3d(np.array(image)))).with_metadata(native=tags)
    return png_chunk(b"gdAT", _write(small, None))


CODEC = Codec(
    PngSource,
    _write,
    png_tags.adopt,
    lambda picture: _tune(_with_reduced_gain_map(picture)),
    resize=png_tags.resize,
)
